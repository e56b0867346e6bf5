import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from matplotlib.image import imread

from reports import page, workbook
from reports.findings import answer
from reports.page import write_report
from reports.results import load_results
from tests.reports import illustrative
from tests.reports.illustrative import AWKWARD, Shape

RUN = illustrative.run(Shape(names=AWKWARD, plants=3, warehouses=5))
RUN.summary["warnings"] = ["The solver <b>warned</b>."]
SMALL = illustrative.sweep(Shape(periods=1))
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)

PROBE = """<script>
const boxes = (svg) => [...svg.querySelectorAll("text")].map((t) => [t.textContent, t.getBoundingClientRect()]);
const cross = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
  && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.3 * Math.min(a.height, b.height);
const shown = [...document.querySelectorAll("svg")].filter((svg) => svg.getBoundingClientRect().width);
const states = () => [...document.querySelectorAll("#map svg:first-child .live")]
  .filter((mark) => mark.style.display !== "none").map((mark) => mark.textContent);
const last = states(), slider = document.querySelector(".periods input");
slider.value = 1;
slider.dispatchEvent(new Event("input"));
document.body.dataset.probe = JSON.stringify({
  last, first: states(), figures: shown.length, scripts: document.scripts.length, text: document.body.innerText,
  sideways: document.documentElement.scrollWidth > document.documentElement.clientWidth,
  smallest: Math.min(...shown.flatMap(boxes).map(([, box]) => Math.max(box.height, 0))),
  overlaps: shown.map(boxes).flatMap((all) => all.flatMap(([a, one], i) =>
    all.slice(0, i).filter(([, other]) => cross(one, other)).map(([b]) => [a, b]))),
});
</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return RUN.save(tmp_path_factory.mktemp("run"))


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")
@pytest.mark.parametrize("width", [1280, 500])
def test_the_page_works_in_a_browser(folder, tmp_path, width):
    probed = tmp_path / "probed.html"
    probed.write_text((folder / "report.html").read_text("utf-8").replace("</body>", PROBE + "</body>"), "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    command = [
        BROWSER,
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        f"--window-size={width},900",
        probed.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r'data-probe="([^"]*)"', dom)[1]))
    assert seen["figures"] == len(list((folder / "figures").iterdir()))
    assert seen["overlaps"] == [] and not seen["sideways"] and seen["smallest"] >= 5
    assert seen["scripts"] == 2  # The slider's and the probe's: no name became one.
    assert AWKWARD[0] in seen["text"] and "The solver <b>warned</b>." in seen["text"]
    assert f"{AWKWARD[1]}: not open" in seen["first"] and f"{AWKWARD[1]}: not open" not in seen["last"]
    assert f"{AWKWARD[1]}: opened by the plan" in seen["last"]


def test_the_page_is_self_contained_and_complete(folder):
    source = (folder / "report.html").read_text("utf-8")
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:href|src)="([^"]*)"', source))
    identifiers = re.findall(r' id="([^"]*)"', source)
    assert len(identifiers) == len(set(identifiers))
    assert set(re.findall(r'(?:href="|url\()#([^")]*)', source)) <= set(identifiers)
    text = html.unescape(re.sub(r"<[^>]*>", "", source)).replace("\xa0", " ").replace("\u2060", "")
    for expected in [*answer(RUN), *RUN.summary["defaults"], RUN.summary["command"], "looptwin 0.1.0", AWKWARD[1]]:
        assert expected in text
    assert not re.search(r"\b(nan|None|inf)\b", text[text.index(answer(RUN)[0]) :])


def test_nothing_in_a_figure_file_touches_its_edge(folder):
    for path in (folder / "figures").iterdir():
        pixels = imread(path)
        assert pixels.min() < 0.5, path.name
        assert min(edge.min() for edge in (pixels[:12], pixels[-12:], pixels[:, :12], pixels[:, -12:])) == 1, path.name


def test_the_workbook_holds_every_table_with_names_as_text(folder):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert book.sheetnames == ["Answer", *RUN.tables]
    names = [cell for (cell,) in book["places"].iter_rows(min_row=2, max_row=9, max_col=1)]
    assert [(cell.value, cell.data_type) for cell in names] == [(name, "s") for name in AWKWARD]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    futures = {column[0].value: column[1:] for column in book["replications"].iter_cols()}
    assert [cell.value for cell in futures["total_cost"]] == pytest.approx(list(RUN["replications"].total_cost))
    assert futures["fill_rate"][0].number_format == "0.00%"


def test_a_long_ledger_goes_into_the_workbook_as_its_mean(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 1000)
    workbook.write_workbook(RUN, tmp_path / "tables.xlsx")
    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None, engine="calamine")
    assert "ledger" not in sheets and "only in ledger.csv" in sheets["Answer"].to_csv()
    assert sheets["mean ledger"].cost.sum() == pytest.approx(RUN.summary["realized_cost"]["mean"])


def test_a_report_is_redrawn_from_the_folder_alone(tmp_path):
    direct = (SMALL.save(tmp_path / "direct") / "report.html").read_bytes()
    later = SMALL.save(tmp_path / "later", report=False)
    assert write_report(load_results(later), later).read_bytes() == direct
    SMALL.save(later, report=False)
    assert sorted(path.name for path in later.iterdir()) == ["summary.json", "sweep.csv", "sweep_sites.csv"]


def test_a_failure_to_draw_keeps_the_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "render", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        SMALL.save(tmp_path)
    assert load_results(tmp_path)["sweep"].equals(SMALL["sweep"])


def test_a_sweep_without_any_plan_still_has_a_page(tmp_path):
    nothing = replace(SMALL, tables={"sweep": SMALL["sweep"].head(1)})
    assert "No feasible plan was found" in write_report(nothing, tmp_path).read_text("utf-8")
