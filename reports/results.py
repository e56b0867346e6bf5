"""What a command gives: a summary and tables, which can be shown, saved and loaded again."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from reports.csv_tables import read_table, write_table
from reports.findings import answer, heading, key_table, kinds
from reports.folder import (
    SUMMARY,
    SaveError,
    files_in,
    interrupted,
    plain,
    read_summary,
    recover,
    replacing,
    write_summary,
)
from reports.record import Record
from reports.saved_cases import CASES, cases_among, digests_of, edited_files, set_aside
from reports.spool import LazyTables, Spool
from scenarios.errors import InputError, TwinError

_IDENTITY = {"kind": "command", "fingerprint": "case", "seed": "seed"}
_REPORT = ("report.html", "tables.xlsx")


@dataclass(frozen=True, repr=False, eq=False)
class Results(Record):
    """The `summary`, the `tables` as data frames and the `case` as it was used. `results["name"]` is a table."""

    def __repr__(self) -> str:
        table = key_table(self)
        shown = [] if table.empty else [table.to_string(index=False)]
        return "\n\n".join([heading(self), "\n".join(answer(self)), *shown, f"Tables: {', '.join(self.tables)}"])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(sentence)}</p>" for sentence in answer(self))
        names = ", ".join(f"<code>{escape(name)}</code>" for name in self.tables)
        table = key_table(self).to_html(index=False, border=0)
        # The classes keep a notebook from setting the text between two dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:48em"><h3>{escape(heading(self))}</h3>'
            f"{sentences}{table}<p>Tables: {names}</p></div>"
        )

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, overwrite: bool = False) -> Path:
        """Write the summary, tables and case, and with `report` the page, workbook and figures. Returns the folder.

        Earlier results of the same command, case and seed are replaced; any others only with `overwrite`. So are
        those whose case was edited, and then that case is kept beside the new one.
        """
        folder = Path(folder).expanduser()
        earlier, edited = _earlier_files(folder, self.summary, overwrite)
        with replacing(folder, earlier) as draft:
            types = {name: write_table(self.tables.parts(name), draft / f"{name}.csv") for name in self.tables}
            for name in CASES:
                if (case := getattr(self, name)) is not None:
                    case.save(draft / name)
            files = files_in(draft)
            _protect_others(folder, [*files, *(_REPORT if report else ())], earlier, overwrite)
            contents = {"tables": types, "files": files, "digests": digests_of(draft, files)}
            if edited:
                self.summary["warnings"] = [*self.summary.get("warnings", []), *set_aside(folder, edited, draft)]
            write_summary({"format": 1, **self.summary, "contents": contents}, draft)
        if report:  # Drawn last, so that no failure here can cost the numbers of a long run.
            from reports.page import write_report

            try:
                write_report(self, folder)
            except SaveError as error:
                raise TwinError(
                    f"The results are saved in {folder}, in place of any earlier ones, but their report is not: "
                    f"{error.reason}. Free some space, or close programs that have its files open. Then draw it with "
                    "`twin report` and that folder."
                ) from error
        return folder


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read the results that a command or `Results.save` wrote."""
    folder = Path(folder).expanduser()
    if folder.name in (SUMMARY, *_REPORT) and folder.is_file():
        folder = folder.parent
    if interrupted(folder):
        recover(folder)
    summary = read_summary(folder)
    contents, spool = summary.pop("contents"), Spool()
    tables = LazyTables({
        name: read_table(folder / f"{name}.csv", types, spool) for name, types in contents["tables"].items()
    })  # fmt: skip
    if not (cases := cases_among(contents["files"])):
        return Results(summary, tables)
    if "digests" in contents and (edited := edited_files(folder, contents)):
        notice = f"Edited since these results were made, which do not reflect it: {', '.join(edited)}."
        summary["warnings"] = [*summary.get("warnings", []), notice]
    from scenarios.loading import load_saved_case

    try:
        return Results(summary, tables, **{name: load_saved_case(folder / name) for name in cases})
    except InputError as error:
        notice = f"The case saved with these results cannot be read: {error.problems[0]}"
        return Results({**summary, "warnings": [*summary.get("warnings", []), notice]}, tables)


def check_destination(folder: str | os.PathLike[str], summary: dict[str, Any], *, overwrite: bool = False) -> None:
    """Refuse now, before a long run, a folder in which results with this summary could not be saved."""
    folder = Path(folder).expanduser()
    earlier, _ = _earlier_files(folder, summary, overwrite)
    names = list(_REPORT)
    if (kind := kinds().get(summary.get("kind", ""))) and kind.tables:
        names += ["case/case.yaml", *(f"{name}.csv" for name in kind.tables)]
        names += ["improved/case.yaml"] * (summary["kind"] == "improve")
    _protect_others(folder, names, earlier, overwrite)


def _earlier_files(folder: Path, summary: dict[str, Any], overwrite: bool) -> tuple[list[str], list[str]]:
    """The files of the results in `folder`, provided that they may be replaced, and those that a user has edited."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, and results need a folder. Choose another with --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: no permission to write here. Choose another folder with --out.")
    if interrupted(folder):
        recover(folder)
    if not (folder / SUMMARY).exists():
        return [], []
    mend = "Choose another folder with --out, or replace them with --overwrite."
    try:
        earlier = read_summary(folder)
    except InputError as error:
        if overwrite:
            return [], []
        raise InputError(f"{folder} holds results that this LoopTwin cannot read. {mend}") from error
    different = [word for key, word in _IDENTITY.items() if key in summary and earlier.get(key) != plain(summary[key])]
    if different and not overwrite:
        what = f'twin {earlier["kind"]} on "{earlier.get("name", "")}"'
        seed = f", seed {earlier.get('seed')}" if "seed" in different else ""
        raise InputError(f"{folder} holds results of a different {' and '.join(different)} ({what}{seed}). {mend}")
    if (edited := edited_files(folder, earlier["contents"])) and not overwrite:
        raise InputError(
            f"{folder}: {', '.join(edited)} was edited after the results there were saved, and saving again would "
            "replace it. Choose another folder with --out, or use --overwrite, which keeps a copy of the edited case."
        )
    return [*earlier["contents"]["files"], *edited], edited


def _protect_others(folder: Path, names: Iterable[str], ours: list[str], overwrite: bool) -> None:
    taken = [name for name in names if name not in ours and (folder / name).exists()]
    for case in cases_among(taken):
        raise InputError(
            f"{folder / case} holds a case that no earlier results account for, and results keep theirs there. "
            "Move it, or choose another folder with --out."
        )
    if taken and not overwrite:
        raise InputError(
            f"{folder} already has {', '.join(taken)}, which no earlier results there account for. "
            "Choose another folder with --out, or replace them with --overwrite."
        )
