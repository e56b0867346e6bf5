"""Warnings about what a study's numbers rest on."""

import numpy as np
import pandas as pd

from scenarios.network import Disruption, Network
from twin.studies.session import Session


def warn_of_failures(session: Session, replications: pd.DataFrame) -> None:
    if failed := int(replications["failed_replans"].sum()):
        session.warn(f"{failed} replans failed. Each time, the plan in force went on.")


def warn_of_stand_ins(session: Session, network: Network) -> None:
    """A share of no limit has to be a share of something else, and results can hang on that."""
    operations, arcs = network.operations, network.arcs
    for outage in filter(_is_partial, network.disruptions):
        at, own = operations.site[outage.sites[operations.site]], operations.capacity[outage.sites[operations.site]]
        sites = (np.isinf(network.sites.capacity[at]) & np.isinf(own)).any()
        if sites or (arcs.limits[outage.lanes[arcs.lane]] < 0).all(axis=1).any():
            session.warn(
                f'"{outage.row}" leaves {"a site without a capacity" if sites else "lanes"} partly running. The '
                "plan's busiest period stands in for the limit, so even a slight outage leaves no room for demand "
                f"above the forecast.{' Give the site a capacity.' if sites else ' Give the lanes a capacity.'}"
            )


def _is_partial(disruption: Disruption) -> bool:
    partial = disruption.severity < 1 or disruption.recovery_days > 0
    return disruption.kind == "outage" and disruption.severity > 0 and partial
