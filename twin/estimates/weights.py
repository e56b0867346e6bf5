"""From runs to a mean: a weighted regression on luck, read off where all luck is as expected.

The weights depend on the futures alone and never on the costs. So the mean of a sum is the sum of the means, and two
policies that meet the same futures are weighted alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.network import Floats, Ints
from twin.estimates.means import Mean

_RIDGE = 1e-8  # only to settle controls that repeat each other
_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Control:
    """Something of which the true mean is known."""

    source: str
    excess: Floats  # [run], over that mean
    step: float  # how far one more run, unlike all those seen, could move its average


class Weights:
    """The first `futures` runs are the ordinary ones. Each later run is a variant of one of them, its `future`.

    The error is the jackknife's, which leaves out a future with all its variants and fits again. So it includes the
    error of the fit.
    """

    def __init__(self, futures: int, future: Ints, weight: Floats, controls: Sequence[Control]) -> None:
        self._futures, self._future, self._weight = futures, future, weight / weight.sum()
        self._controls = [control for control in controls if _varies(control)]
        self._scale = np.sqrt([self._weight @ control.excess**2 for control in self._controls])
        columns = [control.excess / scale for control, scale in zip(self._controls, self._scale, strict=True)]
        self._design = np.column_stack([np.ones(len(future)), *columns])
        self._moments = (self._design.T * self._weight) @ self._design + np.diag([0, *[_RIDGE] * len(columns)])
        self._readings = self._without_each_future() if futures > 1 else np.zeros((1, len(self._moments)))

    def mean(self, values: Floats) -> Mean:
        """The mean of one value for each run."""
        terms = self._design * (self._weight * (values - values[0]))[:, None]
        by_future = np.zeros_like(self._readings)
        np.add.at(by_future, self._future, terms)
        total = terms.sum(axis=0)
        level, *slopes = np.linalg.solve(self._moments, total)
        left_out = (self._readings * (total - by_future)).sum(axis=1)
        doubts: dict[str, float] = {}
        for control, slope in zip(self._controls, slopes / self._scale, strict=True):
            doubts[control.source] = doubts.get(control.source, 0) + float(slope * control.step)
        influence = (self._futures - 1) * (left_out.mean() - left_out)
        return Mean(float(values[0] + level), influence, values[: self._futures], doubts)

    def _without_each_future(self) -> Floats:
        """[future, column]: what turns the other futures' sums into the fit's value at expected luck."""
        size, readings = len(self._moments), []
        for first in range(0, self._futures, _BLOCK):
            own = np.zeros((min(_BLOCK, self._futures - first), size, size))
            runs = np.flatnonzero((self._future >= first) & (self._future < first + _BLOCK))
            rows = self._design[runs]
            np.add.at(own, self._future[runs] - first, np.einsum("r,ri,rj->rij", self._weight[runs], rows, rows))
            readings.append(np.linalg.inv(self._moments - own)[:, 0])
        return np.concatenate(readings)


def _varies(control: Control) -> bool:
    return bool(np.ptp(control.excess) > 1e-9 * max(np.abs(control.excess).max(), abs(control.step)))
