import shutil
from pathlib import Path

import pytest
import shapely
import torch
from playwright.sync_api import expect, sync_playwright

from cdpg_pyg import build, evaluate, solve
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.datasets.cities import city
from cdpg_pyg.plotting import write_report
from cdpg_pyg.pyg import to_data
from tests.hamlet import sized_town
from tests.reference import grid_data, make_data, two_way
from tests.towns import SCALE, layer

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
HOSTILE = '</script><img src=x onerror="document.title=1"><!-- $title'
INK = """() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done(
    pen.getImageData(0, 0, map.width, map.height).data.filter((value, i) => i % 4 == 3 && value).length))))"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=[*QUIET, "--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def show(browser):
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda request: request.url.endswith("report.html") or trouble.append(request.url))

    def load(result):
        write_report(result, "report.html")
        page.goto(Path("report.html").resolve().as_uri())
        return page

    yield load
    page.close()
    assert not trouble


def place_of(page, node):
    return page.evaluate(f"[screenX({node}) + map.getBoundingClientRect().left, screenY({node})]")


def test_figures_hover_zoom_and_text_that_stays_text(show):
    edges = two_way([(1, 0, 10, 1), (2, 1, 10, 1), (2, 0, 12, 1), (3, 2, 10, 1), (3, 0, 50, 1.5)])
    pos = torch.tensor([[0.0, 0], [0, 1], [1, 1], [2, 1]])
    page = show(solve(make_data(edges, [0, 1, 10, 10], pos=pos, node_id=["r", "007", HOSTILE, "c"], name=HOSTILE)))
    assert (page.title(), page.inner_text("h1"), page.inner_text("#objective")) == (HOSTILE, HOSTILE, "63.00")
    assert "saves 18.00 (22.2%)" in page.inner_text("aside")  # the chain costs 30 + 51
    assert "saves 35.00 (35.7%)" in page.inner_text("aside")  # the star costs 72 + 26
    page.mouse.move(*place_of(page, 2))
    expect(page.locator("#tip")).to_contain_text(f"{HOSTILE}\ndemand 10\nlinks to r\nflow 20")
    assert page.locator("img").count() == 0
    (x, y), (before, _) = place_of(page, 2), place_of(page, 3)
    page.mouse.wheel(0, -300)
    expect(page.locator("#tip")).to_be_hidden()
    assert place_of(page, 2) == pytest.approx([x, y], abs=2)
    assert place_of(page, 3)[0] - x > 1.5 * (before - x)
    page.fill("#find", "007")
    expect(page.locator("#tip")).to_contain_text("007\ndemand 1")


@pytest.mark.slow
def test_a_generated_city_of_17000_nodes(show):
    page = show(solve(to_data(city("city-1")), time_limit=0.01))
    assert page.evaluate(INK) > 10_000
    page.fill("#find", "17000")
    expect(page.locator("#tip")).to_contain_text("17000\ndemand")
    assert Path("report.html").stat().st_size < 2e6


def test_without_coordinates_or_edges_or_a_search(show):
    page = show(evaluate(grid_data(0), solve(grid_data(0), "spt")))
    assert "not a map" in page.inner_text("footer")
    assert page.evaluate(INK) > 2000
    assert show(solve(make_data([], [0]))).evaluate(INK) > 100


@pytest.mark.slow
def test_a_town_has_streets_footprints_a_scale_and_the_planners_figures(show):
    footprints = shapely.box(110, 90, 130, 110), shapely.box(10, 140, 30, 160)
    data = build(
        layer(*footprints, name=["near", HOSTILE], demand=[46, 4], worth=[1000, 7]),
        streets=layer([(0, 0), (100, 0), (100, 150)]),
        depots=layer((0, -10), (100, 150), capex=[63, 900]),
        existing=layer([(0, 0), (30, 0)]),
        costs=RateCosts(1000 * SCALE, 0),
        prize="worth",
        opening_cost="capex",
    )
    page = show(solve(data, "exact"))
    figures = " ".join(page.inner_text("aside").split())
    for figure in (
        "Construction 200.00 (74.1%) Routing 0.00 (0.0%) Opening costs 63.00 (23.3%) Prizes forgone 7 (2.6%)",
        "Length 230 m Of that, existing 30 m Sites served 1 of 2 Demand served 46 of 50",
        "Demand for each metre 0.2 Depots used 1 of 2",
        "Minimum spanning tree 270.00",
    ):
        assert figure in figures
    page.click("summary")
    assert (HOSTILE in page.inner_text("#not-served"), page.locator("img").count()) == (True, 0)
    assert page.inner_text("#legend").split("\n")[1:] == [
        "existing line",
        "depot",
        "depot, not used",
        "served",
        "not served",
        "street",
    ]

    assert page.evaluate(INK) > 2000
    (east, north), (west, _) = place_of(page, 0), place_of(page, 1)
    per_metre, left = (east - west) / 100, page.locator("#map").bounding_box()["x"]

    def colour_at(x, y):
        pixel = f"{east - left + (x - 120) * per_metre}, {north - (y - 100) * per_metre}, 1, 1"
        return bytes(page.evaluate(f"[...pen.getImageData({pixel}).data]")).hex()

    colours = {
        (100, 3): "1f6fb2",
        (15, 0): "17917a",
        (100, 130): "dfe3e8",
        (125, 105): "f0b86e",
        (25, 145): "b79ad1",
    }
    assert {place: colour_at(*place)[:6] for place in colours} == colours
    assert colour_at(65, 50) == "00000000"  # where a straight link would run
    page.mouse.move(east - 20 * per_metre, north + 70 * per_metre)
    expect(page.locator("#tip")).to_contain_text("length 170.07 m")
    for zoom in 1, 2:
        metres = float(page.inner_text("#scale").removesuffix(" m"))
        assert page.locator("#scale").bounding_box()["width"] == pytest.approx(metres * per_metre * zoom, rel=0.01)
        page.click("#in")
        page.evaluate(INK)


@pytest.mark.parametrize("pos", [None, torch.tensor([[0.0, 0], [0, 1], [1, 1], [2, 1]])])
@pytest.mark.parametrize(("prize", "served"), [([9.0, 0, 9, 1], 2), ([0.5, 0, 1, 0], 1)])
def test_a_tree_without_a_root(show, pos, prize, served):
    data = make_data(
        two_way([(0, 1, 1, 0), (1, 2, 1, 0), (2, 3, 5, 0)]), [1, 0, 1, 1], pos=pos, prize=torch.tensor(prize)
    )
    data.root_index = data.root_index[:0]
    page = show(solve(data))
    assert f"{served} of 3" in page.inner_text("#figures")
    assert page.evaluate(INK) > 20
    assert page.evaluate("net.parent.filter(node => node >= 0).length") == 2 * (served - 1)


@pytest.mark.slow
def test_sizes_have_a_bill_colours_and_loads(show):
    data, parents = sized_town()
    data["size"] = [size.replace("DN50", HOSTILE) for size in data["size"]]
    page = show(evaluate(data, parents))
    assert [row.split("\t") for row in page.inner_text("#bill").splitlines()[1:]] == [
        [HOSTILE, "3", "100 m", "200.08", "62.5%"],
        ["DN80, existing", "1", "30 m", "0.00", "50.0%"],
        ["total", "4", "130 m", "200.08", "62.5%"],
    ]
    assert "5 of 20 (25.0%)" in page.inner_text("#loads")
    assert HOSTILE in page.inner_text("#legend")
    by_size = page.evaluate(f"({INK})().then(() => map.toDataURL())")
    page.select_option("#colouring", "how full")
    assert page.inner_text("#legend").startswith("50% to 75%")
    assert page.evaluate(f"({INK})().then(() => map.toDataURL())") != by_size
    page.mouse.move(*place_of(page, 0))
    expect(page.locator("#tip")).to_contain_text(f"flow 5 of 8 (62.5% full)\nsize {HOSTILE}")


@pytest.mark.slow
def test_simpler_networks_are_sized_or_said_to_be_overloaded(show):
    data = make_data([(1, 0, 10, 1), (2, 1, 1, 1), (2, 0, 20, 1)], [0, 1, 1], max_flow=torch.ones(3))
    page = show(evaluate(data, torch.tensor([-1, 0, 0])))
    assert "Minimum spanning tree\noverloaded" in page.inner_text("aside").replace("\n\n", "\n")
    assert "saves 0.00" in page.inner_text("aside")
