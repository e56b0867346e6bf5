"""What a disruption's target, product and mode stand for."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.kinds import KINDS
from scenarios.network import Flags, Lanes
from scenarios.resolve.names import TYPES, Names, split_prefix, unknown_name
from scenarios.resolve.scope import Scope, by_name
from scenarios.table import show

_BOTH_WAYS = ("<>", "<->", "↔")
_ARROW = re.compile(r"\s*(<>|<->|↔|->|→|>)\s*")


class Fault(Exception):
    """A column, and what is wrong with it."""


@dataclass(frozen=True, eq=False)
class _Meaning:
    """One thing that a word in a target may stand for."""

    kind: str  # site, market, country, product, type, origin or all
    spelling: str
    places: Flags
    products: Flags | bool = True


@dataclass(frozen=True, eq=False)
class Strike:
    meanings: tuple[_Meaning, ...]
    places: Flags
    lanes: Flags
    products: Flags
    origin: int | None = None

    def same_as(self, other: "Strike") -> bool:
        return all(
            np.array_equal(getattr(self, part), getattr(other, part)) for part in ("places", "lanes", "products")
        )


def _meanings(scope: Scope, text: str) -> list[_Meaning]:
    places = scope.places
    everywhere = np.ones(len(places.types), dtype=bool)
    if not text:
        return [_Meaning("all", "", everywhere)]
    prefix, rest = split_prefix(text)
    if prefix == "origin" and (code := places.countries.find(rest)) is not None:
        return [_Meaning("origin", text, places.country == code)]
    found = []
    for reading in places.readings(text):
        spelling = places.spelled_out(reading)
        found.append(_Meaning(split_prefix(spelling)[0], spelling, places.members(reading)))
    if (code := places.countries.find(text)) is not None:
        found.append(_Meaning("country", f"country:{places.countries.labels[code]}", places.country == code))
    if (code := scope.products.find(text)) is not None:
        only = np.arange(len(scope.products)) == code
        found.append(_Meaning("product", f"product:{scope.products.labels[code]}", everywhere, only))
    return found


def unknown_names(scope: Scope, modes: Names, target: str, product: str) -> Iterator[tuple[str, str]]:
    """Each word that names nothing, as a column and what is wrong. This holds whatever else is wrong with the case."""
    places = scope.places
    if product and scope.products.find(product) is None:
        yield "product", scope.products.unknown(product)
    if modes.find(target) is not None:
        return
    for text in [text for text in _readings(scope, target)[0][::2] if not _meanings(scope, text)]:
        if split_prefix(text)[0] == "origin":
            yield "target", places.countries.unknown(split_prefix(text)[1])
        else:
            known = [*places.labels, *places.countries.labels, *scope.products.labels, *TYPES]
            yield "target", unknown_name("site, market, country or product", text, known)


def strike_of(scope: Scope, lanes: Lanes, carries_goods: Flags, row: dict[str, Any]) -> Strike:
    """For a row without `unknown_names`. Raises a `Fault` if it strikes nothing, or has several meanings."""
    places, kind = scope.places, row["kind"]
    products = by_name(scope.products)(row["product"]) if row["product"] else np.ones(len(scope.products), bool)
    target, of_mode = _mode(scope, lanes, row)
    parts, ends = _ends(scope, target)
    if any(meanings[0].kind == "origin" for meanings in ends):
        options = _by_origin(scope, lanes, kind, parts, ends, products)
    elif len(ends) == 1:
        on_lanes = not KINDS[kind].places or of_mode is not None
        options = [_around(scope, lanes, kind, on_lanes, meaning, products) for meaning in ends[0]]
    else:
        both_ways = parts[1] in _BOTH_WAYS
        options = [_between(lanes, kind, (start, end), both_ways, products) for start in ends[0] for end in ends[1]]
    possible = np.ones_like(carries_goods) if of_mode is None else of_mode
    if kind == "tariff":
        possible = possible & carries_goods & (places.country[lanes.origin] != places.country[lanes.destination])
    options = [replace(option, lanes=option.lanes & possible) for option in options]
    options = [option for option in options if (option.places.any() or option.lanes.any()) and option.products.any()]
    if not options:
        mend = _what_it_strikes(kind) if of_mode is None else "Name lanes that have its mode, or their ends."
        raise Fault("target", f"{show(target)} has nothing that {kind} can strike. {mend}")
    if not all(option.same_as(options[0]) for option in options):
        arrow = f" {parts[1]} " if parts[1:] else ""
        spellings = [arrow.join(meaning.spelling for meaning in option.meanings) for option in options]
        raise Fault("target", f"{show(target)} has more than one meaning. Write {' or '.join(spellings)}.")
    return options[0]


def _mode(scope: Scope, lanes: Lanes, row: dict[str, Any]) -> tuple[str, Flags | None]:
    """The target, and the lanes of the row's mode if it has one. A mode may also stand as the whole target."""
    modes, target, mode = Names("mode", filter(None, lanes.mode)), row["target"], row["mode"]
    if not mode and modes.find(target) is not None and not _meanings(scope, target):
        target, mode = "", target
    if not mode:
        return target, None
    if not KINDS[row["kind"]].lanes:
        raise Fault("mode", f"only lanes have a mode, and {row['kind']} strikes none. Leave it blank.")
    if (code := modes.find(mode)) is None:
        raise Fault("mode", modes.unknown(mode))
    return target, np.array(lanes.mode, dtype=object) == modes.labels[code]


