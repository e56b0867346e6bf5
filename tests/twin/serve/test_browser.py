"""The page in Chromium. With LOOPTWIN_PICTURES set to a folder, each state is saved there as a picture."""

import os
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

import twin
from tests.twin.serve.running import ODD_NAME, PATIENCE_S, kettles

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="the browser tests need Chromium: apt-get install chromium")
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def page(browser, server):
    """On a small laptop. It must raise no error, and ask for nothing but what is under the printed address."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 640}), []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda line: faults.append(line.text) if "Content Security" in line.text else None)
    page.on("request", lambda request: None if request.url.startswith(server.address) else faults.append(request.url))
    page.goto(f"{server.address}#open")
    yield page
    page.close()
    assert faults == []


def look(page, name):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert not re.search(r"\b(undefined|null|NaN|nan|false)\b", page.inner_text("body"))
    if folder := os.environ.get("LOOPTWIN_PICTURES"):
        page.screenshot(path=Path(folder, f"{name}.png"))


def click(page, *names):
    for name in names:
        page.get_by_role("button", name=name, exact=True).click()


def answered(page, *changes):
    expect(page.locator("#changes li span")).to_have_text(list(changes))
    expect(page.locator(".lead[data-stage=done], #answer .trouble")).to_be_visible()


def downloaded(page, link, path):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    download.value.save_as(path)
    return path


def test_from_upload_to_download(page, tmp_path):
    look(page, "welcome")
    book = openpyxl.load_workbook(downloaded(page, "Download the template", tmp_path / "mine.xlsx"))
    book["sites"]["B2"] = "plnat"
    book.save(tmp_path / "mine.xlsx")
    page.set_input_files("#file", tmp_path / "mine.xlsx")
    expect(page.locator("#problems li").first).to_contain_text(re.compile(r'sites row 2, type.*Did you mean "plant"'))
    look(page, "problems")

    content = list(kettles().save(tmp_path / "kettles.xlsx").read_bytes())
    dropped = page.evaluate_handle(
        "bytes => { const data = new DataTransfer(); data.items.add(new File([new Uint8Array(bytes)], 'k.xlsx'));"
        "return data }",
        content,
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": dropped})
    answered(page)
    expect(page.locator("[data-measure=paper]")).to_contain_text("€8.2k")
    look(page, "base")

    click(page, "Depot")
    look(page, "site")
    click(page, "Try it")
    answered(page, "Close Depot")
    expect(page.locator("[data-measure=paper] .change")).to_have_text("+€2.4k")
    expect(page.locator("#differences")).to_contain_text("runs Spare; it does without Depot")
    expect(page.locator("#map .place.shut")).to_have_attribute("aria-label", "Depot")
    page.get_by_label("Name of this what-if").fill("No depot")
    click(page, "Keep")
    expect(page.locator("#changes h2")).to_have_text("No depot")
    look(page, "answer")

    click(page, "Works", "Try it")
    expect(page.locator("#answer .shortfall")).to_contain_text(re.compile("short by 600 units.*Works is closed"))
    look(page, "shortfall")
    click(page, "Undo")
    answered(page, "Close Depot")

    click(page, "Back to base", "Country PL", "Try it")
    answered(page, "PL is out for 60 days from day 0")
    page.get_by_label("Period", exact=True).fill("1")
    page.locator(".lane", has_text="Depot → Town").dispatch_event("click")
    page.get_by_label("What happens").select_option("freight_cost")
    look(page, "lane")
    click(page, "Try it")
    changes = ["PL is out for 60 days from day 0", "Freight on Depot → Town costs 50% more for 60 days from day 10"]
    answered(page, *changes)
    page.get_by_label("Name of this what-if").fill("Strike")
    click(page, "Keep")
    expect(page.locator("#kept-count")).to_have_text("2")

    page.reload()
    answered(page, *changes)
    expect(page.locator("#period-name")).to_have_text("Period 2")
    look(page, "struck")
    page.get_by_role("link", name="Side by side").click()
    expect(page.locator(".kept h3")).to_have_text(["Base", "No depot", "Strike"])
    look(page, "side-by-side")
    case = twin.load_case(downloaded(page, "Download as a case", tmp_path / "what-ifs.xlsx"))
    assert list(case.settings.scenarios) == ["No depot", "Strike"]
    assert twin.plan(case, scenario="No depot").summary["total_cost"] == pytest.approx(8200 + 2400)


def test_a_case_without_coordinates_by_keyboard_and_with_odd_names(page, tmp_path):
    def press(name):
        for _ in range(60):
            if page.evaluate("document.activeElement.textContent") == name:
                return page.keyboard.press("Enter")
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {name}")

    page.set_input_files("#file", kettles(located=False, spare=ODD_NAME, name=ODD_NAME).save(tmp_path / "odd.xlsx"))
    answered(page)
    expect(page.locator("#list .strip")).to_have_count(3)
    press(ODD_NAME)
    page.keyboard.press("Enter")
    answered(page, f"Keep {ODD_NAME} open")
    assert page.evaluate("document.activeElement.textContent") == ODD_NAME
    press("Demand")
    page.keyboard.press("Escape")
    expect(page.locator("#editor")).to_be_hidden()
    for count, lever in enumerate(["Demand", "Duty", "Freight", "Safety stock", "Policy"], start=2):
        press(lever)
        page.keyboard.press("ArrowDown") if lever == "Policy" else page.keyboard.type("5")
        page.keyboard.press("Enter")
        expect(page.locator("#changes li")).to_have_count(count)
        expect(page.locator("#editor")).to_be_hidden()
    made = ["Demand +5%", "Duty of 5% on goods at every border", "Freight +5%", "5 days of further safety stock"]
    answered(page, f"Keep {ODD_NAME} open", *made, "Replan every period")
    assert page.inner_text("h1") == ODD_NAME
    assert page.locator("img").count() == 1
    look(page, "list")


def test_nothing_is_lost_by_a_slip(page, server, tmp_path):
    server.open(kettles(name="Slips"), tmp_path)
    for edit in ({"edit": "demand", "percent": 15}, {"edit": "demand", "percent": 16, "period": 2}):
        server.do("edit", edit)
    server.do("edit", {"edit": "freight", "percent": 30})
    page.get_by_role("link", name="What if").click()
    page.get_by_role("button", name="Remove: Freight +30%").click()
    expect(page.locator("#changes li")).to_have_count(2)
    for clicks in (1, 2):  # a double click, whose second half meets the next change's cross
        page.locator("#changes li button").first.dispatch_event("click", {"detail": clicks})
        expect(page.locator("#changes li")).to_have_count(1)
    answered(page, "Demand +16% from period 2")
    click(page, "Undo", "Undo", "Redo")
    answered(page, "Demand +15%", "Demand +16% from period 2")

    name = page.get_by_label("Name of this what-if")
    name.fill("Demand +10%")
    click(page, "Keep", "Demand")
    expect(page.get_by_label("Change, %")).to_have_value("16")
    expect(page.locator(".in-force")).to_have_text("In force: Demand +15%; Demand +16% from period 2.")
    page.get_by_label("Change, %").fill("20")
    click(page, "Try it")
    expect(page.locator("#remarks")).to_contain_text("This replaces “Demand +16% from period 2”.")
    name.fill("Demand +10%")
    click(page, "Keep")
    expect(page.locator("#keep-note")).to_contain_text("Another what-if is kept as")
    look(page, "name-in-use")
    name.fill("More")
    expect(page.locator("#keep-note")).to_be_empty()
    click(page, "Keep")

    page.get_by_role("link", name="Side by side").click()
    click(page, "Rename More")
    page.keyboard.type("Sp. z o.o.\n")
    expect(page.locator(".kept h3")).to_have_text(["Base", "Demand +10%", "Sp. z o.o."])
    server.open(kettles(), tmp_path / "other")
    expect(page.locator("#offer")).to_contain_text("Your work on Slips is saved: “Demand +10%”, “Sp. z o.o.”")
    look(page, "offer")
    page.get_by_role("link", name="Open a case").click()
    click(page, "Delete the work on Slips", "Cancel", "Go on with Slips")
    expect(page.locator("#kept-count")).to_have_text("2")


def test_early_figures_are_marked_and_a_redraw_keeps_the_focus_and_the_scroll(page, server, tmp_path):
    server.open(kettles(study={"replications": 1_000_000}), tmp_path)
    for percent in range(1, 6):
        server.do("edit", {"edit": "freight", "percent": 10 * percent})
        server.do("keep", f"Freight {percent}")
    page.get_by_role("link", name="What if").click()
    expect(page.locator(".lead .tag")).to_have_text("Early")
    expect(page.locator("[data-measure=total_cost] .change")).to_contain_text("≈")
    look(page, "early")

    page.get_by_role("link", name="Side by side").click()
    change = page.locator("[data-key='interval total_cost of Freight 5']")
    page.get_by_role("region", name="The what-ifs").focus()
    page.keyboard.press("Tab")
    expect(change).to_be_focused()
    expect(page.locator("#tip")).to_contain_text("95% interval")
    table = page.evaluate_handle(  # in one step, since a redraw may come at any time
        """() => {
            const table = document.querySelector('.scroll');
            table.scrollTo(150, 0);
            window.scrolled = table.scrollLeft;
            return table;
        }"""
    )
    scrolled = page.evaluate("window.scrolled")
    server.do("futures", 10_000)
    while table.evaluate("table => table.isConnected"):
        page.wait_for_timeout(20)
    expect(change).to_be_focused()
    assert page.evaluate("document.querySelector('.scroll').scrollLeft") == scrolled > 0
    look(page, "interval")


def test_a_study_can_be_stopped_and_another_read(page, server, tmp_path):
    server.open(kettles(), tmp_path)
    page.get_by_role("link", name="Studies").click()
    click(page, "Start the stress test")
    expect(page.locator(".study progress")).to_be_visible()
    expect(page.get_by_role("button", name="Write the report")).to_have_attribute("aria-disabled", "true")
    expect(page.locator("#why-not")).to_contain_text("A study is running")
    click(page, "Stop")
    expect(page.locator(".study")).to_contain_text("Stopped")
    click(page, "Write the report")
    expect(page.locator(".study:not([data-stage=running])")).to_have_count(2)
    look(page, "studies")
    with page.expect_popup() as report:
        page.get_by_role("link", name="Open the report").click()
    expect(report.value.locator("h1")).to_have_text("Kettles")
    shutil.unpack_archive(downloaded(page, "Download", tmp_path / "results.zip"), tmp_path / "results")
    assert twin.load_results(tmp_path / "results").summary["planned_cost"] == pytest.approx(8200)
