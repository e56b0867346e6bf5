"""What a fit hands back."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass
class Notes:
    """Sentences for the user, gathered while a history is read and fitted."""

    warnings: list[str] = field(default_factory=list)
    defaults: list[str] = field(default_factory=list)  # what was assumed
    reading: list[str] = field(default_factory=list)  # how the file was read
    spare_columns: list[str] = field(default_factory=list)  # headings of text that plays no role, to offer as a mend


@dataclass(frozen=True, eq=False)
class Outcome:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def parameter_table(estimates: dict[str, tuple[float, float, float]]) -> pd.DataFrame:
    rows = [(name, *interval) for name, interval in estimates.items()]
    return pd.DataFrame(rows, columns=["parameter", "estimate", "ci_low", "ci_high"])
