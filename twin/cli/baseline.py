"""`twin baseline`."""

import twin
from twin.cli.options import CaseName, Gap, NoReport, Out, Overwrite, ScenarioNames
from twin.cli.studies import study


def baseline(
    case: CaseName,
    scenario: ScenarioNames = None,
    gap: Gap = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Cost last year's shipments, hold them against the books, and find what a plan would have saved."""
    study(twin.baseline, case, out, no_report, scenario=scenario, gap=gap, overwrite=overwrite)
