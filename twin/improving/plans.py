"""From a design to the case that states it, its first plan and its setup, as `twin run` would make them."""

from dataclasses import replace

import numpy as np

from optimizer.question.arrays import summed_by
from optimizer.question.problem import problem_of
from scenarios.case import Case
from scenarios.errors import TwinError
from scenarios.network import Floats
from scenarios.resolve import network_of
from twin.improving.designs import LAYOUT, PLANNED, POLICY, Design
from twin.improving.edits import edited, opening_stock_edit
from twin.improving.levers import Levers, layout_of
from twin.policies.base import Policy
from twin.policies.builtin import Hedged, Static
from twin.policies.naming import policies_named
from twin.studies.equal_terms import at_the_prices_of, exceeds, on_equal_terms, opening_stock
from twin.studies.foresight import setup_for
from twin.studies.planning import baseline_of
from twin.studies.session import Session
from twin.studies.trials import Setup
from twin.world.plan import Baseline, Plan
from twin.world.plan.flows import flows_of

_Planned = tuple[Baseline, frozenset[str]]  # and the sites that are held
_KEPT_UP = 0.8  # of the output that the case as given ends with


class Plans:
    """Designs that differ only in stock or policy share a plan.

    Holding every site to the design leaves the solver only the flows, which is quick. But it would also tie the hands
    of a policy that replans, and of the user. So those get the case that holds as few sites as still gives the design.
    """

    def __init__(self, session: Session, levers: Levers, given: Setup) -> None:
        self._session, self._levers, self.given = session, levers, given
        self._planned: dict[tuple[Design, bool], _Planned | None] = {}
        self._loosened: set[Design] = set()
        self._hedged: dict[Design, Plan] = {Design(): given.plan} if isinstance(given.policy, Hedged) else {}
        self._policies = {None: (given.policy_name, given.policy)}

    def policy(self, design: Design) -> tuple[str, Policy]:
        if (text := design.get(POLICY)) not in self._policies:
            [self._policies[text]] = policies_named([text], self._session.network).items()
        return self._policies[text]

    def replans(self, design: Design) -> bool:
        return not isinstance(self.policy(design)[1], Static)

    def loosen(self, design: Design) -> None:
        """From now on, hold few sites for this design under any policy."""
        self._loosened.add(design.only(*PLANNED))

    def is_planned(self, design: Design) -> bool:
        """Whether it needs no further solve."""
        return not design.only(*PLANNED) or self._key(design) in self._planned

    def is_possible(self, design: Design) -> bool:
        """Whether it keeps to the rules of the case, and has a plan."""
        return self._plan(design) is not None

    def prices_lost_sales_anew(self, design: Design) -> bool:
        """Whether its own plan would set another price than that of the case as given, at which it is judged."""
        own, sold = Baseline(self.baseline(design).plan).lost_sale_cost, self._levers.sold_products
        return not np.allclose(own[sold], self.given.baseline.lost_sale_cost[sold], rtol=1e-6)

    def baseline(self, design: Design) -> Baseline:
        return self._possible(design)[0]

    def held(self, design: Design) -> frozenset[str]:
        return self._possible(design)[1]

    def case(self, design: Design) -> Case:
        """The case with the design in it. Day 0 holds no more safety stock than in the case as given."""
        case, names = self._edited(design), self._levers.network.products.names
        most = opening_stock(self.given.network, self.given.plan)
        more = np.flatnonzero(exceeds(opening_stock(network_of(case), self.setup(design).plan), most))
        changes = [opening_stock_edit(names[product], float(most[product])) for product in more]
        return case.with_changes(*changes) if changes else case

    def _edited(self, design: Design) -> Case:
        return edited(self._session.case, self._levers, design, self.held(design))

    def setup(self, design: Design) -> Setup:
        baseline, network = self.baseline(design), network_of(self._edited(design))
        (name, policy), plan = self.policy(design), baseline.plan
        if isinstance(policy, Hedged):
            if (key := design.only(*PLANNED)) not in self._hedged:
                self._hedged[key] = setup_for(self._session, network, baseline, "", name, policy).plan
            plan = self._hedged[key]
        own = replace(self.given, network=network, baseline=baseline, plan=plan, policy=policy, policy_name=name)
        return on_equal_terms(own, self.given)

    def _key(self, design: Design) -> tuple[Design, bool]:
        planned = design.only(*PLANNED)
        return planned, planned in self._loosened or self.replans(design)

    def _plan(self, design: Design) -> _Planned | None:
        planned, loosely = key = self._key(design)
        if not planned:
            return self.given.baseline, frozenset()
        if key not in self._planned:
            self._planned[key] = self._loosest(planned) if loosely else self._tightest(planned)
        return self._planned[key]

    def _possible(self, design: Design) -> _Planned:
        planned = self._plan(design)
        assert planned is not None
        return planned

    def _tightest(self, design: Design) -> _Planned | None:
        held = frozenset(self._levers.sites)
        if design.only(*LAYOUT) and not self._levers.is_legal(self._levers.layout_in(design)):
            return None
        baseline = self._solved(design, held)
        return None if baseline is None or self._astray(design, baseline) else (baseline, held)

    def _loosest(self, design: Design) -> _Planned | None:
        if (design, False) not in self._planned:
            self._planned[design, False] = self._tightest(design)
        held: frozenset[str] = frozenset()
        for _ in range(2 if self._planned[design, False] else 0):
            if (baseline := self._solved(design, held)) is None:
                break
            if not (astray := self._astray(design, baseline)):
                return baseline, held
            held |= astray
        return self._planned[design, False]

    def _solved(self, design: Design, held: frozenset[str]) -> Baseline | None:
        try:
            baseline = baseline_of(problem_of(network_of(edited(self._session.case, self._levers, design, held))))
        except TwinError:  # a market is cut off, demand cannot be met, or no plan was found in time
            return None
        return None if self._runs_down(baseline) else at_the_prices_of(baseline, self.given.baseline)

    def _runs_down(self, baseline: Baseline) -> bool:
        """Whether the plan ends up selling from stock what the case as given goes on making.

        That pays only because the horizon ends.
        """
        (own, sold), (given, _) = (_last_rates(each.plan) for each in (baseline, self.given.baseline))
        return bool((own < _KEPT_UP * np.minimum(given, sold)).any())

    def _astray(self, design: Design, baseline: Baseline) -> frozenset[str]:
        """The sites at which the plan is not the design."""
        wanted, got = self._levers.layout_in(design), layout_of(baseline.plan)
        differs = (wanted.open != got.open) | ~np.isclose(wanted.added, got.added, rtol=1e-4, atol=1e-4)
        return frozenset(self._levers.sites[at] for at in np.flatnonzero(differs.any(axis=1)))


def _last_rates(plan: Plan) -> tuple[Floats, Floats]:
    """What a plan makes [P] and what it delivers, in a day of its last period."""
    network = plan.problem.network
    flows, product, products = flows_of(network, plan.timetable), network.nodes.product, len(network.products.names)
    made = summed_by(product[: network.nodes.at_sites], products, flows.made[:, -1])
    return made, summed_by(network.market_product, products, flows.inflow[network.nodes.at_sites :, -1])
