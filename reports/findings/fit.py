"""What a fit to history says. The fit words its own findings, since only it knows what the data could support."""

import pandas as pd

from reports.findings.evidence import table_of
from reports.kinds import Kind
from reports.record import Record
from reports.wording import known, number


def answer(results: Record) -> list[str]:
    return list(results.summary["findings"])


def key_table(results: Record) -> pd.DataFrame:
    rows = [
        (row.parameter, number(row.estimate, 4), _span(row.ci_low, row.ci_high))
        for row in table_of(results, "parameters").itertuples()
    ]
    return pd.DataFrame(rows, columns=["Parameter", "Estimate", "95% interval"])


def _span(low: float, high: float) -> str:
    if known(low):
        return f"{number(low)} to {number(high)}" if known(high) else f"{number(low)} or more"
    return f"up to {number(high)}" if known(high) else "not known"


KINDS = {
    "fit warranty": Kind("Failure law", answer, key_table),
    "fit demand": Kind("Demand forecast", answer, key_table),
}
