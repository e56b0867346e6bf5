"""One future as it unfolds: what each of the clock's events does, and what can be asked of the world."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import dataclass

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.books import horizon, open_work, run_out
from twin.world.books.knock_on import FAILURES, KnockOn, knock_ons
from twin.world.books.ledger import Books
from twin.world.books.measures import Measurer
from twin.world.chance import beliefs
from twin.world.chance.effects import demand_factors
from twin.world.chance.future import Future
from twin.world.chance.incidents import Incident
from twin.world.claims.installed import InstalledBase
from twin.world.claims.lots import move, new_lot, with_room_for
from twin.world.compiling import fast
from twin.world.day import live_days
from twin.world.network.estate import Estate
from twin.world.network.layout import copy_of, daily_forecast, meet, opening_state
from twin.world.network.posting import (
    limits_ahead,
    post_ends,
    post_heirs,
    post_limits,
    post_priorities,
    post_terms,
    terms_on,
)
from twin.world.network.terms import CAPACITIES, Terms, levers_of, struck_by
from twin.world.plan import Baseline, Plan
from twin.world.plan.forecast import Forecast
from twin.world.plan.schedule import Schedule, first_schedule
from twin.world.state import BENCH, INBOUND, ONWARD, REPLACING, STAGES, UNCOLLECTED


@dataclass(frozen=True, eq=False)
class Morning:
    """How things stand before the day's work. Claims count at the node that they are at, or on their way to."""

    day: int
    stock: Floats  # [N], on the shelf and at the dock, the reserve included
    arrivals: Floats  # [N, day from today], as promised. What is overdue is expected today
    reserve: Floats  # [N], the safety stock that is aimed for
    reserve_cost: Floats  # of a unit of it that is missing for a day
    backlog: Floats  # [K, age]; yesterday's orders have age 1
    uncollected: Floats  # [K]
    to_sort: Floats  # [N]
    to_forward: Floats
    to_mend: Floats
    to_replace: Floats
    level: Floats  # [K, T], expected demand over the case's forecast, surges and slumps aside
    co2_t: float  # so far
    incidents: tuple[Incident, ...]  # those that have begun, as they are believed to be


