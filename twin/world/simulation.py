"""The SimPy processes that carry a world through its horizon."""

from collections.abc import Callable, Generator
from enum import IntEnum
from itertools import count
from typing import Protocol

import simpy

from scenarios.network import Network
from twin.world.chance.future import Future
from twin.world.chance.incidents import Incident
from twin.world.plan import Baseline, Plan
from twin.world.world import World

_Process = Generator[simpy.Event, None, None]
_LEARNING_DAYS = 7


class _Phase(IntEnum):
    """The order of events within a day. Each has its own tick, so it does not matter which was scheduled first."""

    DISRUPTIONS = 0
    REVIEW = 1
    SITES = 2
    WORK = 3
    LEARNING = 4
    ACCOUNTS = 5


_TICKS = len(_Phase)


class Reviewer(Protocol):
    """Looks at the world from time to time, and may give it a new plan."""

    review_days: int
    on_disruption: bool

    def review(self, world: World, news: bool) -> None: ...


def simulate(
    network: Network,
    baseline: Baseline,
    plan: Plan,
    future: Future,
    reviewer: Reviewer | None = None,
    traced: bool = False,
    days: int | None = None,
) -> World:
    """Live through a future, starting from `plan`, and return the world as it stands at the horizon or after `days`."""
    world = World(network, baseline, plan, future, traced)
    _Clock(world, reviewer).run(days or network.horizon_days)
    return world


def rehearse(world: World, until: int | None = None) -> World:
    """Live on to a day or the horizon in a `World.rehearsal`, from its morning and without further reviews."""
    _Clock(world, None).run(until or world.network.horizon_days)
    return world


class _Clock:
    def __init__(self, world: World, reviewer: Reviewer | None) -> None:
        self._first_day, self._world, self._reviewer = world.books.day, world, reviewer
        self._env = simpy.Environment(self._first_day * _TICKS)
        self._last_review, self._last_news = -1, -1
        self._processes: list[_Process] = []

    def run(self, days: int) -> None:
        world, reviewer, period_days = self._world, self._reviewer, self._world.network.period_days
        self._repeat(_Phase.SITES, world.open_period, every=period_days)
        self._start(self._work())
        if world.forecast.learns:
            self._repeat(_Phase.LEARNING, world.learn, every=_LEARNING_DAYS, first=_LEARNING_DAYS - 1)
        self._repeat(_Phase.ACCOUNTS, world.close_period, every=period_days, first=period_days - 1)
        if reviewer is not None and reviewer.review_days:
            self._repeat(_Phase.REVIEW, self._review, every=reviewer.review_days, first=reviewer.review_days)
        for incident in world.future.incidents:
            self._start(self._disrupt(incident))
        self._env.run(until=days * _TICKS)
        for process in self._processes:  # left waiting, they would hold the world until Python's next full collection
            process.close()
        del self._world, self._reviewer  # and so would this clock, which the events still to come refer to
        world.settle()

    def _start(self, process: _Process) -> None:
        self._processes.append(process)
        self._env.process(process)

    def _at(self, day: int, phase: _Phase) -> simpy.Event:
        event = self._env.timeout(day * _TICKS + phase.value - self._env.now)
        event.callbacks.append(self._turn_the_page)
        return event

    def _turn_the_page(self, _: simpy.Event) -> None:
        self._world.books.day = int(self._env.now) // _TICKS

    def _repeat(self, phase: _Phase, action: Callable[[], None], every: int, first: int = 0) -> None:
        def process() -> _Process:
            for day in count(first, every):
                if day >= self._first_day:
                    yield self._at(day, phase)
                    action()

        self._start(process())

    def _work(self) -> _Process:
        """Days go by until anything else is due."""
        day = self._first_day
        while True:
            yield self._at(day, _Phase.WORK)
            day = self._world.work(until=(int(self._env.peek()) - _Phase.WORK) // _TICKS + 1)

    def _disrupt(self, incident: Incident) -> _Process:
        world, disruption, easing = self._world, incident.disruption, incident.start + incident.days
        if not any(incident is begun for begun in world.begun):
            yield self._at(incident.start, _Phase.DISRUPTIONS)
            world.strike(incident)
            world.remark("disruption_began", disruption.name, disruption.severity)
            self._break_news()
        for day in range(max(incident.start + incident.estimated_days, self._first_day), easing):
            yield self._at(day, _Phase.DISRUPTIONS)
            world.beliefs_changed = True  # it outlasts its estimate
        for day in range(max(easing, self._first_day), incident.end + 1):
            yield self._at(day, _Phase.DISRUPTIONS)
            world.terms_changed = True
            if day == easing:
                world.ease(incident)
                self._break_news()
        world.remark("disruption_ended", disruption.name, disruption.severity)

    def _break_news(self) -> None:
        self._world.terms_changed, self._last_news = True, self._world.books.day
        if self._reviewer is not None and self._reviewer.on_disruption:
            self._at(self._last_news, _Phase.REVIEW).callbacks.append(lambda _: self._review())

    def _review(self) -> None:
        day = self._world.books.day
        if self._reviewer is not None and day > self._last_review:
            self._last_review = day
            self._reviewer.review(self._world, news=self._last_news == day)
