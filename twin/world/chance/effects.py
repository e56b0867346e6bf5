"""What incidents do to the network. The twin reads it for its days, and the planner for each step of its problem."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.kinds import KINDS
from scenarios.network import Floats, Ints, Network
from scenarios.striking import Blow, Lever, Pull
from twin.world.chance.incidents import Incident

_ADDED = ("extra_days", "extra_duty")


@dataclass(frozen=True, eq=False)
class Effects:
    """Each step's mean over its days. On a day, the shares and factors of incidents multiply; days and duty add up.

    A lever that nothing pulls is a read-only view of one number, and takes no memory.
    """

    operation_share: Floats  # [O, T] of its capacity that a site has left for a product
    site_share: Floats  # [S, T], from outages of all products
    arc_share: Floats  # [A, T], from outages of lanes alone
    extra_days: Floats
    freight_factor: Floats
    extra_duty: Floats
    production_factor: Floats  # [O, T]
    demand_factor: Floats  # [K, T]
    struck: dict[Lever, Ints]  # the rows that may differ from the usual, for each lever that is pulled


def turning_days(network: Network, incidents: Iterable[Incident], first: int, last: int) -> Ints:
    """The edges, from `first` to `last`, of the spans within which neither a period nor an incident turns."""
    days = {first, last, *range(0, last, network.period_days)}
    for incident in incidents:
        days.update((incident.start, *range(incident.start + incident.days, min(incident.end, last) + 1)))
    return np.array(sorted(day for day in days if first <= day <= last))


def effects_of(
    network: Network, incidents: Iterable[Incident], edges: Ints, only: Sequence[Lever] | None = None
) -> Effects:
    """The joint effect in the steps between `edges`, which are days. Past the horizon, the last period goes on."""
    edges = np.asarray(edges)
    incidents = [incident for incident in incidents if incident.start < edges[-1] and incident.end > edges[0]]
    spans = turning_days(network, incidents, int(edges[0]), int(edges[-1]))
    period = np.minimum(spans[:-1] // network.period_days, network.periods - 1)
    pulled: dict[Lever, list[tuple[Pull, slice]]] = {}
    for incident in incidents:
        during = slice(*np.searchsorted(spans[:-1], (incident.start, incident.end)))
        blow = Blow(network, incident.disruption, incident.strength(spans[during]), period[during])
        for pull in KINDS[incident.disruption.kind].pulls(blow):
            if len(pull.rows) and (only is None or pull.lever in only):
                pulled.setdefault(pull.lever, []).append((pull, during))

    levers: dict[str, Floats] = {}
    struck: dict[Lever, Ints] = {}
    for lever, size in _sizes(network).items():
        usual, shape = float(lever not in _ADDED), (size, len(edges) - 1)
        if lever in pulled:
            struck[lever], by_span = _together(pulled[lever], len(period), lever in _ADDED)
            levers[lever] = np.ones(shape) if usual else np.zeros(shape)
            levers[lever][struck[lever]] = _means(by_span, spans, edges)
        else:
            levers[lever] = np.broadcast_to(usual, shape)
    return Effects(**levers, struck=struck)


def demand_factors(network: Network, incidents: Iterable[Incident], edges: Ints) -> Floats:
    """What surges and slumps multiply demand [K, step] by."""
    return effects_of(network, incidents, edges, only=("demand_factor",)).demand_factor


def _sizes(network: Network) -> dict[Lever, int]:
    operations, arcs = len(network.operations.site), len(network.arcs.lane)
    return {
        "operation_share": operations,
        "site_share": len(network.sites.names),
        "arc_share": arcs,
        "extra_days": arcs,
        "freight_factor": arcs,
        "extra_duty": arcs,
        "production_factor": operations,
        "demand_factor": network.nodes.at_markets,
    }


def _together(pulls: list[tuple[Pull, slice]], spans: int, added: bool) -> tuple[Ints, Floats]:
    """The rows that are struck, and their values [row, span]."""
    rows = np.unique(np.concatenate([pull.rows for pull, _ in pulls]))
    values, join = np.full((len(rows), spans), float(not added)), np.add if added else np.multiply
    for pull, during in pulls:
        at = np.searchsorted(rows, pull.rows), during
        values[at] = join(values[at], pull.by)
    return rows, values


def _means(by_span: Floats, spans: Ints, edges: Ints) -> Floats:
    pieces = np.union1d(spans, edges)
    by_piece = by_span[:, np.searchsorted(spans, pieces[:-1], side="right") - 1]
    if len(pieces) == len(edges):
        return by_piece
    return np.add.reduceat(by_piece * np.diff(pieces), np.searchsorted(pieces, edges[:-1]), axis=1) / np.diff(edges)