def _readings(scope: Scope, target: str) -> list[list[str]]:
    """The target as one word, or as two with an arrow between. Names may hold arrows too, so each arrow is tried.

    Only the readings with the fewest unknown words are returned.
    """
    arrows = [] if _meanings(scope, target) else list(_ARROW.finditer(target))
    readings = [[target[: arrow.start()], arrow[1], target[arrow.end() :]] for arrow in arrows] or [[target]]
    faults = [(sum(not _meanings(scope, word) for word in parts[::2]), "" in parts) for parts in readings]
    return [parts for parts, count in zip(readings, faults, strict=True) if count == min(faults)]


def _ends(scope: Scope, target: str) -> tuple[list[str], list[list[_Meaning]]]:
    """The target's words and arrow, and the meanings of each word."""
    parts, *others = _readings(scope, target)
    ends = [_meanings(scope, part) for part in parts[::2]]
    if not all(ends):
        raise Fault("target", f"{show(target)} is a mode, and the row has one already. Leave one of the two blank.")
    if others:
        spelled = f" {parts[1]} ".join(meanings[0].spelling for meanings in ends)
        raise Fault("target", f"{show(target)} has more than one meaning. Mark its two ends, as in {spelled}.")
    return parts, ends


def _by_origin(
    scope: Scope, lanes: Lanes, kind: str, parts: list[str], ends: list[list[_Meaning]], products: Flags
) -> list[Strike]:
    """Goods of one origin are struck on whichever lane takes them in. Paper rules only know where a lane starts."""
    made, sinks = ends[0][0], ends[1] if ends[1:] else _meanings(scope, "")
    if kind != "tariff" or sinks[0].kind == "origin" or set(parts[1:2]) & set(_BOTH_WAYS):
        raise Fault("target", "only a tariff follows the origin of goods, and one way. Write it as in origin:CN > US.")
    origin = None if scope.is_paper else int(scope.places.country[made.places][0])
    abroad = ~made.places[lanes.destination] & (made.places[lanes.origin] | (origin is not None))
    nowhere = np.zeros_like(made.places)
    return [
        Strike((made, sink), nowhere, abroad & sink.places[lanes.destination], products, origin)
        for sink in sinks
        if sink.kind != "product"
    ]


def _what_it_strikes(kind: str) -> str:
    if not KINDS[kind].places:
        return f"Name lanes that exist{' and carry new goods across a border' * (kind == 'tariff')}, or their ends."
    nouns = " or ".join(KINDS[kind].places)
    return f"Name a {nouns}, or a country that has one{', or lanes that exist' * KINDS[kind].lanes}."


def _around(scope: Scope, lanes: Lanes, kind: str, on_lanes: bool, meaning: _Meaning, products: Flags) -> Strike:
    places, struck = np.zeros_like(meaning.places), np.zeros_like(lanes.is_return)
    if not on_lanes:
        places = meaning.places & np.isin(scope.places.types, [TYPES.index(name) for name in KINDS[kind].places])
    elif kind == "tariff" and meaning.kind == "country":
        struck = meaning.places[lanes.destination]
    else:
        struck = meaning.places[lanes.origin] | meaning.places[lanes.destination]
    return Strike((meaning,), places, struck, products & meaning.products)


def _between(lanes: Lanes, kind: str, ends: tuple[_Meaning, _Meaning], both_ways: bool, products: Flags) -> Strike:
    start, end = ends
    struck = start.places[lanes.origin] & end.places[lanes.destination]
    if both_ways:
        struck |= end.places[lanes.origin] & start.places[lanes.destination]
    possible = KINDS[kind].lanes and "product" not in (start.kind, end.kind)
    return Strike(ends, np.zeros_like(start.places), struck & possible, products)
