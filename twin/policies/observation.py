"""What a policy sees: copies of the present and the past, with no way back to the world or its future."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.question.arrays import summed_by
from scenarios.network import Floats
from twin.world.books.open_work import open_claims
from twin.world.chance.effects import demand_factors
from twin.world.state import BENCH
from twin.world.world import World


@dataclass(frozen=True)
class KnownDisruption:
    """A disruption in force."""

    name: str
    kind: str
    target: str
    severity: float
    """Today's, as a fraction. It falls during recovery."""
    start_day: int
    estimated_end_day: int
    """The planner's estimate of the first day without it, recovery included."""


@dataclass(frozen=True)
class PlannedChange:
    """A site change that the plan in force has yet to make."""

    site: str
    change: str
    """`opened`, `closed` or `expanded`."""
    day: int
    added: float
    committed: bool
    """It is under way, and no replan can undo it."""


class Observation:
    """The morning of `day`. Tables are data frames with a row for each site or market and a column for each product."""

    day: int
    period: int
    """From 1."""
    period_days: int
    horizon_days: int
    last_replan_day: int | None
    disruption_news: bool
    """A disruption began or started to ease today."""
    disruptions: tuple[KnownDisruption, ...]
    open_sites: tuple[str, ...]
    projects: tuple[PlannedChange, ...]
    forecast_drift: float
    """How far the forecast for today has moved since the plan in force was made: the largest share by product."""
    backlog_days: float
    """The waiting orders, in days of forecast demand."""

    def __init__(self, world: World, last_replan_day: int | None, news: bool, with_tables: bool = True) -> None:
        network, books, estate = world.network, world.books, world.estate
        self._sites, self._markets, self._products = network.sites.names, network.markets, network.products.names
        self.day, self.period = books.day, books.period + 1
        self.period_days, self.horizon_days = network.period_days, network.horizon_days
        self.last_replan_day, self.disruption_news = last_replan_day, news
        self._ended_early = world.ended_early_on == self.day
        self.disruptions = _disruptions(world)
        running = (estate.open if self.day % self.period_days else estate.before)[:, books.period]
        self.open_sites = tuple(self._sites[site] for site in np.flatnonzero(running))
        self.projects = _projects(world)

        self._backlog = world.state.markets["waiting"].copy()
        today, forecast = np.array([self.day, self.day + 1]), network.demand[:, books.period] / self.period_days
        self._level = (
            world.forecast.level(np.array([books.period])) * demand_factors(network, world.believed(), today)
        )[:, 0]
        self.backlog_days = float(self._backlog.sum() / max(forecast @ self._level, 1e-9))
        level = world.assumed_level[:, books.period] * demand_factors(network, world.reviewed_incidents, today)[:, 0]
        expected, assumed = (np.bincount(network.market_product, forecast * each, 1) for each in (self._level, level))
        self.forecast_drift = float((np.abs(expected - assumed) / np.maximum(assumed, 1e-9)).max())
        if with_tables:
            self._copy_tables(world)

    @cached_property
    def stock(self) -> pd.DataFrame:
        """New units at each site."""
        return self._table(self._stock)

    @cached_property
    def pipeline(self) -> pd.DataFrame:
        """New units on their way to each site."""
        return self._table(self._pipeline)

    @cached_property
    def queues(self) -> pd.DataFrame:
        """Returns that wait at each site's bench, for repair or remanufacturing."""
        return self._table(self._queues)

    @cached_property
    def exchange_pool(self) -> pd.DataFrame:
        """Working units that each site holds for exchange."""
        return self._table(self._pool)

    @cached_property
    def open_claims(self) -> pd.DataFrame:
        """Each market's claims for which no working unit has been sent yet, wherever they wait."""
        return self._table(self._open_claims, at_markets=True)

    @cached_property
    def backlog(self) -> pd.DataFrame:
        """Each market's waiting orders."""
        return self._table(self._backlog, at_markets=True)

    @cached_property
    def installed_base(self) -> pd.DataFrame:
        """The units in each market that are expected to have made no claim so far."""
        return self._table(self._installed, at_markets=True)

    @cached_property
    def demand_level(self) -> pd.DataFrame:
        """The planner's estimate of each market's demand today over its original forecast."""
        return self._table(self._level - 1, at_markets=True) + 1

    @cached_property
    def orders(self) -> pd.DataFrame:
        """The orders so far: a row for each day, and a column for each market and product."""
        columns = pd.MultiIndex.from_product([self._markets, self._products], names=["market", "product"])
        orders, markets = np.zeros((self.day, len(columns))), slice(self._site_nodes, None)
        orders[:, (self._place[markets] - len(self._sites)) * len(self._products) + self._product[markets]] = (
            self._orders
        )
        return pd.DataFrame(orders, columns=columns).rename_axis("day")

    def _copy_tables(self, world: World) -> None:
        network = world.network
        s, sites, self._product = world.state, network.nodes.at_sites, network.nodes.product.copy()
        self._place, self._site_nodes = network.nodes.place.copy(), sites
        self._stock, self._pool = (s.nodes["stock"] + s.nodes["dock"])[:sites], s.nodes["pool"][:sites].copy()
        self._pipeline = s.calendar["landing"][:sites, self.day :].sum(axis=1)
        self._orders = world.future.orders[: self.day].copy()
        due = s.lots["due"][: s.clock[0].lots_used]
        ready = np.flatnonzero((s.lots["stage"][: len(due)] == BENCH) & (due <= self.day))
        self._queues = summed_by(s.lots["node"][ready], sites, s.lots["units"][ready])
        market, _, units = open_claims(s, network)
        self._open_claims, self._installed = (
            summed_by(market, len(s.markets), units),
            world.installed.working(s, self.day),
        )

    def _table(self, values: Floats, at_markets: bool = False) -> pd.DataFrame:
        places, first = (self._markets, len(self._sites)) if at_markets else (self._sites, 0)
        nodes = slice(self._site_nodes, None) if at_markets else slice(self._site_nodes)
        cells = np.zeros((len(places), len(self._products)))
        np.add.at(cells, (self._place[nodes] - first, self._product[nodes]), values)
        return pd.DataFrame(cells, index=list(places), columns=list(self._products))


def _disruptions(world: World) -> tuple[KnownDisruption, ...]:
    day = world.books.day
    believed = [incident.as_believed(day) for incident in world.begun if day < max(incident.end, incident.start + 1)]
    return tuple(
        KnownDisruption(d.name, d.kind, d.target, d.severity * float(seen.strength(day)), seen.start, seen.end)
        for seen in believed
        for d in [seen.disruption]
    )


def _projects(world: World) -> tuple[PlannedChange, ...]:
    sites, today = world.network.sites, world.books.day
    lead_days = {"opened": sites.opening_days, "closed": 0 * sites.opening_days, "expanded": sites.expansion_days}
    given = {(project.site, project.period) for project in world.network.state.projects}
    projects = []
    for change, amounts in world.estate.changes().items():
        for site, period in np.argwhere(amounts).tolist():
            if (day := period * world.network.period_days) >= today:
                committed = bool(day - today < lead_days[change][site]) or (site, period) in given
                added = float(amounts[site, period]) if change == "expanded" else 0.0
                projects.append(PlannedChange(sites.names[site], change, day, added, committed))
    return tuple(sorted(projects, key=lambda project: project.day))
