"""`twin run`, `plan`, `compare` and `stress`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import twin
from twin.cli.options import (
    CaseName,
    Gap,
    NoReport,
    Out,
    Overwrite,
    PolicyName,
    PolicyNames,
    Precision,
    Replications,
    ScenarioNames,
    Scheduler,
    Seed,
    Workers,
)
from twin.cli.output import free_folder, show


def _flag(name: str, text: str) -> Any:
    return Option(name, help=text)


def study(command: Callable[..., Any], case: str, out: Path | None, no_report: bool, **arguments: object) -> None:
    folder = out or free_folder(f"{Path(case).resolve().stem}-{command.__name__}")
    show(command(case, out=folder, report=not no_report, progress=True, **arguments), folder, report=not no_report)


def run(
    case: CaseName = "demo",
    policy: PolicyName = None,
    scenario: ScenarioNames = None,
    replications: Replications = None,
    precision: Precision = None,
    seed: Seed = None,
    gap: Gap = None,
    trace: Annotated[int | None, Option(metavar="N", help="Write every event of replication N, from 0.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Plan, simulate with replanning, and compare realized with planned cost."""
    futures = {"scenario": scenario, "replications": replications, "precision": precision, "seed": seed, "trace": trace}
    running = {"gap": gap, "workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    study(twin.run, case, out, no_report, policy=policy, **futures, **running)


def plan(
    case: CaseName,
    scenario: ScenarioNames = None,
    gap: Gap = None,
    export: Annotated[Path | None, Option(metavar="FILE", help="Also write the model as .mps or .lp.")] = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Find the cheapest plan for the forecast: sites, expansions, flows and stock."""
    study(twin.plan, case, out, no_report, scenario=scenario, gap=gap, export=export, overwrite=overwrite)


def compare(
    case: CaseName,
    option: Annotated[
        list[str] | None, Option(metavar="NAME", help="A scenario as a decision, to set against the case. Repeatable.")
    ] = None,
    policy: PolicyNames = None,
    scenario: Annotated[
        list[str] | None, Option(metavar="NAME", help="Repeat to compare in each; a+b combines.")
    ] = None,
    replications: Replications = None,
    precision: Precision = None,
    no_hindsight: Annotated[bool, _flag("--no-hindsight", "Leave out the hindsight solves, and so regret.")] = False,
    seed: Seed = None,
    gap: Gap = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Compare options, or else policies (by default all), on the same futures."""
    futures = {"scenario": scenario, "replications": replications, "precision": precision, "seed": seed}
    running = {"gap": gap, "workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    study(
        twin.compare,
        case,
        out,
        no_report,
        policies=policy,
        options=option,
        hindsight=not no_hindsight,
        **futures,
        **running,
    )


def stress(
    case: CaseName,
    policy: PolicyNames = None,
    start_day: Annotated[int, Option(metavar="DAY", help="The first day of each outage.")] = 0,
    days: Annotated[int | None, Option(metavar="N", help="The length of each outage. By default, 60.")] = None,
    site: Annotated[list[str] | None, Option(metavar="NAME", help="Take out only this site. Repeatable.")] = None,
    countries: Annotated[bool, _flag("--countries", "Also take out each country's sites together.")] = False,
    borders: Annotated[bool, _flag("--borders", "Also close each border that the plan crosses.")] = False,
    no_pairs: Annotated[bool, _flag("--no-pairs", "Leave out the search for the worst pair.")] = False,
    no_scenarios: Annotated[bool, _flag("--no-scenarios", "Leave out the case's named scenarios.")] = False,
    reverse: Annotated[
        str | None, Option(metavar="NAME", help="Find when this site's outage, or this disruption, breaks --target.")
    ] = None,
    vary: Annotated[str, Option(metavar="WHAT", help="What --reverse raises: days or severity_pct.")] = "days",
    target: Annotated[str, Option(metavar="MEASURE=LIMIT", help="The service target of --reverse.")] = "fill_rate=0.95",
    scenario: ScenarioNames = None,
    replications: Replications = None,
    seed: Seed = None,
    gap: Gap = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Take each site out in turn, and run the case's named scenarios."""
    outages = {"start_day": start_day, "days": days, "sites": site, "countries": countries, "borders": borders}
    parts = {
        "pairs": not no_pairs,
        "named_scenarios": not no_scenarios,
        "reverse": reverse,
        "vary": vary,
        "target": target,
    }
    futures = {"scenario": scenario, "replications": replications, "seed": seed}
    running = {"gap": gap, "workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    study(twin.stress, case, out, no_report, policies=policy, **outages, **parts, **futures, **running)
