"""Random streams, keyed by seed, replication and source, so that no draw depends on a policy or on another source."""

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np


@dataclass(frozen=True)
class Streams:
    seed: int
    replication: int
    purpose: str = "trial"  # futures that a plan is built from never coincide with those that judge it

    def of(self, *source: str | int) -> np.random.Generator:
        digest = blake2b(repr((self.purpose, *source)).encode(), digest_size=16).digest()
        return np.random.default_rng([self.seed, self.replication, int.from_bytes(digest, "little")])


def lognormal_factor(normal: np.ndarray, spread: float) -> np.ndarray:
    """Standard normal draws as lognormal ones with mean 1 and standard deviation `spread`."""
    variance = np.log1p(spread**2)
    return np.exp(np.sqrt(variance) * normal - variance / 2)
