import pytest

from moea import InputError
from moea.reading import read_table
from moea.reading.series import time_step


@pytest.fixture
def step(tmp_path):
    def read(header, times, expected=None):
        rows = [f"{time},{10 + row % 3}" for row, time in enumerate(times.split("|"))]
        (tmp_path / "t.csv").write_text("\n".join([f"{header},q", *rows]))
        return time_step(read_table(tmp_path / "t.csv", ["q"]), "q", expected)

    return read


@pytest.mark.parametrize(
    ("header", "times", "seconds"),
    [
        ("when", "2024-02-28|2024-02-29|2024-03-01", 86_400),
        ("time", "2024-03-31T01:00+01:00|2024-03-31T03:00+02:00|2024-03-31T02:00Z", 3600),
        ("time", "2024/7/1 18:00|2024/7/1 24:00|2024/7/2 6:00", 21_600),
        ("date", "01.03.2024|02.03.2024|03.03.2024", 86_400),
        ("date", "3/1/2024|3/2/2024|3/3/2024", 86_400),
        ("date", "30 Jun 2024|1 Jul 2024|2 Jul 2024", 86_400),
        ("date", "20240630|20240701|20240702", 86_400),
        ("time", "45474.0|45474.041667|45474.083333", 3600),
        ("time", "11:30 PM|12:00 AM|12:30 AM", 1800),
        ("date,time", "2024-07-01,21:00|2024-07-02,00:00|2024-07-02,03:00", 10_800),
        ("date,hour", "2024-07-01,23|2024-07-02,0|2024-07-02,1", 3600),
        ("year,month,day,hour", "2024,6,30,12|2024,7,1,0|2024,7,1,12", 43_200),
        ("hour", "22|23|0|1", 3600),
        ("hour", "0|0.33|0.67|1", 1200),
        ("Time (min)", "0|15|30", 900),
        ("step", "1|2|3", None),
        ("t", "20.5|19|21", None),
    ],
)
def test_the_step_comes_from_the_times(step, header, times, seconds):
    assert step(header, times) == seconds


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("hour", "1|2|3|6|7", r"line 5\), column hour: '6' comes 3 of the usual steps.*gap"),
        ("step", "1|2|4|5", "'4' comes 2 of the usual steps"),
        ("date", "2024-07-03|2024-07-02|2024-07-01", "line 3.*comes before"),
        ("time", "01:00|02:00|02:00|03:00", "line 4.*repeats"),
        ("date", "2024-07-01|soon|2024-07-03", "line 3.*'soon' is not a time"),
        ("date", "01/07/2024|02/07/2024", "day or the month first"),
        ("gauge", "A|A|Total", "line 4.*row of totals"),
    ],
)
def test_rows_that_are_not_equal_steps_are_named(step, header, times, message):
    with pytest.raises(InputError, match=message):
        step(header, times)


def test_a_stated_step_settles_the_order_of_day_and_month(step):
    assert step("date", "01/07/2024|02/07/2024", 86_400) == 86_400
