"""`twin init`, `check`, `convert` and `report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import twin
from twin.cli.options import CaseName, Overwrite, ScenarioNames
from twin.cli.output import notify, say
from twin.provenance import command_line

NewCase = Annotated[Path, Argument(metavar="PATH", help="A new folder, or a workbook if it ends in .xlsx.")]


def init(
    path: NewCase,
    source: Annotated[
        str, Option("--from", metavar="NAME", help="The built-in case to copy: starter or demo.")
    ] = "starter",
) -> None:
    """Write a small working case to start from."""
    written = twin.init(path, source=source)
    say(f"Wrote {written}. Put your own figures in it, then: {command_line('run', str(path), {})}")


def check(case: CaseName, scenario: ScenarioNames = None) -> None:
    """Report every problem in a case, without solving."""
    from scenarios.resolve import network_of
    from scenarios.table import Note

    checked = twin.check(case, scenario=scenario)
    network = network_of(checked)
    notify(f"{'Note' if isinstance(notice, Note) else 'Warning'}: {notice}" for notice in checked.notices)
    types = network.sites.types
    counts = {
        **({"supplier": types.count("supplier")} if "supplier" in types else {}),
        "plant": types.count("plant"),
        "warehouse": types.count("warehouse"),
        "market": len(network.markets),
        "product": len(network.products.names),
        "lane": int((network.lanes.origin != network.lanes.destination).sum()),
        "period": network.periods,
    }
    listed = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    say(f"{checked.settings.name} is valid: {listed}, and demand for {network.demand.sum():,.0f} units.")


def convert(case: CaseName, path: NewCase) -> None:
    """Turn a folder into a workbook, or a workbook into a folder."""
    say(f"Wrote {twin.convert(case, path)}.")


def report(
    results: Annotated[Path, Argument(metavar="RESULTS", help="A folder of saved results.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write a copy of the results and the report here.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Redraw the report from saved results, without solving."""
    from reports.drawing.fonts import NO_FONT
    from reports.folder import read_summary

    page = twin.report(results, out=out, overwrite=overwrite)
    notify(f"Warning: {warning}" for warning in read_summary(page.parent)["warnings"] if warning.startswith(NO_FONT))
    say(f"Report: {page}")