class World:
    terms: Terms

    def __init__(self, network: Network, baseline: Baseline, plan: Plan, future: Future, traced: bool) -> None:
        self.network, self.baseline, self.future = network, baseline, future
        self.books = Books(network, baseline, traced)
        self.estate = Estate(network, plan.solution.sites_by_period)
        self.forecast, self.installed = Forecast(network), InstalledBase(network)
        self.begun: list[Incident] = []
        self.assumed_level = np.ones(network.demand.shape)
        """The demand over the case's forecast [K, T] with which the plan in force was made or last reviewed."""
        self.reviewed_incidents: list[Incident] = []
        """The incidents as they were believed to be then."""
        self.assumed_incidents: list[Incident] = []
        """Those that it was made for."""
        self.ended_early_on: int | None = None
        """The last day on which one of those eased sooner than it was believed to."""
        self.terms_changed = self.beliefs_changed = self._anew = True
        self._posted: Terms | None = None
        self._is_rehearsal = False
        self._unsettled, self._live = False, fast(live_days, slow_to_compile=True)

        self.schedule = first_schedule(network, plan.timetable)
        self.state = self.schedule.put_in_force(opening_state(network, baseline, future))
        self.usual_schedule = self.schedule
        """The last plan whose end owes nothing to a disruption of supply."""
        self._opening = horizon.opening_goods(network, self.schedule)
        horizon.fill_network(self.state, network, self.schedule, self._opening, self.books)
        claims = network.state.open_claims
        self.state = s = with_room_for(self.state, int(np.count_nonzero(claims)))
        for market, age in np.argwhere(claims[:, ::-1]).tolist():  # the oldest first
            lot = new_lot(s, claims[market, -1 - age], age + 1 - claims.shape[1], -1, -1)
            move(s, lot, UNCOLLECTED, network.nodes.at_sites + market, 0)

    # The clock's events

    def strike(self, incident: Incident) -> None:
        self.begun.append(incident)
        self._anew = self.beliefs_changed = True
        if incident.disruption.kind == "stock_loss":
            share, nodes = self._struck_share(incident), self.state.nodes
            nodes["destroyed"][: len(share)] += (nodes["stock"] + nodes["dock"])[: len(share)] * share
            for name in ("stock", "dock", "booked_in"):
                nodes[name][: len(share)] *= 1 - share
        elif incident.disruption.kind == "recall":
            self.installed.recall(self.state, incident)

    def ease(self, incident: Incident) -> None:
        """A plan that expected an outage to last longer is no reason to keep orders waiting."""
        self.beliefs_changed = True
        assumed = [
            each
            for each in self.assumed_incidents
            if (each.disruption, each.start) == (incident.disruption, incident.start)
        ]
        if assumed and assumed[0].days > incident.days:
            self.state.clock["trusts_plan"], self.ended_early_on = False, self.books.day

    def follow(self, schedule: Schedule) -> None:
        """Put a replan of this morning in force. It was told of all that is on its way."""
        self.schedule, sites = schedule, self.network.nodes.at_sites
        if not self._is_felt_at_the_horizon(self.assumed_incidents):
            self.usual_schedule = self.schedule
        s = self.state = self.schedule.put_in_force(self.state)
        s.calendar["behind"], s.nodes["learnt"], s.nodes["unplanned"], s.markets["let_go"] = 0, 0, 0, 0
        later = s.calendar["promised"][:sites, self.books.day + 1 :]
        s.calendar["behind"][:sites, self.books.day + 1 :] = self._arrivals()[:, 1:] - later
        self.terms_changed = self._anew = True

    def open_period(self) -> None:
        """Open, close and expand sites, and pay for them."""
        self.books.pay_for_sites(self.estate, self.books.period)
        self.terms_changed = self._anew = True

    def work(self, until: int) -> int:
        """Live from today until that day at most, and return the first day that is still to be lived."""
        day, trace = self.books.day, self.books.trace
        if self.terms_changed:
            self._renew_terms()
        if self.beliefs_changed:
            self._renew_beliefs()
        while (reached := self._live(self.state, day, until if trace is None else day + 1)) == day:
            self.state = with_room_for(self.state)
        self._unsettled = True
        if trace is not None:
            trace.add_day(day, self.state)
            self.settle()
        return reached

    def learn(self) -> None:
        self.forecast.learn(self.state.diary, self.state.markets, self.books.day + 1)
        self._look_out_until(self.books.day + 1)

    def close_period(self) -> None:
        network, books, s, period = self.network, self.books, self.state, self.books.period
        self.settle()
        books.close_period(s, self.terms)
        is_last = period + 1 == network.periods
        if s.clock["has_claims"].item() and (is_last or not self._is_rehearsal):
            self._value_claims()
        if is_last:
            change = horizon.change_in_goods(s, network, self.baseline, self._opening)
            horizon.book_stock_change(network, books, change + self._run_out())
        elif self.forecast.varies:
            if self.forecast.learns:
                self.learn()
            self.forecast.next_period()
            s.markets["level"] = self.forecast.level(np.array([period + 1]))[:, 0]

    def settle(self) -> None:
        """Bring the books up to date."""
        if self._unsettled:
            self._unsettled = False
            self.books.settle(self.state, self.terms)

    # Questions

    def remark(self, event: str, subject: str, amount: float = 1.0) -> None:
        self.books.remark(event, subject, amount)

    def believed(self) -> tuple[Incident, ...]:
        return tuple(incident.as_believed(self.books.day) for incident in self.begun)

    def morning(self) -> Morning:
        network, s, day, sites = self.network, self.state, self.books.day, self.network.nodes.at_sites
        self.settle()
        arrivals = self._arrivals()
        today = s.unfilled.shape[1] - network.horizon_days + day
        backlog = s.unfilled[:, min(s.markets["oldest"].min(initial=today), today) : today + 1][:, ::-1].copy()
        used, size = slice(s.clock[0].lots_used), len(s.nodes)
        cells = np.maximum(s.lots["stage"][used], 0) * size + s.lots["node"][used]
        claims = np.bincount(cells, s.lots["units"][used], len(STAGES) * size).astype(float).reshape(len(STAGES), size)
        level = self.assumed_level.copy()
        level[:, self.books.period :] = self.forecast.level(np.arange(self.books.period, network.periods))
        return Morning(
            day=day,
            stock=(s.nodes["stock"] + s.nodes["dock"])[:sites],
            arrivals=arrivals[:, : np.flatnonzero(arrivals.any(axis=0)).max(initial=0) + 1],
            reserve=s.node_plan["safety"][day - s.clock[0].plan_start].copy(),
            reserve_cost=s.node_plan["reserve_cost"][day - s.clock[0].plan_start].copy(),
            backlog=np.where(backlog > s.clock[0].tiny, backlog, 0.0),
            uncollected=claims[UNCOLLECTED, sites:],
            to_sort=claims[INBOUND, :sites],
            to_forward=claims[ONWARD, :sites],
            to_mend=claims[BENCH, :sites],
            to_replace=claims[REPLACING, :sites],
            level=level,
            co2_t=self.books.co2_t,
            incidents=self.believed(),
        )

    def expected_claims(self, edges: Ints) -> Floats:
        """The claims [K, step] to expect from the units sold so far. Those of the returns table are not among them."""
        return np.add.reduceat(self.state.expected[:, : edges[-1]], edges[:-1], axis=1)

    def late_claims(self) -> float:
        """The claims that have broken the promise so far, finished or not."""
        s, promise = self.state, self.network.settings.execution.turnaround_promise_days
        late, lived = s.turnarounds[: self.network.periods, promise + 1 :].sum(), s.clock[0].day + 1
        if lived < self.network.horizon_days:  # at the horizon the books hold the open ones already
            _, born, units = open_work.open_claims(s, self.network)
            late += units[lived - born > promise].sum()
        return float(late)

    def measurer(self) -> Measurer:
        return Measurer(self.network, self.state, self.books, self.estate)

    def knock_ons(self) -> list[KnockOn]:
        first = first_schedule(self.network, self.baseline.plan.timetable).flows
        return list(knock_ons(self.network, self.state, self.books, first, self.begun))

    def believed_future(self, sample: int | None = None) -> Future:
        """The future that the planner expects this morning, or one of the `beliefs.SAMPLES` around it."""
        network, day = self.network, self.books.day
        level = self.forecast.level(np.arange(day, network.horizon_days) // network.period_days)
        known = network, self.future, day, self.believed(), daily_forecast(network)[day:] * level.T
        return beliefs.expected_future(*known) if sample is None else beliefs.sampled_future(*known, sample)

    def rehearsal(self, future: Future, until: int, learning: bool) -> "World":
        """A copy of this morning with empty books, for `rehearse` to live `until` a day in a `believed_future`."""
        self.settle()
        network, day, twin = self.network, self.books.day, copy(self)
        twin.future, twin._is_rehearsal = future, True
        twin.state, twin.books = copy_of(self.state), Books(network, self.baseline, traced=False)
        twin.estate, twin.installed, twin.forecast = (
            deepcopy(self.estate),
            self.installed.copy(),
            deepcopy(self.forecast) if learning else self.forecast.frozen(),
        )
        twin.books.day, twin.terms_changed, twin._anew = day, True, True
        twin.begun = list(future.incidents[: len(self.begun)])
        s = twin.state = twin.state._replace(transit_luck=np.ones(1), expected=self.state.expected[:, :until].copy())
        meet(s, twin.future)
        s.clock["random_claims"], s.clock["exposure"] = False, 0.0
        for column in ("landing", "promised"):
            s.calendar[column][: network.nodes.at_sites, day:] = self._arrivals()
        early = self.state.calendar["promised"][: network.nodes.at_sites, day:] - self._arrivals()
        s.calendar["behind"][: len(early), day:] += early
        s.nodes["overdue"] = 0
        return twin

    def _arrivals(self) -> Floats:
        """[N, day from today]. What is overdue is expected today, and what came early no more."""
        sites = self.network.nodes.at_sites
        so_far = self.state.calendar["promised"][:sites, self.books.day :].cumsum(axis=1)
        return np.diff(np.maximum(so_far + self.state.nodes["overdue"][:sites, None], 0), axis=1, prepend=0)

    def _renew_terms(self) -> None:
        """Only what has changed is posted again. While a site recovers, that is just its limits."""
        network, day, period, anew, before = self.network, self.books.day, self.books.period, self._anew, self._posted
        terms, sources, ways = terms_on(network, self.baseline, self.estate, self.begun, day)
        self.terms_changed, self._anew, self._posted = False, False, terms
        if anew or terms is not before:
            self.settle()
            self.state = s = self.state._replace(is_open=np.ascontiguousarray(self.estate.open))
            s.clock["period"], s.clock["discount"] = period, network.discount[period]
            self.terms, self.beliefs_changed = terms, True
            if terms is not before:
                post_terms(s, terms, sources, ways)
            post_priorities(s, terms, sources, self.schedule, period)
            post_heirs(s, terms, self.estate, self.schedule, day)
        in_force = [(each, levers_of(network, each.disruption)) for each in self.begun if day < each.end]
        if outages := [each for each, levers in in_force if levers.intersection(CAPACITIES)]:
            if anew:
                self._limits = day, limits_ahead(network, self.baseline, self.estate, outages, day)
            on_lanes = terms is not before or any(self._on_lanes(each) for each in outages)
            post_limits(self.state, self._limits[1], day - self._limits[0], on_lanes)
        elif terms is not before:
            post_limits(self.state, terms.calm_limits, 0)
        if len(self.state.batches):
            self._post_bad_batches()

    def _on_lanes(self, incident: Incident) -> bool:
        return bool(struck_by(self.network, incident.disruption)[1].any())

    def _post_bad_batches(self) -> None:
        """A unit is bad once, however many batches overlap."""
        making, sound, day = self.state.batches["making"], np.ones(self.network.nodes.at_sites), self.books.day
        for batch, incident in enumerate(each for each in self.begun if each.disruption.kind == "bad_batch"):
            making[batch] = sound * self._struck_share(incident) * incident.strength(day) if day < incident.end else 0
            sound -= making[batch]

    def _renew_beliefs(self) -> None:
        network, day, self.beliefs_changed = self.network, self.books.day, False
        believed = [each.as_believed(day) for each in self.begun if day <= each.end]
        post_ends(
            self.state, self.terms, [each for each in believed if levers_of(network, each.disruption) & {*CAPACITIES}]
        )
        self._look_out_until(day + 1)
        if any("demand_factor" in levers_of(network, each.disruption) for each in believed):
            self._look_out_until(max(each.end for each in believed))
            so_far = self.state.diary["forecast_so_far"]
            factor = demand_factors(network, believed, np.arange(day, network.horizon_days + 1))
            so_far[day:] = (daily_forecast(network)[day:] * factor.T).cumsum(axis=0) + (so_far[day - 1] if day else 0)

    def _look_out_until(self, day: int) -> None:
        self.state.clock["outlook_until"] = max(self.state.clock["outlook_until"].item(), day)

    def _value_claims(self) -> None:
        """Claims to come cost what they would in today's network without its disruptions, which most will not meet."""
        network, books, s = self.network, self.books, self.state
        calm, _, ways = terms_on(network, self.baseline, self.estate, (), books.day)
        cost = open_work.claim_costs(self.schedule, books.day, calm, ways)
        books.counts["liability"][books.period] = np.maximum(s.markets["to_claim"], 0) * cost
        if books.period + 1 == network.periods:
            ways = terms_on(network, self.baseline, self.estate, self.begun, books.day)[2]
            open_work.value_claims(
                s, self.terms, books, ways.usual, open_work.claim_costs(self.schedule, books.day, self.terms, ways)
            )

    def _is_felt_at_the_horizon(self, incidents: Sequence[Incident]) -> bool:
        """Whether a disruption of supply ends so late that the gap which it opens has not been filled by then."""
        network, ends = self.network, [each.end for each in incidents if each.disruption.kind in FAILURES]
        if not ends:
            return False
        days = np.maximum(network.arcs.days[:, -1], self.state.arcs["days"])
        felt = run_out.chain_days(network, self.usual_schedule.flows, days) + network.settings.execution.patience_days
        return max(ends) + felt >= network.horizon_days

    def _run_out(self) -> Floats | float:
        """Book what the horizon leaves undone, and return what that takes of the goods."""
        network, with_gap = self.network, self._is_felt_at_the_horizon(self.begun)
        if not with_gap and not (self.state.markets["waiting"] > 1e3 * self.state.clock["tiny"]).any():
            return 0.0
        schedule, first = self.usual_schedule, first_schedule(network, self.baseline.plan.timetable)
        if (schedule.flows.outflow[:, -1] * ~self.estate.open[network.node_site, -1]).any():
            schedule = self.schedule
        terms = terms_on(network, self.baseline, self.estate, (), self.books.day)[0]
        phases = run_out.phases_of(network, self.baseline, self.estate, schedule, self.begun)
        orders = run_out.lasting_orders(network, first.flows) * self.state.markets["level"]
        values, s = horizon.unit_values(self.baseline.plan), schedule.put_in_force(copy_of(self.state, light=True))
        phases[-1].post(s)
        return run_out.RunOut(terms, values, schedule.flows, orders, self._live, phases).book(s, self.books, with_gap)

    def _struck_share(self, incident: Incident) -> Floats:
        return np.where(struck_by(self.network, incident.disruption)[0], min(incident.disruption.severity, 1), 0.0)
