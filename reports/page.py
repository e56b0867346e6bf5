"""The report: one self-contained page, with the workbook and the figures beside it."""

import os
import re
from html import escape
from itertools import chain
from pathlib import Path

import jinja2
import pandas as pd

from reports.drawing.chart import render
from reports.drawing.fonts import NO_FONT, font_warnings
from reports.drawing.style import house_style
from reports.findings import answer, details, heading, subject
from reports.findings.names import calendar_of
from reports.folder import SUMMARY, files_in, read_summary, replacing, write_summary
from reports.pages import compose, notes
from reports.record import Record
from reports.wording import count
from reports.workbook import write_workbook

PAGE = "report.html"
WORKBOOK = "tables.xlsx"
_NEVER_DRAWN = ("warnings", "notes", "command", "description", "settings")


def write_report(results: Record, folder: str | os.PathLike[str]) -> Path:
    """Write `report.html`, `tables.xlsx` and `figures/` in place of any earlier ones, and return the page's path."""
    folder = Path(folder).expanduser()
    saved = read_summary(folder) if (folder / SUMMARY).exists() else None
    listed = saved["contents"]["files"] if saved else []
    stale = [name for name in listed if name in (PAGE, WORKBOOK) or name.startswith("figures/")]
    letters = letters_in(results)
    for summary in filter(None, (results.summary, saved)):  # the fonts are those of the machine that draws
        others = [warning for warning in summary.get("warnings", []) if not warning.startswith(NO_FONT)]
        summary["warnings"] = [*others, *font_warnings(letters)]
    with replacing(folder, stale) as draft:
        (draft / PAGE).write_text(_html(results, letters, draft / "figures"), encoding="utf-8")
        write_workbook(results, draft / WORKBOOK)
        if saved:
            saved["contents"]["files"] = sorted({*listed} - {*stale} | {*files_in(draft)})
            write_summary(saved, draft)
    return folder / PAGE


def letters_in(results: Record) -> str:
    """Every letter that a label could hold."""
    letters = set(str({key: value for key, value in results.summary.items() if key not in _NEVER_DRAWN}))
    for part in chain.from_iterable(map(results.tables.parts, results.tables)):
        words = (cells for _, cells in part.items() if not pd.api.types.is_numeric_dtype(cells))
        letters.update(*(str(word) for cells in words for word in cells.unique()))
    return "".join(letters)


def _typeset(sentence: str) -> str:
    """The sentence as HTML, with commands set as code and each amount kept on one line."""
    commands = r"\btwin (stress|compare|sweep|fit warranty)\b( --[a-z-]+)?|(?<= )--[a-z-]+"
    text = re.sub(commands, r"<code>\g<0></code>", escape(sentence))
    text = re.sub(r"(?<=[ (])[+−](?=[^\w\s])", r"\g<0>&NoBreak;", text)
    return re.sub(r"(\d) (million|billion|trillion)\b", r"\1&nbsp;\2", text)


def _period_names(results: Record) -> list[str]:
    """What the slider shows."""
    if "plan_sites" not in results:
        return []
    calendar = calendar_of(results)
    names = [calendar.short(period) for period in range(1, calendar.periods + 1)]
    return names if calendar.start else [f"Period {name} of {calendar.periods}" for name in names]


def _html(results: Record, letters: str, figures: Path) -> str:
    summary, page = results.summary, compose(results)
    figures.mkdir()
    with house_style(letters):
        drawings = {chart.name: render(chart, figures) for chart in page.charts}
    loader = jinja2.PackageLoader("reports", "assets")
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    warnings = summary.get("warnings", [])
    return templates.get_template("report.html").render(
        page=page,
        drawings=drawings,
        period_names=_period_names(results),
        heading=heading(results),
        subject=subject(results),
        name=summary.get("name") or summary.get("source") or subject(results),
        scenario=None if summary.get("scenario") == "base" else summary.get("scenario"),
        description=summary.get("description"),
        answer=[_typeset(sentence) for sentence in answer(results)],
        details=[_typeset(sentence) for sentence in details(results)],
        warnings=warnings,
        warning_count=count(len(warnings), "warning"),
        assumptions=notes.assumptions(results),
        facts=notes.facts(results),
        settings=list(notes.settings(summary.get("settings", {}))),
        command=summary.get("command"),
    )
