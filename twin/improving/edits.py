"""A design as changes to its case, and in a planner's words."""

from collections.abc import Collection, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from reports.wording import capital, count, listing, number, percent, runs
from scenarios.case import Case
from twin.improving.designs import LAYOUT, LEVEL, POLICY, POOL, Design, Key
from twin.improving.levers import Levers
from twin.policies.naming import policies_named
from twin.policies.words import in_words

Edit = dict[str, Any]
_SETTINGS = {LEVEL: "service_level_pct", POOL: "exchange_pool_days", POLICY: "policy"}


def edited(case: Case, levers: Levers, design: Design, held: Collection[str]) -> Case:
    """The case with the design in it. The `held` sites are fixed in every period, and the rest only where it says."""
    changes = [*_site_edits(levers, design, held), *_flow_edits(levers, design), *_stock_edits(design)]
    settings = {name: design.get(key) for key, name in _SETTINGS.items() if design.get(key) is not None}
    case = case.with_settings(execution=settings) if settings else case
    return case.with_changes(*changes) if changes else case


def _edit(table: str, column: str, value: Any, **where: Any) -> Edit:
    return {"table": table, "column": column, "where": where, "set": value}


def opening_stock_edit(product: str, units: float) -> Edit:
    return _edit("products", "opening_safety_stock", units, product=product)


def _site_edits(levers: Levers, design: Design, held: Collection[str]) -> Iterator[Edit]:
    layout, given, rules = levers.layout_in(design), levers.layout, levers.rules
    for at, site in enumerate(levers.sites):
        is_open, added, is_held = layout.open[at], layout.added[at], site in held
        decided = is_held or any(design.get(Key(what, site)) is not None for what in LAYOUT)
        free = rules["may_open"][at] & ~rules["must_open"][at] & decided
        less = (added < given.added[at]) | (is_held & (levers.room_to_expand(at) > added))
        columns = (
            ("status", np.where(is_open, "open", "closed"), free & (is_open | given.open[at] | is_held)),
            ("expansion_minimum", added, decided & (added > 0) & (levers.room_to_expand(at) > 0)),
            ("expansion_limit", added, less),
        )
        for column, values, written in columns:
            for value in dict.fromkeys(values[written].tolist()):
                periods = runs(np.flatnonzero(written & (values == value)) + 1).replace(" to ", "-").split(", ")
                yield _edit("sites", column, value, site=site, period=periods)


def _flow_edits(levers: Levers, design: Design) -> Iterator[Edit]:
    for key, share in design.only("reserve", "split"):
        table, product = ("sites", {}) if key.what == "reserve" else ("operations", {"product": key.which})
        units = float(f"{levers.planned_capacity(key, share):.4g}")
        yield _edit(table, "planned_capacity", units, site=key.where, **product)
    for key, mode in design.only("mode"):
        yield _edit("lanes", "capacity", 0, **{"from": key.where}, to=key.which, mode=levers.other_modes(key, mode))


def _stock_edits(design: Design) -> Iterator[Edit]:
    cells = sorted((key.which, days, key.where) for key, days in design.only("days"))
    products: dict[tuple[float, tuple[str, ...]], list[str]] = {}
    for (product, days), alike in groupby(cells, lambda cell: cell[:2]):
        products.setdefault((days, tuple(site for *_, site in alike)), []).append(product)
    for (days, sites), names in products.items():
        yield _edit("operations", "safety_days", days, site=list(sites), product=names)


def words(levers: Levers, design: Design) -> str:
    """All its changes, each a clause."""
    return "; ".join(capital(_part_words(levers, part)) for part in design.parts()) or "The case as given"


def _part_words(levers: Levers, part: Design) -> str:
    if part.only("days"):
        return _stock_words(part)
    return ", and ".join(_decision_words(levers, key, value) for key, value in reversed(part.decisions))


def _decision_words(levers: Levers, key: Key, value: Any) -> str:
    given = levers.given(key)
    match key.what:
        case "open":
            return _schedule_words(key.where, value, given, levers.existed(key.where))
        case "added":
            planned = f", not {_additions(given)}" if any(given) else ""
            return (
                f"add capacity at {key.where}: {_additions(value)}{planned}"
                if any(value)
                else f"do not expand {key.where}"
            )
        case "reserve":
            return f"keep {percent(value)} of {key.where}'s capacity in reserve"
        case "split":
            most = number(levers.planned_capacity(key, value), 4)
            return f"dual-source {key.which}: plan at most {most} a period from {key.where}"
        case "mode":
            return f"ship from {key.where} to {key.which} by {value} only"
        case "level":
            return f"size safety stock for a service level of {value:g}%, not {given:g}%"
        case "pool":
            return f"keep an exchange pool of {count(value, 'day')} of claims" if value else "drop the exchange pool"
    return in_words(policies_named([value], levers.network))[value]


def _schedule_words(site: str, schedule: tuple[bool, ...], given: tuple[bool, ...], existed: bool) -> str:
    if not any(schedule):
        return f"close {site}" if existed else f"do not open {site}"
    verb = f"keep {site} open" if existed else f"open {site}"
    return f"{verb} {_when(schedule)}" + (f", not {_when(given)}" if any(given) else "")


def _when(schedule: tuple[bool, ...]) -> str:
    periods = np.flatnonzero(schedule) + 1
    if len(periods) == len(schedule):
        return "throughout"
    if len(periods) == len(schedule) - periods[0] + 1:
        return f"from period {periods[0]}"
    return f"in period{'s' * (len(periods) > 1)} {runs(periods)}"


def _additions(added: tuple[float, ...]) -> str:
    return listing(f"{number(units)} in period {at}" for at, units in enumerate(added, 1) if units)


def _stock_words(part: Design) -> str:
    products = list(dict.fromkeys(key.which for key, _ in part))
    sites: dict[float, dict[str, None]] = {}
    for key, days in sorted(part, key=lambda decision: -decision[1]):
        sites.setdefault(days, {})[key.where] = None
    if len(products) > 1 and len(sites) > 1:
        places = listing(dict.fromkeys(key.where for key, _ in part))
        return f"hold {min(sites):g} to {max(sites):g} further days of safety stock of {listing(products)} at {places}"
    amounts = [f"{count(days, 'day')} at {listing(names, 12)}" for days, names in sites.items()]
    return f"hold further safety stock of {listing(products)}: {', '.join(amounts)}"
