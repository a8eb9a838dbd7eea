"""A fund of one's own in real browsers: set up, kept, lost by nothing, and deleted."""

import csv
import os
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import fundsim
from tests.helpers import cells_of
from tests.web import own_fund
from tests.web.hands import button, choose, drop_files, enter, in_both_browsers, pick_files, type_in
from tests.web.own_fund import NAME
from tests.web.test_files import CURVE, OTHER_CURVE
from tests.web.test_setup import PAYMENTS, liabilities
from tests.web.test_workbench import bench, upload
from tests.web.waiting import answered

pytestmark = pytest.mark.slow
PATIENCE = 180_000


@pytest.fixture
def visit(open_page):
    def start(address, width=1280):
        page = open_page(address, width)
        page.set_default_timeout(PATIENCE)
        answered(page, "idle")
        return page

    return start


def saved(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def kept_at_the_end(page, folder):
    button(page, "Keep this fund").click()
    page.wait_for_selector(f"#findings .name:has-text('{NAME}')")
    answered(page)
    return fundsim.scenario(folder / f"{NAME}.toml")


@pytest.mark.parametrize(("browser_name", "width"), [("chromium", 390), ("firefox", 390)])
def test_a_fund_is_set_up_from_files_and_valued(serve_workbench, visit, tmp_path, width):
    page = visit(serve_workbench(folder=tmp_path / "work", paths=10, years=2), width)
    curve = {"Column": "Denmark (%)", "The rates are": "zero", "Compounding": "yearly"}
    fitted = []
    files = saved(tmp_path / "downloads", own_fund.FILES)
    own_fund.set_up_by_hand(page, files, curve, lambda: fitted.append(fits_the_screen(page)))
    basis = own_fund.INTENSITIES, own_fund.IMPROVEMENTS, own_fund.RATES
    separate = own_fund.value_of(own_fund.members(), *basis)
    enter(
        page.get_by_label("Liabilities, as you report them"), f"{separate:,.0f}".replace(",", ".")
    )
    answered(page)
    assert page.locator("#sheet tr", has_text="Liabilities, in all").inner_text().endswith("0.0%")
    assert "Inflation in the long run: 2%." in page.inner_text("#sheet")
    fund = kept_at_the_end(page, tmp_path / "work")
    assert liabilities(fund) == pytest.approx(separate, rel=1e-9)
    assert (fund.fund.assets, fund.market.classes["world_government_bonds"].duration) == (
        2.1e9,
        7.5,
    )
    assert all([*fitted, fits_the_screen(page)])


def test_a_fund_is_set_up_from_publishers_own_files(serve_workbench, visit, tmp_path):
    if not os.environ.get("FUNDSIM_TEST_DATA"):
        pytest.skip("needs publishers' own files, in the folder FUNDSIM_TEST_DATA")
    data = Path(os.environ["FUNDSIM_TEST_DATA"])
    tables = [
        data / f"mortality/Benchmark_{name}2012.csv"
        for name in ("doedelighed", "levetidsforbedringer")
    ]
    curve = data / "curves/EIOPA_RFR_20221231_Term_Structures.xlsx"
    members = saved(tmp_path / "downloads", own_fund.FILES)[0]
    page = visit(serve_workbench(folder=tmp_path / "work", paths=10, years=2))
    files = [members, *tables, curve, data / "assumptions/jpm_matrix-usd.xlsx"]
    own_fund.set_up_by_hand(page, files, {"Column": "Denmark"})
    fund = kept_at_the_end(page, tmp_path / "work")

    def by_sex(file):
        _, *rows = csv.reader(file.read_text("utf-8").splitlines(), delimiter=";")
        return {"K": [float(row[1]) for row in rows], "M": [float(row[2]) for row in rows]}

    rows = cells_of(curve, "RFR_spot_no_VA")
    column = next(row.index("Denmark") for row in rows if "Denmark" in row)
    rates = {term: row[column] for term, row in enumerate(rows[-150:], 1)}
    separate = own_fund.value_of(own_fund.members(), *map(by_sex, tables), rates)
    assert liabilities(fund) == pytest.approx(separate, rel=1e-9)


@in_both_browsers
def test_work_is_there_after_the_server_is_killed(start_server, visit, tmp_path):
    server, address = start_server("--folder", tmp_path / "work")
    bench(address, "create", answers=PAYMENTS)
    page = visit(address)
    page.get_by_label(NAME, exact=True).get_by_role("link", name="Choose an asset mix").click()
    page.wait_for_selector("#findings")
    enter(page.get_by_label("Drift that is left alone", exact=True), "5")
    button(page, "Pin this variant").click()
    page.wait_for_selector("#pins li")
    answered(page)
    figures = page.inner_text("#metrics")
    server.kill()
    server.wait()
    button(page, "Raise Seed").click()
    page.wait_for_selector("#problem:has-text('The server has stopped')")

    start_server("--folder", tmp_path / "work", port=urlsplit(address).port)
    button(page, "Try again").click()
    answered(page)
    button(page, "Lower Seed").click()
    answered(page)
    morning = visit(address)
    assert str(tmp_path / "work") in morning.inner_text("#folder")
    assert "1 kept variant" in morning.inner_text("#start")
    morning.get_by_role("link", name="Go on where you left off").click()
    morning.wait_for_selector("#findings")
    answered(morning)
    assert morning.inner_text("#metrics") == figures


@in_both_browsers
def test_two_tabs_and_a_damaged_file_lose_nothing(serve_workbench, visit, tmp_path):
    address = serve_workbench(folder=tmp_path / "work", paths=10, years=2)
    upload(address, "curve.csv", CURVE)
    one, other = visit(address), visit(address)
    one.locator("#use-product").click()
    one.get_by_text("curve.csv", exact=True).click()
    button(one, "Use it in the baseline").click()
    one.wait_for_selector("#base-words:has-text('curve.csv')")
    answered(one)

    other.get_by_text("curve.csv", exact=True).click()
    button(other, "Remove").click()
    other.wait_for_selector("#notices:has-text('used by a page that is open')")
    for number, (content, words) in enumerate(
        [(b"", "is empty"), (b"%PDF-1.7", "PDF"), (OTHER_CURVE, "kept as curve (2).csv")]
    ):
        other.reload()  # under test, Firefox does not always open the same field's dialog twice
        answered(other, "idle")
        pick_files(other.locator("#files"), saved(tmp_path / str(number), {"curve.csv": content}))
        other.wait_for_selector(f"#notices:has-text('{words}')")
    assert (tmp_path / "work/curve.csv").read_bytes() == CURVE
    button(one, "Raise Seed").click()
    answered(one)
    assert "curve.csv" in one.inner_text("#base-words")


def test_files_that_are_dropped_during_a_read_all_arrive(serve_workbench, visit, tmp_path):
    page = visit(serve_workbench(paths=10, years=2))
    held = []
    page.route("**/upload", lambda route: held.append(route), times=1)
    first, *later = saved(tmp_path, {"a.csv": CURVE, "empty.csv": b"", "b, [new].csv": OTHER_CURVE})
    with page.expect_request("**/upload"):
        drop_files(page, [first])
    drop_files(page, later)
    while not held:
        page.evaluate("new Promise(requestAnimationFrame)")
    held[0].continue_()
    page.get_by_label("b, [new].csv", exact=True).locator(".chart svg").first.wait_for()
    assert page.locator("#readings article").count() == 2
    assert "empty.csv is empty" in page.inner_text("#notices")


def test_a_bundle_is_dropped_back_and_its_fund_is_deleted(serve_workbench, visit, tmp_path):
    address = serve_workbench(paths=10, years=2)
    upload(address, "curve.csv", CURVE)
    answers = PAYMENTS | {"curve_from": "file", "curve_file": "curve.csv"}
    bench(address, "create", answers=answers)
    page = visit(address)
    page.get_by_role("link", name="Study timing").first.click()
    choose(page.get_by_label("Risk is reviewed every"), "year")
    answered(page)
    figures = page.inner_text("#metrics")
    with page.expect_download() as download:
        button(page, "Everything, with the data").click()
    download.value.save_as(tmp_path / "study.zip")

    page = visit(serve_workbench(folder=tmp_path / "work"))
    drop_files(page, [tmp_path / "study.zip"])
    page.wait_for_selector("#pins li")
    answered(page)
    assert page.inner_text("#metrics") == figures
    page.get_by_role("link", name="Your funds").click()
    button(page, f"Delete {NAME}").click()
    page.wait_for_selector(".deletion:has-text('the file curve.csv')")
    button(page, "Delete for good").click()
    page.wait_for_selector(".fund", state="detached")
    assert [file for file in (tmp_path / "work").rglob("*") if file.is_file()] == []


def test_a_number_that_is_refused_is_not_lost_by_going_to_another_step(serve_workbench, visit):
    page = visit(serve_workbench(paths=10, years=2))
    page.get_by_role("link", name="Set up your own fund").click()
    page.get_by_role("button", name="6. Assets").click()
    costs = page.get_by_label("Yearly costs for each member")
    type_in(costs, "1.200")
    page.get_by_role("button", name="7. Decisions").click()
    page.wait_for_selector("#setup .problem:has-text('can be read in two ways')")
    assert (page.inner_text("#step"), costs.input_value()) == ("6. Assets", "1.200")
    enter(costs, "0,0012 mio.")
    answered(page)
    page.get_by_role("button", name="7. Decisions").click()
    page.wait_for_selector("#step:has-text('Decisions')")
    page.get_by_role("button", name="6. Assets").click()
    assert costs.input_value() == "1200"
