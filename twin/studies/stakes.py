"""What each risk would roughly cost, so that forced runs go where the money is."""

from dataclasses import replace

from scenarios.network import Network
from twin.estimates.design import Run, listed
from twin.estimates.risks import Stakes, risks_of, usual_strikes
from twin.policies.builtin import Static
from twin.studies.records import losses
from twin.studies.session import Session
from twin.studies.trials import Setup, Trial, run_listed

USUAL_FUTURES = 100  # sets how finely risks are told apart by site


def stakes_in(session: Session, setup: Setup, most_runs: float) -> tuple[Stakes, int]:
    """The stakes, and the runs that they took: one for each risk, with no other chance and no replanning.

    There are none if that takes too many runs, or if there are no two risks to choose between. Sites outside the plan
    get none either: they cost nothing here, but a replan or an option may open them.
    """
    network = without_chance(setup.network, random_demand=False, random_returns=False, transit_spread_pct=0.0)
    if not 2 <= len(risks := list(risks_of(network, setup.open_sites, USUAL_FUTURES))) < most_runs:
        return {}, 0
    idle = set(network.sites.names).difference(setup.open_sites)
    risks = [risk for risk in risks if any(member.target not in idle for member in risk.members)]
    strikes = [usual_strikes(network, risk) for risk in risks]
    runs = [Run(number, listed(network, incidents)) for number, (incidents, _) in enumerate([((), 0), *strikes])]
    calm = replace(setup, network=network, policy=Static(), policy_name="static", detailed=False)
    tables = run_listed(session, {"stakes": calm}, [Trial("stakes", run) for run in runs], "Weighing the risks")
    spared, *struck = losses(tables["stakes", False]["replications"])
    return {
        member.name: abs(loss - spared) / count
        for risk, loss, (_, count) in zip(risks, struck, strikes, strict=True)
        for member in risk.members
    }, len(runs)


def without_chance(network: Network, **switches: object) -> Network:
    """The network with other uncertainty settings."""
    uncertainty = network.settings.uncertainty.model_copy(update=switches)
    return replace(network, settings=network.settings.model_copy(update={"uncertainty": uncertainty}))
