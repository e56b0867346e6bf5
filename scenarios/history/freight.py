"""Freight rates for lanes that have none, fitted on the distance and weight of those that have."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.history.rates import Rates
from scenarios.history.shipments import LANE
from scenarios.network import Floats, Ints

_ENOUGH_DISTANCES = 3  # for lanes of one kind to get a line of their own


@dataclass(frozen=True)
class FreightFit:
    """A unit costs (a + b km) + (c + d km) kg, with its own a, b, c and d for each kind of lane."""

    rates: Rates
    weights: Floats  # [product]; 0 where weights are not all known, or all the same
    pooled: Floats
    by_kind: dict[int, Floats]
    error: float  # on the known lanes, as a share of their freight

    def parts(self, origin: Ints, destination: Ints, km: Floats) -> tuple[Floats, Floats]:
        """The rate for a unit and for a kg. NaN where it depends on a distance that is not known."""
        kinds, index = np.unique(_kinds(self.rates, origin, destination), return_inverse=True)
        a, b, c, d = np.array([self.by_kind.get(kind, self.pooled) for kind in kinds.tolist()]).reshape(-1, 4)[index].T
        return a + np.where(b > 0, b * km, 0), c + np.where(d > 0, d * km, 0)

    def of(self, flows: pd.DataFrame, km: Floats) -> Floats:
        for_unit, for_kg = self.parts(flows["origin"].to_numpy(), flows["destination"].to_numpy(), km)
        return for_unit + for_kg * self.weights[flows["product"]]


def billed_rates(flows: pd.DataFrame) -> pd.DataFrame:
    """The mean `rate` that was paid on each lane for each product, and the `units` behind it."""
    sums = flows.groupby([*LANE, "product"], as_index=False)[["billed", "billed_units"]].sum()
    sums = sums[(sums["billed_units"] > 0) & (sums["billed"] >= 0)]
    return sums[[*LANE, "product"]].assign(rate=sums["billed"] / sums["billed_units"], units=sums["billed_units"])


def fit_freight(known: pd.DataFrame, rates: Rates) -> FreightFit:
    """`known` has origin, destination, product, km, rate and units. Busier lanes count for more."""
    weights = rates.products["weight_kg"]
    if np.isnan(weights).any() or len(np.unique(weights[known["product"]])) < 2:
        weights = np.zeros(len(weights))
    known = known[known["km"].notna()] if known["km"].notna().any() else known.assign(km=0.0)
    km, rate, units = (known[column].to_numpy() for column in ("km", "rate", "units"))
    kg = weights[known["product"]]
    terms = np.column_stack([np.ones(len(km)), km, kg, kg * km])
    kinds = _kinds(rates, known["origin"].to_numpy(), known["destination"].to_numpy())
    pooled, by_kind, fitted = _line(terms, rate, units), {}, np.zeros(len(km))
    for kind in np.unique(kinds).tolist():
        own = kinds == kind
        enough = len(np.unique(km[own].round())) >= _ENOUGH_DISTANCES
        line = _line(terms[own], rate[own], units[own]) if enough else pooled
        level = (terms[own] @ line) @ units[own]
        by_kind[kind] = line * (rate[own] @ units[own] / level if level else 0)
        fitted[own] = terms[own] @ by_kind[kind]
    paid = rate @ units
    return FreightFit(rates, weights, pooled, by_kind, float(np.abs(fitted - rate) @ units / paid) if paid else 0.0)


def _kinds(rates: Rates, origin: Ints, destination: Ints) -> Ints:
    types = rates.places.types
    return types[origin] * (types.max() + 1) + types[destination]


def _line(terms: Floats, rate: Floats, units: Floats) -> Floats:
    """Least squares with no negative term. One distance alone cannot show a fixed part, so all goes by the km."""
    from scipy.optimize import nnls

    if not len(rate):
        return np.zeros(4)
    if terms[:, 1].any() and np.ptp(terms[:, 1]) < 1:
        terms = terms * [0, 1, 0, 1]
    weight, size = units**0.25, np.maximum(terms.max(axis=0), 1e-12)
    line = nnls(terms / size * weight[:, None], rate * weight)[0]
    return np.where(line > 1e-9 * line.max(), line, 0) / size
