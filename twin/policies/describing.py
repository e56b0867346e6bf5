"""What a replan changes, in a planner's words."""

from typing import NamedTuple

import numpy as np

from optimizer.answer.timetable import Timetable
from optimizer.question.arrays import summed_by
from optimizer.question.losses import worth_of_a_sale
from reports.periods import Calendar
from reports.wording import count, listing
from scenarios.network import Floats, Ints, Network

_MOST_PHRASES = 5
_NOTICEABLE = 0.02  # of what a destination gets in a day, or of a market's orders


class _Change(NamedTuple):
    weight: float  # the worth of the units concerned
    words: str


def site_changes(network: Network, before: dict[str, np.ndarray], after: dict[str, np.ndarray]) -> list[str]:
    """The openings, closings and expansions that are new, and those that were called off."""
    verbs, phrases = {"opened": "open", "closed": "close", "expanded": "expand"}, []
    calendar = Calendar(network.periods, network.settings.period_days, network.settings.start_date)
    for change, verb in verbs.items():
        for site, period in np.argwhere(~np.isclose(before[change], after[change], atol=1e-3)).tolist():
            amount = f" by {after[change][site, period]:,.0f}" if change == "expanded" else ""
            what = f"{verb} {network.sites.names[site]}"
            phrase = f"{what}{amount}" if after[change][site, period] else f"do not {what}"
            phrases.append((period, f"{phrase} in {calendar.name(period + 1)}"))
    return [phrase for _, phrase in sorted(phrases)]


def flow_changes(network: Network, old: Timetable, new: Timetable) -> list[str]:
    """The largest changes of source, mode and service, the weightiest first.

    Volumes that only follow the forecast are no decision, so sources are compared by their shares.
    """
    changes = sorted([*_new_sources(network, old, new), *_unserved(network, old, new)], reverse=True)
    changes += _held_back(network, old, new)
    phrases = [change.words for change in changes[:_MOST_PHRASES]]
    if len(changes) > _MOST_PHRASES:
        phrases.append(f"make {count(len(changes) - _MOST_PHRASES, 'smaller change')}")
    return phrases


def _new_sources(network: Network, old: Timetable, new: Timetable) -> list[_Change]:
    arcs, nodes, used = network.arcs, network.nodes, np.union1d(old.arcs, new.arcs)
    chooser = np.where(used < arcs.goods.stop, arcs.destination[used], len(nodes.place) + arcs.origin[used])
    chooser = np.unique(chooser, return_inverse=True)[1]

    def shares(timetable: Timetable) -> tuple[Floats, Floats]:
        """Each arc's share [arc, day] of what its destination gets, or its claims' origin sends; and that whole."""
        sent = np.zeros((len(used), len(new.sent)))
        sent[np.searchsorted(used, timetable.arcs)] = timetable.sent[new.first_day - timetable.first_day :].T
        whole = summed_by(chooser, chooser.max(initial=0) + 1, sent)[chooser]
        return sent / np.maximum(whole, 1e-9), whole

    (before, _), (after, volume) = shares(old), shares(new)
    moved = np.where(after - before > _NOTICEABLE, after - before, 0.0) * volume * ~arcs.internal[used, None]
    groups: dict[tuple[int, str, bool, bool], list[int]] = {}
    for row in np.flatnonzero(moved.sum(axis=1) >= 0.5).tolist():
        arc = used[row]
        is_claim, to_market = bool(arc >= arcs.goods.stop), bool(arc >= arcs.supply.stop)
        site = nodes.place[(arcs.destination if is_claim else arcs.origin)[arc]]
        groups.setdefault((int(site), network.lanes.mode[arcs.lane[arc]], is_claim, to_market), []).append(row)
    worth = worth_of_a_sale(network)[nodes.product[arcs.origin[used]]]
    return [
        _Change(
            float(moved[rows].sum(axis=1) @ worth[rows]),
            _source_words(network, used[rows], moved[rows].sum()) + _when(moved[rows].sum(axis=0) > 0, new.first_day),
        )
        for rows in groups.values()
    ]


def _source_words(network: Network, arcs: Ints, units: float) -> str:
    """For arcs of one kind and mode that leave one site, or take claims to one."""
    nodes, first = network.nodes, arcs[0]

    def places(ends: Ints) -> str:
        return listing([network.places[place] for place in np.unique(nodes.place[ends[arcs]])], 3)

    origin, destination = places(network.arcs.origin), places(network.arcs.destination)
    names = [network.products.names[product] for product in np.unique(nodes.product[network.arcs.origin[arcs]])]
    goods, mode = f"{units:,.0f} {listing(names, 3)}", network.lanes.mode[network.arcs.lane[first]]
    by = f" by {mode}" * bool(mode)
    if first >= network.arcs.goods.stop:
        return f"send the claims on {goods} from {origin} to {destination}{by}"
    if mode.casefold() == "air":
        return f"fly {goods} from {origin} to {destination}"
    if first >= network.arcs.supply.stop:
        return f"serve {destination} with {goods} from {origin}{by}"
    if network.sites.is_supplier[nodes.place[network.arcs.origin[first]]]:
        return f"buy {goods} from {origin} for {destination}{by}"
    return f"supply {destination} with {goods} from {origin}{by}"


def _unserved(network: Network, old: Timetable, new: Timetable) -> list[_Change]:
    """Orders that are newly given up, and those that are served after all."""
    since, worth, changes = new.first_day - old.first_day, worth_of_a_sale(network), []
    more = new.short.sum(axis=0) - old.short[since:].sum(axis=0)
    noticeable = np.maximum(_NOTICEABLE * new.demand.max(axis=0), 0.5)
    for units, phrase in ((more, "give up {} orders for {} in {}"), (-more, "serve {} more orders for {} in {}")):
        for product in np.unique(network.market_product[units > noticeable]).tolist():
            nodes = np.flatnonzero((units > noticeable) & (network.market_product == product))
            markets = listing([network.markets[market] for market in network.node_market[nodes]], 3)
            words = phrase.format(f"{units[nodes].sum():,.0f}", network.products.names[product], markets)
            changes.append(_Change(float(units[nodes].sum() * worth[product]), words))
    return changes


def _held_back(network: Network, old: Timetable, new: Timetable) -> list[_Change]:
    more = (new.waiting - old.waiting[new.first_day - old.first_day :]).sum(axis=1)
    if not (days := more > max(new.demand.sum(axis=1).max(), 0.5)).any():
        return []
    return [_Change(0.0, f"keep up to {more.max():,.0f} more orders waiting{_when(days, new.first_day)}")]


def _when(days: np.ndarray, today: int) -> str:
    first = int(days.argmax())
    return f" for {count(int(days.sum()), 'day')}" + f" from day {today + first}" * (first > 0)
