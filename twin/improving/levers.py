"""What may be decided in a case, and how it stands as given. No other file here reads the network's arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from optimizer.question.site_rules import site_rules
from optimizer.question.solution import Configuration
from scenarios.errors import InputError, suggest
from scenarios.network import Flags, Floats, Ints, Network
from scenarios.table import squeeze
from twin.improving.designs import LEVEL, POOL, Design, Key, Move
from twin.world.plan import Plan

KINDS = {
    "sites": ("open",), "capacity": ("added", "reserve"), "sourcing": ("split",), "stock": ("days", "level"),
    "pool": ("pool",), "modes": ("mode",), "policy": ("policy",),
}  # fmt: skip
_OTHER_NAMES = {
    "sites": ("site", "backup", "backups", "suppliers", "plants"),
    "capacity": ("reserve", "reserve_capacity", "expansions"),
    "sourcing": ("dual_sourcing",),
    "stock": ("safety_stock", "safety_days", "safety", "inventory"),
    "pool": ("exchange_pool", "exchange_pool_days"),
    "modes": ("mode",),
    "policy": ("policies", "replanning"),
}
_LARGE = 10_000  # arcs x periods, from which a solve takes seconds
_TINY = 1e-6


@dataclass(frozen=True)
class Scope:
    """What `--only` and `--keep` leave open."""

    kinds: frozenset[str]
    sites: frozenset[str]
    some_sites_only: bool = False

    @classmethod
    def parse(cls, network: Network, only: Sequence[str], keep: Sequence[str], keep_policy: bool) -> "Scope":
        names = network.sites.names
        (kinds, sites), (kept_kinds, kept_sites) = _named("--only", only, names), _named("--keep", keep, names)
        every = set(KINDS) - ({"policy"} if keep_policy else set()) - ({"pool", "policy"} if sites else set())
        scope = cls(
            frozenset((kinds or every) - kept_kinds), frozenset((sites or set(names)) - kept_sites), bool(sites)
        )
        if not scope.kinds:
            raise InputError(f"--only and --keep leave nothing to decide. Leave one of {', '.join(KINDS)} open.")
        return scope

    def allows(self, key: Key) -> bool:
        if not any(key.what in KINDS[kind] for kind in self.kinds):
            return False
        return key.where in self.sites if key.where else not (key == LEVEL and self.some_sites_only)


def _named(option: str, given: Sequence[str], sites: Sequence[str]) -> tuple[set[str], set[str]]:
    kinds = {squeeze(name): kind for kind, others in _OTHER_NAMES.items() for name in (kind, *others)}
    known = {squeeze(site): site for site in sites}
    words = [word.strip() for text in given for word in ([text] if squeeze(text) in known else text.split(","))]
    for word in words:
        if squeeze(word) not in kinds | known:
            hint = suggest(word, [*KINDS, *sites])
            raise InputError(f'{option}: "{word}" is neither a kind of decision nor a site. {hint}')
    is_site = {word: word in sites or squeeze(word) not in kinds for word in words}
    return {kinds[squeeze(w)] for w in words if not is_site[w]}, {known[squeeze(w)] for w in words if is_site[w]}


class Levers:
    """Of the case as given, and its first plan."""

    def __init__(self, network: Network, plan: Plan, scope: Scope) -> None:
        self.network, self.scope, self._plan = network, scope, plan
        self.sites, self.periods = network.sites.names, network.periods
        self.types: list[str] = network.sites.types
        self.layout = layout_of(plan)
        self.rules = site_rules(network, np.arange(self.periods + 1) * network.period_days, network.sites.existing)
        self.is_large = len(network.arcs.lane) * self.periods > _LARGE
        self._is_paper = network.settings.rules == "paper"

    def given(self, key: Key) -> Any:
        execution = self.network.settings.execution
        if key.what == "open":
            return tuple(self.layout.open[self.sites.index(key.where)].tolist())
        if key.what == "added":
            return tuple(self.layout.added[self.sites.index(key.where)].tolist())
        if key.what == "days":
            return float(self.network.operations.safety_days[self._operation[key.where, key.which]].max())
        if key.what in ("reserve", "split"):
            return 0.0
        return {LEVEL: execution.service_level_pct, POOL: execution.exchange_pool_days}.get(key)

    def value(self, design: Design, key: Key) -> Any:
        return self.given(key) if (own := design.get(key)) is None else own

    def change(self, design: Design, move: Move) -> Move:
        """What the move alters in the design, as far as the scope allows."""
        plain = {key: None if value == self.given(key) else value for key, value in move.items()}
        return {key: value for key, value in plain.items() if self.scope.allows(key) and value != design.get(key)}

    # Sites

    def layout_in(self, design: Design) -> Configuration:
        rows = {what: [self.value(design, Key(what, site)) for site in self.sites] for what in ("open", "added")}
        return Configuration(np.array(rows["open"], dtype=bool), np.array(rows["added"], dtype=float))

    def move_to(self, layout: Configuration) -> dict[Key, Any]:
        rows = {"open": layout.open, "added": np.round(layout.added * layout.open[:, -1:], 6)}
        return {Key(what, site): tuple(rows[what][at].tolist()) for what in rows for at, site in enumerate(self.sites)}

    def is_legal(self, layout: Configuration) -> bool:
        """A `status` written into a case overrides its calendar, so each rule is checked here first."""
        rules, sites, planning = self.rules, self.network.sites, self.network.settings.planning
        runs, grows = layout.open, layout.added > _TINY
        before = np.column_stack([sites.existing, runs[:, :-1]])
        broken = (
            (runs & ~rules["may_open"]) | (~runs & rules["must_open"])
            | (runs & ~before & ~rules["may_start"]) | (~runs & before & ~rules["may_stop"])
            | (layout.added > rules["expansion_limit"] + _TINY) | (layout.added < rules["expansion_minimum"] - _TINY)
            | (np.logical_or.accumulate(grows, axis=1) & ~runs)
        )  # fmt: skip
        counts = (
            ((runs != before).sum(axis=0) + grows.sum(axis=0), planning.max_changes_per_period),
            (runs[sites.is_plant].sum(axis=0), planning.max_open_plants),
            (runs[sites.is_warehouse].sum(axis=0), planning.max_open_warehouses),
        )
        changed = (runs != self.layout.open).any(axis=1) | (layout.added != self.layout.added).any(axis=1)
        return not broken[changed].any() and all(most is None or count.max() <= most for count, most in counts)

    def nearest_schedule(self, site: int, wanted: Flags) -> tuple[bool, ...]:
        """The site follows `wanted` as soon as its rules let it."""
        rules, runs, schedule = self.rules, bool(self.network.sites.existing[site]), []
        for period, wish in enumerate(wanted):
            wish = (wish or rules["must_open"][site, period]) and rules["may_open"][site, period]
            if rules["may_start" if wish else "may_stop"][site, period]:
                runs = bool(wish)
            schedule.append(runs)
        return tuple(schedule)

    def room_to_expand(self, site: int) -> Floats:
        return self.rules["expansion_limit"][site] * (not self._is_paper)

    @property
    def has_site_choices(self) -> bool:
        return bool((self.rules["may_open"] & ~self.rules["must_open"]).any() or self.rules["expansion_limit"].any())

    @property
    def busiest_period(self) -> float:
        """All demand in it, in the unit of capacity. No expansion need be larger."""
        return float(self.network.demand.sum(axis=0).max() * self.network.operations.capacity_use.max())

    def existed(self, site: str) -> bool:
        return bool(self.network.sites.existing[self.sites.index(site)])

    # Stock

    def stocks(self, plan: Plan) -> dict[Key, float]:
        """Where this plan could use safety stock, and the worth of what passes there, the largest first."""
        network, nodes = self.network, self.network.nodes
        flow, goods = plan.solution.flow.sum(axis=1), network.arcs.goods
        received = np.bincount(network.arcs.destination[goods], flow[goods], len(nodes.place))[: nodes.at_sites]
        units = np.bincount(nodes.operation, received * nodes.holds, len(self._operation))
        value = network.products.value
        worth = units * np.where(value > 0, value, value.max(initial=0) or 1.0)[network.operations.product]
        names = list(self._operation)
        order = np.argsort(-worth, kind="stable")
        return {Key("days", *names[at]): float(worth[at]) for at in order if units[at] > _TINY}

    def planned_stock(self) -> Floats:
        """The most [site] that the first plan holds."""
        stock = np.zeros((len(self.sites), self._plan.problem.steps))
        np.add.at(stock, self.network.node_site, self._plan.solution.stock)
        return np.maximum(stock.max(axis=1), 0)

    @property
    def has_noise(self) -> bool:
        """Whether futures differ in more than their disruptions."""
        uncertainty = self.network.settings.uncertainty
        random_claims = uncertainty.random_returns and self.has_claims
        return uncertainty.random_demand or random_claims or uncertainty.transit_spread_pct > 0

    @property
    def sold_products(self) -> Ints:
        return np.unique(self.network.market_product)

    @cached_property
    def has_claims(self) -> bool:
        claims = self.network.arcs.claims
        return claims.stop > claims.start

    # Capacity that plans leave free, and second sources

    def planned_capacity(self, key: Key, share: float) -> float:
        if key.what == "reserve":
            return float(self.network.sites.capacity[self.sites.index(key.where)].max() * (1 - share))
        return float(self._output[self._operation[key.where, key.which]].max() * (1 - share))

    def reserves(self) -> list[Key]:
        """The sites that the first plan nearly fills, and whose capacity is the same throughout."""
        network, capacity = self.network, self.network.sites.capacity
        used = np.zeros(capacity.shape)
        np.add.at(used, network.operations.site, self._output * network.operations.capacity_use)
        fits = (used > 0.8 * capacity).any(axis=1) & (capacity == capacity[:, :1]).all(axis=1)
        fits &= np.isinf(network.sites.planned_capacity).all(axis=1) & (not self._is_paper)
        return [Key("reserve", self.sites[at]) for at in np.flatnonzero(fits)]

    def main_sources(self) -> dict[Key, list[int]]:
        """Each product's main source, if it gives most of it, and the other sites that could; the largest first."""
        network, operations, made = self.network, self.network.operations, self._output.sum(axis=1)
        makes = np.bincount(network.nodes.operation, network.nodes.makes, len(made)) > 0
        free, names, found = np.isinf(operations.planned_capacity.min(axis=1)), list(self._operation), {}
        for at in np.argsort(-made, kind="stable"):
            alike = makes & (operations.product == operations.product[at])
            if made[at] > 0.6 * made[alike].sum() and alike.sum() > 1 and free[at] and not self._is_paper:
                found[Key("split", *names[at])] = [int(s) for s in operations.site[alike] if s != operations.site[at]]
        return found

    @cached_property
    def _output(self) -> Floats:
        """What the first plan makes or buys [operation, period]."""
        output, solution = np.zeros((len(self._operation), self.periods)), self._plan.solution
        np.add.at(output, (self.network.nodes.operation[:, None], solution.period), solution.make)
        return output

    # Modes

    def modes(self, plan: Plan) -> dict[Key, list[str]]:
        """The pairs of places that this plan uses and that several modes join, the busiest first."""
        network, lanes, goods = self.network, self.network.lanes, self.network.arcs.goods
        flow = np.bincount(network.arcs.lane[goods], plan.solution.flow[goods].sum(axis=1), len(lanes.mode))
        modes: dict[Key, list[str]] = {}
        for lane in np.argsort(-flow, kind="stable"):
            key = Key("mode", network.places[lanes.origin[lane]], network.places[lanes.destination[lane]])
            if lanes.mode[lane] and not lanes.is_return[lane] and (flow[lane] > _TINY or key in modes):
                modes.setdefault(key, []).append(lanes.mode[lane])
        return {key: names for key, names in modes.items() if len(names) > 1}

    def other_modes(self, key: Key, mode: str) -> list[str]:
        lanes, places = self.network.lanes, self.network.places
        joins = (lanes.origin == places.index(key.where)) & (lanes.destination == places.index(key.which))
        return [lanes.mode[at] for at in np.flatnonzero(joins) if lanes.mode[at] not in (mode, "")]

    @cached_property
    def _operation(self) -> dict[tuple[str, str], int]:
        operations, products = self.network.operations, self.network.products.names
        pairs = zip(operations.site, operations.product, strict=True)
        return {(self.sites[site], products[product]): at for at, (site, product) in enumerate(pairs)}


def layout_of(plan: Plan) -> Configuration:
    layout = plan.solution.sites_by_period
    return Configuration(layout.open, np.round(layout.added, 6))
