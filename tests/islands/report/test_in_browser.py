"""Reports in headless Chromium, with no network. The tests share their runs and open pages."""

import csv
import json
import os
import re
import shlex
import shutil
from functools import cache

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import islands
import moea
from islands.report import front as front_view
from islands.report import front_data, write_report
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
LAPTOP, PHONE = 1280, 390
SMALL = {"islands": 4, "population": 16, "generations": 20, "seed": 1, "backend": "inline"}
expect.set_options(timeout=20_000)


def pump():
    """A synthetic model with mixed variables, a maximised objective, a constraint and a log."""

    def function(x):
        grade = {"steel": 1, "bronze": 2, None: 0.5}[x["alloy"]]
        values = {"cost": grade**2 + x["size"], "life": grade * x["size"] + x["stages"]}
        return values | {"height": x["stages"] - 4.5, "log": f"{x['size']}{'converged' * 40}"}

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


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture(scope="module")
def trouble():
    return []


@pytest.fixture(autouse=True)
def no_console_error_or_request(trouble):
    yield
    found, trouble[:] = list(trouble), []
    assert not found


@pytest.fixture(scope="module")
def load(browser, trouble):
    """Opens a file in a new tab. A phone's has touch."""

    def open_page(path, width=LAPTOP):
        phone = {"has_touch": width == PHONE, "is_mobile": width == PHONE}
        page = browser.new_page(offline=True, viewport={"width": width, "height": 800}, **phone)
        page.on("console", lambda x: x.type == "error" and trouble.append(x.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("request", lambda x: re.match("file|data|blob", x.url) or trouble.append(x))
        page.set_default_timeout(120_000)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        undrawn = "all => all.filter(x => !x.querySelector('.trace, .hm, canvas')).length"
        assert not page.locator(".plot:visible").evaluate_all(undrawn)
        assert not page.locator(".no-webgl").count()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    return open_page


@pytest.fixture
def show(load, tmp_path):
    """Opens the report of a run or a study, for one test."""
    pages = []

    def open_report(source, width=LAPTOP, **options):
        pages.append(load(write_report(source, tmp_path / f"{len(pages)}.html", **options), width))
        return pages[-1]

    yield open_report
    for page in pages:
        page.close()


@pytest.fixture(scope="module")
def shared(load, tmp_path_factory):
    """The run of the pump, of 15 objectives or with an aim, and its page, put back to its start."""
    folder = tmp_path_factory.mktemp("shared")

    @cache
    def written(name):
        job = SMALL | {"algorithm": "nsga2", "settings": {"record.front_size": 30}}
        problem = pump() if name == "pump" else moea.problem("dtlz2", n_obj=15)
        if name == "steered":
            problem = moea.problem("dtlz2", n_obj=4)
            job = SMALL | {"islands": 1, "aim": {"f1": 0.2}, "limits": {"f2": (0.3, None)}}
        done = islands.run(problem, out=folder / name, **job)
        return write_report(done, folder / f"{name}.html"), done

    opened = cache(lambda name, width: load(written(name)[0], width))

    def reset(name, width=LAPTOP):
        go(page := opened(name, width), "")
        return page, written(name)[1]

    return reset


def go(page, fragment):
    page.evaluate(
        "x => { history.replaceState(null, '', '#' + x); dispatchEvent(new Event('hashchange')) }",
        fragment,
    )
    drawn(page, "#parallel", "null")


def drawn(page, plot, expression):
    """An expression of a plot's traces and layout, once the page has drawn what is due."""
    page.evaluate("() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    return page.locator(plot).evaluate(f"({{data, layout, calcdata}}) => {expression}")


def places(element, *shares):
    """Points of the screen, from shares of an element's width and height."""
    element.evaluate("x => x.scrollIntoView({block: 'center', inline: 'nearest'})")
    box = element.bounding_box()
    return [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in shares]


def drag(page, element, start, end):
    for place, press in zip(places(element, start, end), (page.mouse.down, page.mouse.up)):  # noqa: B905
        page.mouse.move(*place, steps=2)
        press()
    drawn(page, "body", "null")


def swipe(page, element, start, end):
    """With a finger. Returns how far the page and the parallel plot have scrolled."""
    path = np.linspace(*places(element, start, end), 7)
    scrolled = "[scrollY, document.getElementById('parallel').parentElement.scrollLeft]"
    before, finger = page.evaluate(scrolled), page.context.new_cdp_session(page)
    # It rests before it lifts, so that the page does not glide on.
    for step, (x, y) in enumerate([*path, path[-1]]):
        kind = "touchMove" if step else "touchStart"
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    page.wait_for_timeout(150)
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    drawn(page, "body", "null")
    return np.subtract(page.evaluate(scrolled), before)


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(str(text))
    page.keyboard.press("Enter")


def saved(page):
    with page.expect_download() as download:
        page.click("#save")
    with open(download.value.path(), newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def typed_limits(page, name):
    least, most = (page.get_by_label(f"{name} at {x}", exact=True) for x in ("least", "most"))
    return float(least.input_value() or "-inf"), float(most.input_value() or "inf")


def marked(page):
    """The id in the table's marked row."""
    return page.evaluate(
        """() => {
          const at = [...solutions.rows[0].cells].findIndex(x => x.textContent === "id");
          return Number(solutions.querySelector("tr.chosen")?.cells[at].textContent);
        }"""
    )


def marked_is_in_view(page):
    frame = page.locator(".rows:has(#solutions)").bounding_box()
    row = page.locator("#solutions tr.chosen").bounding_box()
    return frame["y"] + 20 < row["y"] < frame["y"] + frame["height"] - row["height"] + 1


def click_point(page, solution):
    page.locator("#scatter").scroll_into_view_if_needed()
    place = page.locator("#scatter").evaluate(
        """(plot, [x, y]) => {
          const {xaxis, yaxis} = plot._fullLayout, {left, top} = plot.getBoundingClientRect();
          return [left + xaxis._offset + xaxis.c2p(x), top + yaxis._offset + yaxis.c2p(y)];
        }""",
        [solution["cost"], solution["life"]],
    )
    page.mouse.move(*place)
    expect(page.locator("#scatter .hovertext")).to_be_visible()
    page.mouse.click(*place)


def test_typed_limits_move_the_chosen_solution_as_they_do_in_python(shared, command):
    page, done = shared("pump")

    def check(**preferences):
        chosen = done.choose(**preferences)
        assert marked(page) == chosen["id"]
        pointer = drawn(page, "#scatter", "layout.annotations[0]")
        assert (pointer["x"], pointer["y"]) == (chosen["cost"], chosen["life"])
        printed = command(*shlex.split(page.locator("#command").text_content())[1:], "--json")[1]
        assert json.loads(printed)["id"] == chosen["id"]
        return chosen["id"]

    type_in(page, "cost at most", 12)
    type_in(page, "life at least", "17,5")
    inside = {x["id"] for x in done.solutions() if x["cost"] <= 12 and x["life"] >= 17.5}
    inside.add(check(limits={"cost": (None, 12), "life": (17.5, None)}))
    assert {int(x["id"]) for x in saved(page)} == inside
    type_in(page, "life at least", "1,750")
    assert "least.life=17.5" in page.url
    type_in(page, "life at least", "1000")
    expect(page.locator("#verdict")).to_contain_text("No solution meets the limits")

    page.click("#clear")
    page.get_by_label("alloy may be bronze").uncheck()
    type_in(page, "stages at most", 2)
    check(limits={"alloy": {"steel", None}, "stages": (None, 2)})
    expect(page.locator("#verdict")).to_contain_text("beyond the front")
    expect(page.locator("#partial")).to_be_hidden()
    page.click("#clear")
    type_in(page, "cost weight", 4)
    assert check(weights={"cost": 4}) != done.choose()["id"]
    type_in(page, "cost weight", -1)
    assert "weight.cost=4" in page.url
    type_in(page, "life aim", 20)
    check(weights={"cost": 4}, aim={"life": 20})


@pytest.mark.parametrize(
    ("name", "width"), [("pump", LAPTOP), ("many", PHONE), ("steered", LAPTOP)]
)
def test_any_preferences_give_what_choose_gives(shared, name, width):
    page, done = shared(name, width)
    assert marked(page) == done.choose()["id"]
    if name == "steered":
        assert page.get_by_label("f1 aim").input_value() == "0.2"
        assert typed_limits(page, "f2") == (0.3, np.inf)
    front, rng = done.front().to_pandas(), np.random.default_rng(1)
    cases, expected = [], []

    def some(names, draw):
        count = rng.choice([0, 1, 2, len(names)])
        return {str(x): float(draw(x)) for x in rng.permutation(names)[:count]}

    while len(cases) < 15:
        weights = some(done.objectives, lambda x: rng.choice([0, 0.3, 2, 5]))
        aim = some(done.objectives, lambda x: front[x].mean() + 2 * front[x].std() * rng.normal())
        most = some([*done.objectives[:2], done.variables[0]], lambda x: front[x].quantile(0.6))
        try:
            expected.append(
                done.choose(weights, {k: (None, x) for k, x in most.items()}, aim)["id"]
            )
        except islands.InputError:
            continue
        cases.append({"weight": weights, "aim": aim, "most": most})
    found = page.evaluate(
        """cases => cases.map(given => {
          const decision = new Decision(JSON.parse(document.getElementById("front-data").text));
          for (const x of decision.columns) x.aim = x.least = null;
          for (const k in given) for (const x in given[k]) decision.named(x)[k] = given[k][x];
          decision.choose();
          return decision.ids[decision.best];
        })""",
        cases,
    )
    assert found == expected and set(found) - set(front.id)


def test_the_address_keeps_everything_through_back_and_a_link(shared):
    page, done = shared("pump")
    front = done.solutions()
    type_in(page, "cost at most", 7)
    type_in(page, "life weight", 3)
    page.get_by_label("alloy may be None").uncheck()
    page.select_option("#color", "alloy")
    page.get_by_label("size as an axis").uncheck()
    page.click("#pin")
    page.locator("#solutions tbody tr").first.click()
    picked, pinned, rows = marked(page), page.locator("#pinned").inner_text(), saved(page)
    assert 0 < len(rows) < len(front)

    def check():
        assert (marked(page), page.locator("#pinned").inner_text()) == (picked, pinned)
        assert saved(page) == rows and typed_limits(page, "cost")[1] == 7
        assert page.input_value("#color") == "alloy"
        assert page.get_by_label("life weight").input_value() == "3"
        assert "size" not in drawn(page, "#parallel", "layout.xaxis.ticktext")

    link = page.url.partition("#")[2]
    page.goto("data:text/html,elsewhere")
    page.go_back()
    page.wait_for_selector("body[data-ready]")
    check()
    page.evaluate("location.hash = 'most.mass=1&pick=x&weight.cost=-1&x=%3Cb%3E'")
    expect(page.locator("#faults")).to_contain_text("most.mass, pick, weight.cost, x")
    assert marked(page) == done.choose()["id"]
    page.evaluate("x => location.hash = x", link)
    expect(page.locator("#faults")).to_be_hidden()
    check()


def test_a_pick_and_the_zoom_stay_and_a_pick_outside_the_limits_says_so(shared):
    page, done = shared("pump")
    front = sorted(done.solutions(), key=lambda x: x["cost"])
    go(page, f"most.cost={front[10]['cost']}")
    page.evaluate("Plotly.relayout('scatter', {'xaxis.range': [1, 13.5]})")
    click_point(page, front[20])
    expect(page.locator("#verdict")).to_contain_text("It breaks the limits, with cost =")
    assert drawn(page, "#scatter", "layout.annotations[0].text") == "picked: breaks the limits"
    assert front[20]["id"] not in {int(x["id"]) for x in saved(page)}
    type_in(page, "cost at most", 100)
    expect(page.locator("#verdict")).to_have_text("The solution that you picked.")
    page.locator(".axis").nth(1).click()
    assert marked(page) == front[20]["id"]
    assert drawn(page, "#scatter", "layout.xaxis.range") == [1, 13.5]
    page.evaluate("Plotly.relayout('scatter', {'xaxis.autorange': true})")


def test_keys_pick_and_pin_designs_which_stand_side_by_side(shared):
    page, done = shared("pump")
    front = sorted(done.solutions(), key=lambda x: x["cost"])
    page.get_by_role("group", name="Solutions").focus()
    for keys, place in (["End", "p"], -1), (["Home", "ArrowDown", "p"], 1):
        for key in keys:
            page.keyboard.press(key)
        assert marked(page) == front[place]["id"] and marked_is_in_view(page)
    page.keyboard.press("Escape")
    designs = [front[-1], front[1], done.choose()]
    life = page.locator("#pinned tbody tr", has_text="life").locator("td")
    shown = list(map(float, life.all_text_contents()))
    assert shown == pytest.approx([x["life"] for x in designs], rel=1e-4)
    expect(life.first).to_contain_class("leads")
    assert drawn(page, "#parallel", "data.slice(-3).map(x => x.name)") == ["A", "B", "chosen"]
    page.get_by_label("Unpin A").click()
    expect(life).to_have_count(2)


def test_a_displayed_value_keeps_its_design_and_reversed_limits_get_a_message(shared):
    page, done = shared("pump")
    cost, life = page.locator("#columns .chosen.objective").all_text_contents()
    for label, text in {"cost at": cost, "life at": life}.items():
        for end in "least", "most":
            type_in(page, f"{label} {end}", text)
    assert float(cost) != done.choose()["cost"] and marked(page) == done.choose()["id"]
    type_in(page, "cost at least", 50)
    expect(page.locator("#faults")).to_contain_text("The limits of cost are reversed")


def test_a_range_can_have_an_open_end_and_be_moved_resized_and_lifted(shared):
    page, done = shared("pump")
    axis, costs = page.locator(".axis").first, done.front()["cost"].to_numpy()

    def heights():
        return (np.array(typed_limits(page, "cost")) - costs.min()) / np.ptp(costs)

    for start, end, expected in [
        (0.025, 0.5, [-np.inf, 0.5]),
        (0.3, 0.5, [0.2, 0.7]),
        (0.7, 0.8, [0.2, 0.8]),
        (0.1, 0.1, [-np.inf, np.inf]),
        (-0.03, 0.4, [-np.inf, 0.4]),
    ]:
        drag(page, axis, (0.5, 1 - start), (0.5, 1 - end))
        assert heights() == pytest.approx(expected, abs=0.01)
    inside = (costs <= typed_limits(page, "cost")[1]).sum()
    expect(page.locator("#count")).to_contain_text(f"{inside} of {len(costs)} solutions")


def test_any_column_can_be_a_colour_an_axis_or_a_coordinate(shared):
    page, done = shared("pump")
    front = done.solutions()
    assert page.input_value("#color") == "size"
    assert drawn(page, "#scatter", "layout.yaxis.range[0] > layout.yaxis.range[1]")
    page.select_option("#color", "alloy")
    page.select_option("#x", "size")
    page.select_option("#y", "height")
    by_alloy = [[x["size"] for x in front if x["alloy"] == a] for a in ("steel", "bronze", None)]
    assert drawn(page, "#scatter", "data.map(trace => trace.x)") == [x for x in by_alloy if x]
    page.get_by_label("size as an axis").uncheck()
    page.get_by_label("height as an axis").check()
    names = drawn(page, "#parallel", "layout.xaxis.ticktext")
    assert names == ["cost", "life (max)", "stages", "alloy", "height"]

    page.select_option("#y", "cost")
    assert drawn(page, "#scatter", "layout.yaxis.title.text") == "cost"
    drag(page, page.locator("#scatter .nsewdrag"), (0.02, 0.02), (0.5, 0.98))
    expect(page.get_by_label("size at most", exact=True)).not_to_have_value("")
    most = typed_limits(page, "size")[1]
    inside = {(x["id"], x["size"]) for x in front if x["size"] <= most}
    assert 0 < len(inside) < len(front)
    assert {(int(x["id"]), float(x["size"])) for x in saved(page)} >= inside
    expect(page.locator("#count")).to_contain_text(f"{len(inside)} of {len(front)}")


def test_long_text_leaves_the_layout_whole(shared):
    page, _ = shared("pump")
    go(page, "color=log")
    assert page.locator("#solutions td", has_text="converged").first.bounding_box()["width"] < 300
    assert page.locator("#columns tr", has_text="converged").bounding_box()["height"] < 60
    assert page.locator("#columns").bounding_box()["width"] < LAPTOP / 2
    assert page.evaluate("document.documentElement.scrollWidth") <= LAPTOP


def test_swipes_scroll_and_an_axis_takes_a_drag_only_after_a_tap(shared):
    page, done = shared("many", PHONE)
    name = drawn(page, "#parallel", "layout.xaxis.ticktext[1]")
    go(page, f"most.{name}=0.3")
    axis = page.locator(".axis").nth(1)
    for x in 0.5, 1.7:  # On the axis, and between two.
        assert swipe(page, axis, (x, 0.6), (x, 0.1))[0] > 50
    assert swipe(page, axis, (0.5, 0.3), (-2.5, 0.3))[1] > 30
    assert typed_limits(page, name) == (-np.inf, 0.3) and page.url.endswith(f"#most.{name}=0.3")
    axis.tap()
    assert swipe(page, axis, (0.5, 0.01), (0.5, 0.5))[0] == 0
    values = done.front()[name].to_numpy()
    middle = (values.min() + values.max()) / 2
    assert typed_limits(page, name) == (pytest.approx(middle, rel=0.03), np.inf)


def test_a_plot_in_three_dimensions_scrolls_until_it_is_asked_to_turn(shared):
    page, _ = shared("many", PHONE)
    plot, eye = page.locator("#scatter"), "x => x._fullLayout.scene._scene.getCamera().eye.x"
    assert swipe(page, plot, (0.5, 0.7), (0.5, 0.3))[0] > 50
    page.select_option("#z", "f3")
    expect(plot.locator("canvas")).to_be_visible()
    assert swipe(page, plot, (0.5, 0.7), (0.5, 0.3))[0] > 50
    before = plot.evaluate(eye)
    page.get_by_role("button", name="Turn by touch").tap()
    assert swipe(page, plot, (0.3, 0.7), (0.7, 0.5))[0] == 0
    assert plot.evaluate(eye) != pytest.approx(before, abs=0.05)


@pytest.mark.parametrize(("name", "width"), [("many", PHONE), ("pump", LAPTOP)])
def test_the_axes_follow_the_slider(shared, name, width):
    page, done = shared(name, width)
    plot = "[data-name=generations] .plot"
    drag(page, page.locator(f"{plot} .slider-rail-touch-rect"), (0.5, 0.5), (0, 0.5))
    expect(page.locator(f"{plot} .slider-group > .slider-label")).to_have_text("Generation 1")
    y = np.array(drawn(page, plot, "calcdata.flat().map(p => p.y).filter(Number.isFinite)"))
    low, high = sorted(drawn(page, plot, "layout.yaxis.range"))
    assert low < y.min() and y.max() < high and np.ptp(y) > 0.8 * (high - low)
    if name == "pump":
        assert sorted(y) == sorted(done.populations(generation=1)["life"].to_pylist())


def test_tiles_and_charts_have_one_number_and_no_zero_is_on_a_log_axis(shared):
    page, _ = shared("many", PHONE)
    for tile, name in (r"IGD\+", "convergence"), ("Hypervolume", "hypervolume"):
        value = page.locator(".tiles div", has_text=re.compile(tile)).locator("dd").text_content()
        plot = f"[data-name={name}] .plot"
        if float(value):
            assert f"{drawn(page, plot, 'calcdata.at(-1).at(-1).y'):.4g}" == value
        else:
            assert drawn(page, plot, "layout.yaxis.title.text") == "Share of its own box"
    page, _ = shared("pump")
    ending = "[calcdata.at(-1).at(-1).y, layout.yaxis.type]"
    assert drawn(page, "[data-name=convergence] .plot", ending) == [0, "linear"]
    expect(page.locator("header #trend")).to_contain_text(re.compile("Levelled off|Still rising"))


@pytest.mark.parametrize("n_obj", [pytest.param(2, marks=pytest.mark.slow), 4])
def test_names_stay_text_in_the_page_and_in_the_csv(show, run, n_obj):
    page = show(run(hostile_problem(n_obj), "nsga2", islands=1, generations=3))
    for place in "h1", "#solutions thead", "#trouble":
        expect(page.locator(place)).to_contain_text(HOSTILE)
    for plot in "#scatter", "#parallel", "[data-name=generations]", "[data-name=conflicts]":
        texts = page.locator(f"{plot} svg text").all_text_contents()
        assert HOSTILE in texts and (plot == "#scatter" or "=1+1 %{x} &lt;" in texts)
    page.evaluate("Plotly.Fx.hover('scatter', [{curveNumber: 0, pointNumber: 0}])")
    expect(page.locator(".hovertext")).to_contain_text(HOSTILE)
    page.select_option("#color", "kind")
    page.click("#pin")
    expect(page.locator("#legend")).to_contain_text('@x,"<b>é')
    assert not page.locator("main b").count()
    rows = saved(page)
    assert list(rows[0])[:2] == [HOSTILE, "'=1+1 %{x} &lt;"]
    assert {x["kind"] for x in rows} == {"'=cmd()", "'@x,\"<b>é"}


def test_a_sampled_run_starts_from_its_options_and_says_what_it_cannot_see(show, run, monkeypatch):
    monkeypatch.setattr(front_view, "_ROWS", 200)
    monkeypatch.setattr(front_data, "_ROWS", 200)
    line = moea.Problem(lambda x: (x[0], 1 - x[0]), n_obj=2, xl=[0], xu=[1])
    done = run(line, "nsga2", islands=1, population=400, generations=2)
    options = {"weights": {"f2": 9}, "limits": ["f1<0.99"]}
    page = show(done, **options)
    expect(page.locator("#front")).to_contain_text(re.compile(r"Sampled: .* solutions of 400"))
    expect(page.locator("#partial")).to_be_visible()
    assert marked(page) == done.choose(**options)["id"] and marked_is_in_view(page)
    page.get_by_role("group", name="Solutions").press("Home")
    assert marked_is_in_view(page)


def test_an_infeasible_run_while_it_runs_and_a_failed_one(show, run, tmp_path):
    problem = moea.Problem(lambda x: (x, [1.0]), n_obj=2, n_con=1, xl=[0, 0], xu=[1, 1])
    out, live = tmp_path / "going", tmp_path / "live.html"

    def watch(progress):
        if "its last checkpoint" in write_report(out, live, overwrite=True).read_text("utf-8"):
            pages.append(show(out, PHONE))
            raise KeyboardInterrupt

    pages, settings = [], {"checkpoint.seconds": 0.05}
    with pytest.raises(KeyboardInterrupt):
        run(
            problem,
            "nsga2",
            islands=1,
            generations=10**5,
            out=out,
            progress=watch,
            settings=settings,
        )
    for words in "Still running", "Nothing is feasible":
        expect(pages[0].locator("header")).to_contain_text(words)
    assert marked(pages[0]) in {int(x["id"]) for x in saved(pages[0])}

    broken = moea.Problem(lambda x: 1 / 0, n_obj=2, xl=[0], xu=[1])
    with pytest.raises(islands.RunFailed):
        run(broken, out=tmp_path / "failed", settings={"resources.probe": False})
    expect(show(tmp_path / "failed", PHONE).locator("header")).to_contain_text("ZeroDivisionError")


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
        boxes = tab.locator("[data-name=boxes] .plot").first
        values = study.results().to_pandas().query("problem == 'zdt1'").groupby("arm", sort=False)
        expected = [np.quantile(x, [0.25, 0.5, 0.75]) for _, x in values[indicator]]
        found = boxes.evaluate("x => x.calcdata.map(([box]) => [box.q1, box.med, box.q3])")
        np.testing.assert_allclose(found, expected)
        ranks = sorted(study.ranks(indicator)["mean_rank"].to_pylist())
        assert tab.locator("td strong").all_text_contents() == [f"{x:.2f}" for x in ranks]
        assert tab.locator(".annotation-text").all_text_contents() == [HOSTILE, "often"] * 2
        assert tab.locator(".legendtext").all_text_contents() == [HOSTILE, "often"] * 2
    assert not page.locator("main b").count()
    expect(page.locator("header")).to_contain_text("no arm is significantly better")
    expect(page.locator("#settings tbody tr").last).to_contain_text("interval=2")


@pytest.mark.slow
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
