"""The commands that work on files without solving anything."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.loading import load_case


def init(path: str | Path, *, source: str = "starter") -> Path:
    """Write a working case to start from: a workbook if `path` ends in .xlsx, and otherwise a folder."""
    return convert(source, path)


def check(case: str | Path | Case, *, scenario: str | Sequence[str] | None = None) -> Case:
    """Read a case, and raise one `InputError` with all its problems. Warnings are in the case's `notices`."""
    from twin.policies.naming import check_policies
    from twin.studies.session import names_in

    loaded = load_case(case)
    if problems := check_policies(loaded.settings.policies, loaded.settings.execution.policy):
        raise InputError(*problems)
    return loaded.with_scenario(*names_in(scenario))


def convert(case: str | Path | Case, path: str | Path) -> Path:
    """Write a case as a workbook if `path` ends in .xlsx, and otherwise as a folder."""
    return load_case(case).save(path)


def report(results: str | Path, *, out: str | Path | None = None, overwrite: bool = False) -> Path:
    """Redraw the report of saved results, in their own folder or with a copy of them in `out`. Return the page."""
    from reports.page import write_report
    from reports.results import load_results

    if not isinstance(results, str | PathLike):
        raise InputError(f"The results are {type(results).__name__}. Give their folder; or use Results.save.")
    saved = load_results(results)
    if out is None:
        return write_report(saved, Path(results))
    return saved.save(out, overwrite=overwrite) / "report.html"
