"""The failure law, shared by the plan's forecast of returns and the twin's claims."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class FailureLaw:
    """The age at which a unit first fails. Only a `defective_share` of the units ever does.

    For `lognormal`, `scale_days` is the median and `shape` the standard deviation of the logarithm.
    """

    shape: float
    scale_days: float
    warranty_days: int
    family: Literal["weibull", "lognormal"] = "weibull"
    defective_share: float = 1.0

    def failed_by(self, age_days: ArrayLike) -> NDArray[np.float64]:
        """The share of units that have failed by an age, in or out of warranty."""
        scaled = np.asarray(age_days, dtype=float) / self.scale_days
        with np.errstate(divide="ignore", over="ignore"):
            if self.family == "weibull":
                return self.defective_share * -np.expm1(-(scaled**self.shape))
            from scipy.special import ndtr  # slow to import, and most cases do without it

            return self.defective_share * ndtr(np.log(scaled) / self.shape)

    def claimed_by(self, age_days: ArrayLike) -> NDArray[np.float64]:
        """The share of units that have made a claim by an age. A unit delivered on day d has age k on day d + k."""
        return self.failed_by(np.clip(np.asarray(age_days), 0, self.warranty_days))

    def claims_from(self, base: NDArray[np.float64], days: NDArray[np.int64]) -> NDArray[np.float64]:
        """Expected claims [market, interval] between successive `days`, from working units [market, age] at day 0."""
        ages = np.flatnonzero(base.any(axis=0))
        surviving = 1 - self.claimed_by(ages)
        shares = np.diff(self.claimed_by(ages[:, None] + days), axis=1)
        return base[:, ages] @ (shares / np.maximum(surviving, 1e-300)[:, None])

    def claim_shares(self, edges: NDArray[np.int64]) -> NDArray[np.float64]:
        """The share [sale step, claim step] of a step's evenly spread sales that comes back in each step."""
        days = np.arange(edges[0], edges[-1])
        daily = np.diff(self.claimed_by(edges - 1 - days[:, None]), axis=1)
        return np.add.reduceat(daily, edges[:-1] - edges[0]) / np.diff(edges)[:, None]
