"""Units in use, by the day of their delivery. The work grows with days and markets, never with units."""

import numpy as np

from scenarios.failure import FailureLaw
from scenarios.network import Floats, Ints

_BLOCK_DAYS = 64


class Cohorts:
    """One product's deliveries to each market, under one failure law. A unit delivered on day d has age k on d + k."""

    def __init__(self, law: FailureLaw | None, base: Floats, horizon_days: int) -> None:
        """`base` [market, age] holds the working units at the start of day 0."""
        self._past = base.shape[1]
        ages = np.arange(self._past + horizon_days + 2)
        self._claimed = np.zeros(len(ages)) if law is None else law.claimed_by(ages)
        self._ever = 0.0 if law is None else float(law.claimed_by(law.warranty_days))
        self._covered = 0 if law is None else min(law.warranty_days, len(ages) - 1)
        self._falling_due = np.diff(self._claimed)[: self._covered][::-1].copy()  # oldest first, as the rows are
        self._rows = np.zeros((self._past + horizon_days, len(base)))
        self._rows[: self._past] = (base / np.maximum(1 - self._claimed[: self._past], 1e-12)).T[::-1]

    def add(self, day: int | slice, units: Floats) -> None:
        self._rows[self._past :][day] = units

    def expected_claims(self, day: int) -> Floats:
        end = self._past + day
        span = min(end, self._covered)
        return self._falling_due[self._covered - span :] @ self._rows[end - span : end]

    def expected_between(self, today: int, edges: Ints) -> Floats:
        """Claims [market, interval] between successive `edges`, from the units delivered before today."""
        first = max(self._past + today - self._covered, 0)
        delivered = np.arange(first, self._past + today) - self._past
        claimed = self._claimed[np.maximum(edges - 1 - delivered[:, None], 0)]
        return self._rows[first : self._past + today].T @ np.diff(claimed, axis=1)

    def working(self, today: int) -> Floats:
        """The units that are expected to have made no claim by the start of today."""
        return self._surviving(today, self._past + today)[1]

    def still_to_claim(self, today: int) -> Floats:
        end = self._past + today
        span = min(end, self._covered)
        return (self._ever - self._claimed[:span][::-1]) @ self._rows[end - span : end]

    def recall(self, today: int, lookback_days: int, share: Floats) -> Floats:
        """Take a share [market] of the latest deliveries out of use, and return how many working units that is."""
        rows, working = self._surviving(today, lookback_days)
        rows *= 1 - share
        return working * share

    def outlook(self) -> tuple[Floats, Floats, Floats]:
        """For each day and market: the expected claims, the units at risk, and those whose warranty then ends."""
        days = len(self._rows) - self._past
        claims = self._expected_daily(days)
        expiring, source = np.zeros_like(claims), np.arange(days) + self._past - self._covered
        expiring[source >= 0] = self._rows[source[source >= 0]] * (1 - self._claimed[self._covered])
        change = self._rows[self._past :] - claims - expiring
        at_risk = self._surviving(0, self._covered)[1] + np.cumsum(np.vstack([0 * change[:1], change[:-1]]), axis=0)
        return claims, at_risk, expiring

    def _expected_daily(self, days: int) -> Floats:
        """`expected_claims` for every day, a block of days at a time."""
        covered, markets = self._covered, self._rows.shape[1]
        band = np.zeros((_BLOCK_DAYS, covered + _BLOCK_DAYS))
        for row in range(_BLOCK_DAYS):
            band[row, row : row + covered] = self._falling_due
        rows = np.concatenate([np.zeros((covered, markets)), self._rows, np.zeros((_BLOCK_DAYS, markets))])[
            self._past :
        ]
        return np.concatenate([band @ rows[day : day + band.shape[1]] for day in range(0, days, _BLOCK_DAYS)])[:days]

    def _surviving(self, today: int, span: int) -> tuple[Floats, Floats]:
        end = self._past + today
        rows = self._rows[max(end - span, 0) : end]
        return rows, (1 - self._claimed[: len(rows)][::-1]) @ rows
