"""Reports in headless Chromium, with no network."""

import csv
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import moea
from islands.report import write_report
from islands.study import run_study

HOSTILE = "</script><b>x"
FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--enable-unsafe-swiftshader",
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and fails the test on any console error or request."""
    trouble = []
    page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda x: x.url.startswith(("file", "data", "blob")) or trouble.append(x))

    def open_report(source, width=1280, **options):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(write_report(source, tmp_path / "report.html", **options).as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        for plot in page.locator(".plot:visible").all():
            assert plot.locator(".trace, .hm, canvas").count()
        assert not page.locator(".no-webgl").count()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_report
    page.close()
    assert not trouble


def drag(page, element, start, end):
    """From one point to another, both given as shares of the element's width and height."""
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    for (x, y), press in (start, page.mouse.down), (end, page.mouse.up):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=3)
        press()


def saved(page):
    with page.expect_download() as download:
        page.click("#save")
    with open(download.value.path(), newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def typed_limits(page, name):
    least, most = (page.get_by_label(f"{name} at {x}", exact=True) for x in ("least", "most"))
    return float(least.input_value() or "-inf"), float(most.input_value() or "inf")


def drawn(page, plot, expression):
    """An expression of a plot's traces and layout, once the page has drawn what is due."""
    page.wait_for_function("() => new Promise(done => requestAnimationFrame(() => done(true)))")
    return page.locator(plot).evaluate(f"({{data, layout}}) => {expression}")


def pump():
    """A synthetic model with mixed variables, a maximised objective and a constraint."""

    def function(x):
        grade = {"steel": 1, "bronze": 2, None: 0.5}[x["alloy"]]
        return [grade**2 + x["size"], grade * x["size"] + x["stages"]], [x["stages"] - 4.5]

    alloy = moea.Choice(["steel", "bronze", None])
    variables = {"size": (1, 10), "stages": moea.Integer(1, 6), "alloy": alloy}
    names = {"objectives": ["cost", "life"], "maximize": ["life"], "constraints": ["height"]}
    return moea.Problem(function, variables=variables, **names)


def hostile_problem(n_obj):
    def function(x):
        if x["a"] > 0.9:
            raise ValueError(HOSTILE)
        return [x["a"], *((1 - x["a"]) ** k for k in range(1, n_obj))]

    names = [HOSTILE, "=1+1 %{x} &lt;", "third", "fourth"][:n_obj]
    variables = {"a": (0, 1), "kind": moea.Choice(["=cmd()", '@x,"<b>é'])}
    return moea.Problem(function, objectives=names, variables=variables, name=HOSTILE)


def test_a_box_on_the_scatter_plot_filters_the_table_and_its_csv(show, run):
    done = run(generations=40)
    page, front = show(done), done.front().to_pylist()
    assert page.locator(".plot").count() == 9
    drag(page, page.locator("#scatter .nsewdrag"), (0.15, 0.02), (0.7, 0.98))
    expect(page.locator("#count")).to_contain_text(f" of {len(front)} solutions")
    (left, right), (low, high) = typed_limits(page, "f1"), typed_limits(page, "f2")
    assert 0 < left < right < 1
    inside = [x for x in front if left <= x["f1"] <= right and low <= x["f2"] <= high]
    assert 0 < len(inside) < len(front)
    assert page.locator("#solutions tbody tr").count() == len(inside)
    rows = {(int(x["id"]), float(x["x7"])) for x in saved(page)}
    assert rows == {(x["id"], x["x7"]) for x in inside}
    page.click("#clear")
    expect(page.locator("#count")).to_have_text(f"{len(front)} solutions")

    slider = page.locator("[data-name=generations]")
    drag(page, slider.locator(".slider-rail-touch-rect"), (0.5, 0.5), (0, 0.5))
    first = done.populations(generation=1, island=2)["f2"].to_pylist()
    page.wait_for_function(
        "([plot, y]) => plot.calcdata[2].every((point, i) => point.y === y[i])",
        arg=[slider.locator(".plot").element_handle(), first],
    )


@pytest.mark.parametrize(
    ("n_obj", "width"), [pytest.param(3, 1280, marks=pytest.mark.slow), (15, 390)]
)
def test_brushes_on_the_axes_filter_the_table(show, run, n_obj, width):
    done = run(moea.problem("dtlz2", n_obj=n_obj), "nsga2")
    page, front = show(done, width), done.front().to_pylist()
    inside = front
    for axis in 0, n_obj - 1:
        drag(page, page.locator(".axis").nth(axis), (0.5, 0.5), (0.5, 1.02))
        name, before = f"f{axis + 1}", len(inside)
        values = [x[name] for x in front]
        edge = float(page.locator(".brush").nth(axis).get_attribute("data-high"))
        assert edge == pytest.approx((min(values) + max(values)) / 2, rel=0.02)
        inside = [x for x in inside if x[name] <= edge]
        assert 0 < len(inside) < before
        expect(page.locator("#count")).to_have_text(f"{len(inside)} of {len(front)} solutions")
    assert {int(x["id"]) for x in saved(page)} == {x["id"] for x in inside}
    page.click("#clear")
    expect(page.locator("#count")).to_have_text(f"{len(front)} solutions")


@pytest.mark.parametrize("width", [1280, pytest.param(390, marks=pytest.mark.slow)])
def test_typed_limits_move_the_chosen_solution_as_they_do_in_python(show, run, width):
    done = run(pump(), "nsga2")
    page, front = show(done, width, limits={"cost": (None, 12)}), done.solutions()

    def check(limits, among=front):
        chosen = among.choose(limits=limits)
        cost, life = page.locator("#columns .chosen.objective").all_text_contents()
        assert [float(cost), float(life)] == pytest.approx([chosen["cost"], chosen["life"]], 1e-4)
        pointer = drawn(page, "#scatter", "layout.annotations[0]")
        assert (pointer["x"], pointer["y"]) == (chosen["cost"], chosen["life"])

    def type_in(label, text):
        page.get_by_label(label).fill(text)
        page.keyboard.press("Enter")

    assert typed_limits(page, "cost")[1] == 12
    check({"cost": (None, 12)}, done)
    type_in("life at least", "17,5")
    check({"cost": (None, 12), "life": (17.5, None)})
    inside = {x["id"] for x in front if x["cost"] <= 12 and x["life"] >= 17.5}
    assert {int(x["id"]) for x in saved(page)} == inside
    type_in("life at least", "1,750")
    expect(page.locator("#count")).to_contain_text(f"{len(inside)} of")
    type_in("life at least", "1000")
    expect(page.locator("#verdict")).to_contain_text("No solution meets the limits")

    page.click("#clear")
    page.get_by_label("alloy may be bronze").uncheck()
    check({"alloy": {"steel", None}})
    page.locator("#solutions tbody tr").first.click()
    expect(page.locator("#verdict")).to_contain_text("you picked")
    assert drawn(page, "#scatter", "layout.annotations[0].x") == min(x["cost"] for x in front)


def test_any_column_can_be_a_colour_an_axis_or_a_coordinate(show, run):
    done = run(pump(), "nsga2")
    page, front = show(done), done.solutions()
    assert drawn(page, "#scatter", "layout.yaxis.range[0] > layout.yaxis.range[1]")
    page.select_option("#color", "alloy")
    page.select_option("#x", "size")
    page.select_option("#y", "height")
    by_colour = drawn(page, "#scatter", "data.map(trace => trace.x)")
    by_alloy = [[x["size"] for x in front if x["alloy"] == a] for a in ("steel", "bronze", None)]
    assert by_colour == [sizes for sizes in by_alloy if sizes]

    page.get_by_label("size as an axis").uncheck()
    page.get_by_label("height as an axis").check()
    names = drawn(page, "#parallel", "layout.xaxis.ticktext")
    assert names == ["cost", "life (max)", "stages", "alloy", "height"]
    expect(page.locator("#parallel .annotation-text", has_text="bronze")).to_be_visible()
    drag(page, page.locator(".axis").nth(1), (0.5, 0.6), (0.5, 1.02))
    least, most = typed_limits(page, "life")
    assert most == float("inf")
    assert {int(x["id"]) for x in saved(page)} == {x["id"] for x in front if x["life"] >= least}

    page.select_option("#z", "cost")
    expect(page.locator("#scatter canvas")).to_be_visible()
    page.select_option("#z", "")
    page.click("#clear")
    drag(page, page.locator("#scatter .nsewdrag"), (0.02, 0.02), (0.5, 0.98))
    expect(page.get_by_label("size at most")).not_to_have_value("")


@pytest.mark.parametrize("n_obj", [pytest.param(2, marks=pytest.mark.slow), 4])
def test_names_stay_text_in_the_page_and_in_the_csv(show, run, n_obj):
    page = show(run(hostile_problem(n_obj), "nsga2", generations=3))
    assert not page.locator("main b").count()
    for place in "h1", "#solutions thead", "#trouble":
        expect(page.locator(place)).to_contain_text(HOSTILE)
    for plot in "#scatter", "#parallel", "[data-name=generations]":
        texts = page.locator(f"{plot} svg text").all_text_contents()
        assert {HOSTILE, "=1+1 %{x} &lt;"} <= set(texts)
    if n_obj == 2:
        page.evaluate(
            "Plotly.Fx.hover(document.querySelector('.plot'), [{curveNumber: 0, pointNumber: 0}])"
        )
        expect(page.locator(".hovertext")).to_contain_text(HOSTILE)
        expect(page.locator(".hovertext")).to_contain_text("=1+1 %{x} &lt;")
    page.select_option("#color", "kind")
    expect(page.locator("#legend")).to_contain_text('@x,"<b>é')
    assert not page.locator("main b").count()
    rows = saved(page)
    assert list(rows[0])[:2] == [HOSTILE, "'=1+1 %{x} &lt;"]
    assert {x["kind"] for x in rows} == {"'=cmd()", "'@x,\"<b>é"}


def test_a_study_shows_ranks_boxes_and_bands(show, tmp_path):
    definition = {
        "base": {"islands": [{"count": 2, "population": 12}], "stop": {"generations": 10}},
        "problems": ["zdt1", "zdt2"],
        "arms": {HOSTILE: {"migration.topology": "none"}, "often": {"migration.interval": 2}},
        "seeds": 3,
    }
    study = run_study(definition, tmp_path / "study", backend="inline")
    page = show(tmp_path / "study")
    for label, indicator in ("IGD+", "igd_plus"), ("Hypervolume", "hypervolume"):
        page.get_by_role("button", name=label).click()
        tab = page.locator(".tab:visible")
        expect(tab.locator("[data-name=boxes] path.box")).to_have_count(4)
        expect(tab.locator("[data-name=bands] .scatterlayer .js-line")).to_have_count(4)
        ranks = sorted(study.ranks(indicator)["mean_rank"].to_pylist())
        assert tab.locator("td strong").all_text_contents() == [f"{x:.2f}" for x in ranks]
        assert tab.locator(".annotation-text").all_text_contents() == [HOSTILE, "often"] * 2
        assert tab.locator(".legendtext").all_text_contents() == [HOSTILE, "often"] * 2
    assert not page.locator("main b").count()
    expect(page.locator("header")).to_contain_text("no arm is significantly better")
    expect(page.locator("#settings tbody tr").last).to_contain_text("interval=2")


def test_a_study_of_many_problems_draws_the_chosen_one_and_saves_it(show, tmp_path):
    definition = {
        "base": {"islands": 1, "population": 12, "stop.generations": 5},
        "problems": ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"],
        "grid": {"algorithm": ["nsga2", "moead"]},
        "indicators": ["igd"],
        "seeds": 1,
    }
    run_study(definition, tmp_path / "study", backend="inline")
    page = show(tmp_path / "study", width=390)
    expect(page.locator(".results tbody tr")).to_have_count(5)
    page.get_by_label("Figures of").select_option("zdt4")
    expect(page.locator(".problem:visible h2")).to_have_text("zdt4")
    figure = page.locator("[data-name=bands]:visible")
    expect(figure.locator(".legendtext")).to_have_count(2)
    for kind, mark in ("svg", b"algorithm=moead"), ("png", b"PNG"):
        with page.expect_download() as download:
            figure.get_by_role("button", name=f"Save as {kind}").click()
        assert download.value.suggested_filename == f"zdt4-igd-bands.{kind}"
        assert mark in download.value.path().read_bytes()
