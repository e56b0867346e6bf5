"""The covariance of an estimate, from the curvature of its log-likelihood."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from scenarios.network import Floats

_STEP = 1e-3
_LEAST_CURVATURE = 0.25


def covariance(log_likelihood: Callable[[Floats], float], summit: Floats) -> Floats:
    """The inverse of the observed information. A direction that the data do not fix gets a large, finite variance."""
    steps = _STEP * np.eye(len(summit))
    information = np.empty_like(steps)
    for i, j in combinations_with_replacement(range(len(summit)), 2):
        corners = [a * b * log_likelihood(summit + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1)]
        information[i, j] = information[j, i] = -sum(corners) / (4 * _STEP**2)
    curvatures, directions = np.linalg.eigh(information)
    return (directions / np.maximum(curvatures, _LEAST_CURVATURE)) @ directions.T
