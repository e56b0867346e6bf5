"""Who takes part in a comparison: policies, or the case with each of its options, in each scenario."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reports.wording import listing
from scenarios.case import Case
from scenarios.errors import InfeasibleError, InputError
from scenarios.resolve import network_of
from twin.policies.naming import PolicyLike, policies_named, policy_of
from twin.studies.equal_terms import changed_yardsticks, on_equal_terms
from twin.studies.foresight import setup_for
from twin.studies.margins import not_comparable
from twin.studies.planning import FirstPlans
from twin.studies.session import Session
from twin.studies.trials import Setup


@dataclass(frozen=True, eq=False)
class Contender:
    scenario: str
    name: str
    setup: Setup | None  # None for an option without a feasible plan

    @property
    def key(self) -> str:
        return f"{self.name} in {self.scenario}"


def policy_contenders(session: Session, worlds: Sequence[Case], given: Sequence[PolicyLike]) -> list[Contender]:
    networks = {case.scenario: network_of(case) for case in worlds}
    named = [(scenario, network, policies_named(given, network)) for scenario, network in networks.items()]
    plans = FirstPlans(session)
    return [
        Contender(scenario, name, setup_for(session, network, plans.of(network), scenario, name, policy, True))
        for scenario, network, policies in named
        for name, policy in policies.items()
    ]


def option_contenders(
    session: Session, scenarios: Sequence[str], options: Sequence[str], policy: PolicyLike | None
) -> list[Contender]:
    """A decision is taken first and the world then acts on it, so a scenario's changes come after an option's."""
    names = _names(session.case, options)
    worlds = {scenario: session.case.with_scenario(scenario) for scenario in scenarios or ["base"]}
    cases = {
        (world.scenario, name): _tried(session, name, world, scenario)
        for scenario, world in worlds.items()
        for name in names
    }
    plans, contenders, failures = FirstPlans(session), list[Contender](), []
    for (scenario, name), case in cases.items():
        network = network_of(case)
        policy_name, chosen = policy_of(policy, network)
        try:
            setup = setup_for(session, network, plans.of(network), scenario, policy_name, chosen, True)
        except InfeasibleError as error:
            failures.append(error)
            session.warn(f"Option {name}{f' in scenario {scenario}' * bool(scenarios)}: {' '.join(str(error).split())}")
            setup = None
        given = next((one.setup for one in contenders if one.scenario == scenario and one.setup), None)
        contenders.append(Contender(scenario, name, on_equal_terms(setup, given) if setup and given else setup))
    _note_own_policies(session, contenders)
    if len(failures) == len(contenders):
        raise failures[0]
    return contenders


def _note_own_policies(session: Session, contenders: Sequence[Contender]) -> None:
    """Without `--policy`, an option may set `execution.policy`."""
    used = {one.name: one.setup.policy_name for one in contenders if one.setup}
    if own := [f"{name} runs under {policy}" for name, policy in used.items() if policy != next(iter(used.values()))]:
        session.warn(f"Not all options have the same policy: {'; '.join(own)}.")


def _names(case: Case, options: Sequence[str]) -> list[str]:
    """`base`, and then each option once, as the case spells it."""
    names = ["base"]
    for option in options:
        try:
            parts = _added(case, option)
        except InputError as error:
            raise InputError(*(f"--option {option}: {problem}" for problem in error.problems)) from None
        if not parts and option.strip().casefold() != "base":
            raise InputError(f'--option: the case already has "{option}" in force. Compare on the case without it.')
        names += ["+".join(parts)] * bool(parts)
    if len(names) == 1:
        raise InputError("--option: base is always compared. Name a scenario of the case to set against it.")
    return list(dict.fromkeys(names))


def _added(case: Case, scenario: str) -> list[str]:
    before, after = (each.settings.applied_scenarios for each in (case, case.with_scenario(scenario)))
    return [name for name in after if name not in before]


def _tried(session: Session, option: str, world: Case, scenario: str) -> Case:
    if both := set(_added(session.case, option)) & set(world.settings.applied_scenarios):
        raise InputError(f'"{min(both)}" is given with both --option and --scenario. Make it a decision or a world.')
    case = session.case.with_scenario(option, scenario)
    usual, own = network_of(world), network_of(case)
    if what := not_comparable(own, usual):
        raise InputError(
            f'--option: "{option}" changes the {what}, so its figures cannot be set against those of base. '
            "Make that change in the case itself."
        )
    if not (own.has_prices or np.isclose(own.demand.sum(), usual.demand.sum())):
        session.warn(f'The option "{option}" changes demand. Without prices, selling less counts as a saving.')
    if changed := changed_yardsticks(own, usual):
        session.warn(
            f'The option "{option}" changes {listing(changed)}, and so is not judged by the same yardstick as base. '
            "Its difference includes that change, which is no saving in itself."
        )
    session.warn(*case.notices)
    return case
