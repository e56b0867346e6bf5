"""The limits of a case that a plan keeps, but the twin may break."""

import pandas as pd

from reports.wording import listing, number
from scenarios.network import Flags, Network
from twin.estimates.means import Mean

CAP_TOLERANCE = 1e-3  # of the cap on CO2


def over_the_cap(network: Network, futures: pd.DataFrame, emitted: Mean | None = None) -> str:
    """In words, if the futures' mean CO2 is above the cap by more than a standard error. Otherwise nothing.

    `emitted` is a sharper estimate of that mean.
    """
    cap = network.settings.planning.max_co2_t
    if cap is None or "co2_t" not in futures:
        return ""
    plain = Mean.plain(futures["co2_t"].to_numpy(dtype=float))
    emitted = emitted or plain
    doubt = emitted.standard_error if emitted.futures > 1 else 0.0
    if min(plain.value, emitted.value - doubt) <= cap * (1 + CAP_TOLERANCE):
        return ""
    return f"emits {number(plain.value, 4)} t of CO2 against a cap of {number(cap, 4)} t (planning.max_co2_t)"


def too_many_open(network: Network, is_open: Flags) -> str:
    """In words, if more sites [S, T] run at once than the case allows. Otherwise nothing."""
    planning, sites = network.settings.planning, network.sites
    limits = {
        "plants": (planning.max_open_plants, sites.is_plant),
        "warehouses": (planning.max_open_warehouses, sites.is_warehouse),
    }
    return listing(
        f"runs more {kind} than planning.max_open_{kind}"
        for kind, (most, alike) in limits.items()
        if most is not None and is_open[alike].sum(axis=0).max() > most
    )
