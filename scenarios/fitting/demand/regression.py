"""Log-linear fits to the sales of many products at once, which work for a few units a year as for millions."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from scenarios.network import Floats

LEVEL_VARIANCE = 0.05
"""Sales of mean m are weighted as if their variance were in proportion to m + LEVEL_VARIANCE m^2."""

_PERSISTENCES = np.array([0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98])
_RIDGE = 0.05  # keeps a season without any sales from having a factor of 0
_MOST_STEPS = 25


@dataclass(frozen=True, eq=False)
class Regression:
    """Weights [product, term], their covariance, and twice the negative log-likelihood [product] up to a constant."""

    weights: Floats
    covariance: Floats
    deviance: Floats


def regress(sold: Floats, expected: Floats, terms: Floats) -> Regression:
    """Fit sold = expected * exp(constant + terms @ weights), with errors that follow an AR(1) process.

    Errors that persist are the rival explanation: against independent ones, any drift would pass for a trend.
    """
    terms, seen = np.c_[np.ones(len(terms)), terms], expected > 0
    size, count = terms.shape[1], np.maximum(seen.sum(axis=1), 1)
    ridge = np.diag(np.r_[1e-9, np.full(size - 1, _RIDGE)])
    weights, means = _most_likely(sold, expected, terms, ridge)
    residuals = deviance_residuals(sold, means)
    residuals = (residuals - (residuals.sum(axis=1) / count)[:, None]) * seen
    follows = seen & np.roll(seen, 1, axis=1) & (np.arange(len(terms)) > 0)

    def whitened(values: Floats, keep: Floats) -> Floats:
        return np.where(follows, values - keep * np.roll(values, 1, axis=-1), values * np.sqrt(1 - keep**2))

    variances = np.array([(whitened(residuals, keep) ** 2).sum(axis=1) for keep in _PERSISTENCES]) / count
    deviances = count * np.log(np.maximum(variances, 1e-6)) - np.log(1 - _PERSISTENCES[:, None] ** 2)
    best = deviances.argmin(axis=0)
    # Residuals persist less than the errors, by about this much.
    keep = np.minimum(_PERSISTENCES[best] + size * (1 + _PERSISTENCES[best]) / count, _PERSISTENCES[-2])[:, None]
    design = whitened(terms.T[:, None] * np.sqrt(means / (1 + LEVEL_VARIANCE * means)), keep)
    information = design.transpose(1, 0, 2) @ design.transpose(1, 2, 0) + ridge
    variance = variances[best, np.arange(len(best))] * count / np.maximum(count - size - 1, 1)
    covariance = np.linalg.inv(information) * variance[:, None, None]
    return Regression(weights[:, 1:], covariance[:, 1:, 1:], deviances.min(axis=0))


def _most_likely(sold: Floats, expected: Floats, terms: Floats, ridge: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the negative binomial likelihood. Gives the weights and the fitted means."""
    size = terms.shape[1]
    pairs = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)
    weights = np.zeros((len(sold), size))
    weights[:, 0] = np.log((sold.sum(axis=1) + 1e-9) / (expected.sum(axis=1) + 1e-9))
    for _ in range(_MOST_STEPS):
        means = expected * np.exp(weights @ terms.T)
        damping = 1 / (1 + LEVEL_VARIANCE * means)
        slope = ((sold - means) * damping) @ terms - weights @ ridge
        bend = ((means * (1 + LEVEL_VARIANCE * sold) * damping**2) @ pairs).reshape(-1, size, size) + ridge
        step = np.linalg.solve(bend, slope[..., None])[..., 0]
        reach = np.abs(step @ terms.T).max(axis=1, keepdims=True)
        weights += step / np.maximum(reach, 1)
        if reach.max() < 1e-3:
            break
    return weights, expected * np.exp(weights @ terms.T)


def deviance_residuals(sold: Floats, means: Floats) -> Floats:
    """Near to the errors of the logarithm where sales are large, and still finite where they are 0."""
    size = 1 / LEVEL_VARIANCE
    halves = special.rel_entr(sold, np.maximum(means, 1e-300)) - special.rel_entr(sold + size, means + size)
    return np.sign(sold - means) * np.sqrt(2 * np.maximum(halves, 0))
