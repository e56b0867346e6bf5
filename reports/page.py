"""The report: one self-contained page, with the workbook and the figures beside it."""

import os
from pathlib import Path

from reports.folder import SUMMARY, files_in, read_summary, replacing, write_summary
from reports.results import Results
from reports.workbook import write_workbook

PAGE = "report.html"
WORKBOOK = "tables.xlsx"


def write_report(results: Results, folder: str | os.PathLike[str]) -> Path:
    """Write `report.html`, `tables.xlsx` and `figures/` in place of any earlier ones, and return the page's path."""
    folder = Path(folder).expanduser()
    saved = read_summary(folder) if (folder / SUMMARY).exists() else None
    listed = saved["contents"]["files"] if saved else []
    stale = [name for name in listed if name in (PAGE, WORKBOOK) or name.startswith("figures/")]
    with replacing(folder, stale) as draft:
        (draft / PAGE).write_text('<!doctype html><meta charset="utf-8">' + results._repr_html_(), encoding="utf-8")
        write_workbook(results, draft / WORKBOOK)
        if saved:
            saved["contents"]["files"] = sorted({*listed} - {*stale} | {*files_in(draft)})
            write_summary(saved, draft)
    return folder / PAGE
