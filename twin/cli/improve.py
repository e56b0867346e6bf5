"""`twin improve`: the design that does best in the twin."""

from typing import Annotated

from typer import Option

import twin
from twin.cli.options import CaseName, Gap, NoReport, Out, Overwrite, ScenarioNames, Scheduler, Seed, Workers
from twin.cli.studies import study

_KINDS = "sites, capacity, sourcing, stock, pool, modes, policy, or a site's name"
_POLICY = "Keep to this policy. By default the search starts from the case's, and may change it."


def improve(
    case: CaseName,
    target: Annotated[
        list[str] | None, Option(metavar="MEASURE=LIMIT", help="Repeatable, as in fill_rate=0.95.")
    ] = None,
    only: Annotated[list[str] | None, Option(metavar="WHAT", help=f"Decide only this. Repeatable: {_KINDS}.")] = None,
    keep: Annotated[list[str] | None, Option(metavar="WHAT", help="Leave this as it is. Names as for --only.")] = None,
    policy: Annotated[str | None, Option(metavar="NAME", help=_POLICY)] = None,
    budget: Annotated[int | None, Option(metavar="N", help="The most futures to simulate, over all designs.")] = None,
    cvar_weight: Annotated[float, Option(metavar="FRACTION", help="The weight on the worst futures.")] = 0.0,
    cvar_level: Annotated[float, Option(metavar="FRACTION", help="The worst futures lie beyond this quantile.")] = 0.95,
    scenario: ScenarioNames = None,
    seed: Seed = None,
    gap: Gap = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Search for the sites, capacity, stock and policy that do best in the twin, and write the improved case."""
    aim = {"target": target, "cvar_weight": cvar_weight, "cvar_level": cvar_level}
    search = {"only": only, "keep": keep, "policy": policy, "budget": budget, "scenario": scenario, "seed": seed}
    running = {"gap": gap, "workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    study(twin.improve, case, out, no_report, **aim, **search, **running)
