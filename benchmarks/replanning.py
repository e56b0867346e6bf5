"""What replanning wins: python benchmarks/replanning.py [--futures 8] [--also CASE] [SCENARIO ...]

For each of the demo's named scenarios: each policy's profit and fill rate against `static` on common futures, and the
share of the distance to two references that it closes. A further case is run as it is, and with its busiest plant out
for 60 days. A row with a disruption leaves the case's random ones out, so that it shows that disruption alone.

Hindsight knows each future from day 0. The informed plan learns of the disruption, and of its true length, on its first
day. It is the optimizer's, from the state of that morning, and its damage is what it loses against the same plan
without the disruption. A policy's damage is measured likewise, against its own undisturbed futures.
"""

import argparse
from dataclasses import replace
from functools import cache

import numpy as np

import twin
from optimizer.question.problem import problem_of
from optimizer.search.replanning import replan
from scenarios.network import Floats, Network
from scenarios.resolve import network_of
from twin.policies.commitments import honouring
from twin.policies.naming import policies_named
from twin.policies.planner import Planner
from twin.policies.situation import problem_today
from twin.studies.foresight import hindsight_plan
from twin.studies.planning import baseline_of
from twin.world.chance.future import Future, draw_future
from twin.world.chance.incidents import Incident, foreseeable
from twin.world.chance.streams import Streams
from twin.world.plan import Baseline
from twin.world.simulation import simulate

POLICIES = ("static", "reroute", "periodic", "triggered")


class Study:
    def __init__(self, case: twin.Case, futures: int) -> None:
        self.network, self._futures = network_of(case), futures
        self.baseline = baseline_of(problem_of(self.network))
        self._undisturbed = cache(lambda: self._lived(replace(self.network, disruptions=())))

    def show(self, title: str, case: twin.Case, alone: bool = True) -> None:
        network = network_of(case)
        if alone:
            risks = {each.name for each in foreseeable(network).disruptions}
            network = replace(network, disruptions=tuple(d for d in network.disruptions if d.name not in risks))
        lived, futures = self._lived(network), self._drawn(network)
        static = lived["static"][:, 0].mean()
        to_hindsight = np.mean([_profit_in_hindsight(network, self.baseline, future) for future in futures]) - static
        can_be_planned = alone and not any(each.kind in ("bad_batch", "recall") for each in network.disruptions)
        if can_be_planned:
            damage = {name: (self._undisturbed()[name] - lived[name])[:, 0].mean() for name in POLICIES}
            least = np.mean([_informed_damage(network, self.baseline, future) for future in futures])
        for name in POLICIES[1:]:
            gain, points = (lived[name] - lived["static"]).T
            cells = [title, f"`{name}`", f"{gain.mean() / 1e3:,.0f} ± {gain.std(ddof=1) / len(gain) ** 0.5 / 1e3:,.0f}"]
            cells += [f"{100 * points.mean():+.1f}", f"{gain.mean() / to_hindsight:.0%} of {to_hindsight / 1e3:,.0f}"]
            if can_be_planned:
                distance = damage["static"] - least
                cells.append(f"{(damage['static'] - damage[name]) / distance:.0%} of {distance / 1e3:,.0f}")
            print(f"| {' | '.join(cells)} |{' |' * (not can_be_planned)}", flush=True)

    def _drawn(self, network: Network) -> list[Future]:
        return [draw_future(network, Streams(network.settings.study.seed, number)) for number in range(self._futures)]

    def _lived(self, network: Network) -> dict[str, Floats]:
        """The profit and the fill rate [future, 2] under each policy."""
        figures: dict[str, list[tuple[float, float]]] = {name: [] for name in POLICIES}
        for future in self._drawn(network):
            for name, policy in policies_named(POLICIES, network).items():
                books = simulate(network, self.baseline, self.baseline.plan, future, Planner(network, policy)).books
                figures[name].append((-books.loss, books.counts["at_once"].sum() / books.counts["demand"].sum()))
        return {name: np.array(values) for name, values in figures.items()}


def _profit_in_hindsight(network: Network, baseline: Baseline, future: Future) -> float:
    problem, solution = hindsight_plan(network, baseline, future)
    return float((problem.orders * problem.lost_revenue).sum() - solution.loss)


def _informed_damage(network: Network, baseline: Baseline, future: Future) -> float:
    day = min(incident.start for incident in future.incidents)
    world = simulate(network, baseline, baseline.plan, replace(future, incidents=()), days=day)
    world.books.day = day

    def profit(incidents: list[Incident]) -> float:
        problem = problem_today(world, replace(world.morning(), incidents=tuple(incidents)))
        problem = replace(
            problem, waiting_nudge=problem.waiting_nudge / 1000, reserve_nudge=problem.reserve_nudge / 100
        )
        problem, in_force, _ = honouring(problem, world.estate, 0)
        return float((problem.orders * problem.lost_revenue).sum() - replan(problem, in_force).loss)

    harmless = [
        replace(each, disruption=replace(each.disruption, severity=0, delay_days=0)) for each in future.incidents
    ]
    return profit(harmless) - profit(list(future.incidents))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help="of the demo; all, unless --also is given")
    parser.add_argument("--futures", type=int, default=8)
    parser.add_argument("--also", help="a further case")
    arguments, demo = parser.parse_args(), twin.load_case("demo")
    print("| case | policy | gain, thousands | fill rate, points | closed of hindsight | closed of informed |")
    print("|---|---|---|---|---|---|")
    if scenarios := arguments.scenarios or ([] if arguments.also else list(demo.settings.scenarios)):
        study = Study(demo, arguments.futures)
        for name in scenarios:
            study.show(name, demo.with_scenario(name))
    if arguments.also:
        study = Study(case := twin.load_case(arguments.also), arguments.futures)
        network = study.network
        made = np.bincount(network.node_site, study.baseline.plan.solution.make.sum(axis=1)) * network.sites.is_plant
        fire = {"name": "Fire", "kind": "outage", "target": network.sites.names[made.argmax()], "days": 60}
        study.show("as it is", case, alone=False)
        study.show(f"{fire['target']} out", case.with_disruptions(fire | {"start_day": network.horizon_days // 3 + 10}))


if __name__ == "__main__":
    main()
