"""The arguments and options that mean the same in every command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_POLICIES = "static, reroute, periodic, triggered or hedged, with settings as in periodic:every=2, or FILE.py:Class"

CaseName = Annotated[str, Argument(metavar="CASE", help="A folder, a workbook, or a built-in case: demo or starter.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Where results go. By default, a new folder in results/.")]
NoReport = Annotated[bool, Option("--no-report", help="Write the tables alone, without the report or its extra runs.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace other results that are in --out.")]
Seed = Annotated[int | None, Option(metavar="N", min=0, help="The seed of the random futures.")]
Replications = Annotated[int | None, Option(metavar="N", min=1, help="How many futures to simulate.")]
Workers = Annotated[int | None, Option(metavar="N", min=1, help="Local processes. By default, one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")]
Gap = Annotated[float | None, Option(metavar="FRACTION", help="Accept a plan proven to be this close to the optimum.")]
PolicyName = Annotated[
    str | None, Option("--policy", metavar="NAME", help=f"One of {_POLICIES}. By default the case's, or periodic.")
]
PolicyNames = Annotated[list[str] | None, Option("--policy", metavar="NAME", help=f"Repeatable: {_POLICIES}.")]
ScenarioNames = Annotated[
    list[str] | None, Option("--scenario", metavar="NAME", help="A scenario of the case, or calm. Repeat to combine.")
]
Precision = Annotated[
    float | None,
    Option(metavar="FRACTION", help="Add futures until each interval's half-width is this share of the mean cost."),
]
