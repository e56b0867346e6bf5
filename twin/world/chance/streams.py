"""Random streams, keyed by seed, replication and source, so that no draw depends on a policy or on another source.

Markets, products and lanes are keyed by name. So two variants of a network meet the same luck wherever they agree.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from twin.world.compiling import compiled

Keys = NDArray[np.uint64]


@dataclass(frozen=True)
class Streams:
    seed: int
    replication: int
    purpose: str = "trial"  # futures that a plan is built from never coincide with those that judge it

    def of(self, *source: str | int) -> np.random.Generator:
        digest = blake2b(repr((self.purpose, *source)).encode(), digest_size=16).digest()
        return np.random.default_rng([self.seed, self.replication, int.from_bytes(digest, "little")])

    def keys(self, source: str, names: Keys) -> Keys:
        """A key for `uniform` and `normal`, for each of the names."""
        return names ^ keys_of([(int(self.seed), int(self.replication), self.purpose, source)])

    def each(self, source: str, names: Keys) -> Iterator[np.random.Generator]:
        """A stream for each of the names. One generator is keyed anew, which is ten times as quick as making one."""
        bits = np.random.Philox(0)
        generator, state = np.random.Generator(bits), bits.state
        for key in self.keys(source, names):
            state["state"]["key"][0] = key
            bits.state = state
            yield generator


def keys_of(names: Iterable[object]) -> Keys:
    return np.frombuffer(b"".join(blake2b(repr(name).encode(), digest_size=8).digest() for name in names), "<u8")


def lognormal_factor(normal: np.ndarray, spread: float) -> np.ndarray:
    """Standard normal draws as lognormal ones with mean 1 and standard deviation `spread`."""
    variance = np.log1p(spread**2)
    return np.exp(np.sqrt(variance) * normal - variance / 2)


@compiled
def uniform(key: np.uint64, number: int) -> float:
    """A stream's draw of this number, between 0 and 1, whatever was drawn before: Steele, Lea and Flood's SplitMix."""
    bits = key + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def normal(key: np.uint64, number: int) -> float:
    """By Box and Muller's method, from the draws 2 x number and the next."""
    return math.sqrt(-2 * math.log(uniform(key, 2 * number))) * math.cos(2 * math.pi * uniform(key, 2 * number + 1))
