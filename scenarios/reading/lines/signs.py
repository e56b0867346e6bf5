"""Which way the quantities of an export point. A list of goods movements gives an issue a minus sign."""

import numpy as np

from scenarios.network import Floats
from scenarios.reading.cells import as_text
from scenarios.reading.periods import is_date
from scenarios.reading.sheets import filled_sample
from scenarios.table import Findings, listing

_SAMPLE_ROWS = 200
_MOST_REVERSED = 0.5  # of the units issued; more than that are receipts


def are_issues(dates: np.ndarray, quantities: np.ndarray) -> bool:
    """Whether these raw columns begin as a list of goods issues does: with days, and mostly with minus signs."""
    texts = [as_text(cell) for cell in quantities[:_SAMPLE_ROWS]]
    negative = sum(text.startswith(("-", "\u2212", "(")) or text.endswith("-") for text in texts)
    return 2 * negative > len(texts) and all(map(is_date, filled_sample(dates[:_SAMPLE_ROWS])))


def issues_are_negative(quantity: Floats, source: str, rows: np.ndarray, findings: Findings, table: str) -> bool:
    """Whether the signs must be turned, as most lines are negative and the rest can be their reversals."""
    negative, positive = quantity < 0, quantity > 0
    issued, received = -quantity[negative].sum(), quantity[positive].sum()
    is_usual = negative.sum() > positive.sum()
    if is_usual and received <= _MOST_REVERSED * issued:
        findings.notice(
            f"{source}: {negative.sum():,} of {len(quantity):,} quantities are negative, as goods issues are, so all "
            "signs are turned." + (f" The {positive.sum():,} positive lines count as reversals." * bool(positive.any()))
        )
        return True
    if is_usual or issued >= received > 0:
        findings.problem(
            f"{source} row {listing(rows[negative])}: the signs look reversed, or issues are mixed with receipts: "
            f"{issued:,.0f} units are negative and {received:,.0f} positive. Turn the signs, or keep only the lines "
            "of goods that were sold.",
            table,
        )
    return False
