"""The search: rounds of races between the leader and the designs next to it."""

from collections import Counter
from collections.abc import Sequence, Set
from math import inf

from reports.findings.improve import MEASURES, said
from reports.wording import Money
from twin.estimates.risks import Stakes
from twin.improving import moves
from twin.improving.aims import SHARES, Aim
from twin.improving.designs import LAYOUT, POLICY, Design, Move
from twin.improving.judging import MOST_FRESH_DRAWS, Judge
from twin.improving.levers import KINDS, Levers
from twin.improving.plans import Plans
from twin.improving.proposals import Proposer
from twin.improving.racing import Yardstick, race
from twin.studies.session import Session

GIVEN = Design()
_FIRST_FUTURE = 1_000_000  # no other study goes so far, so the futures from 0 stay fresh
_FINEST, _FINEST_APART = 4, 2
_EVERYTHING = frozenset(KINDS)
_NETWORK, _STOCK = frozenset({"sites", "capacity", "sourcing", "modes"}), frozenset({"stock", "pool"})
_APART = 0.25  # of the budget, for each of those alone
_PRUNING = 0.1  # of a climb's budget, for dropping changes at its end
_ROUND = 0.3  # of the budget that is left
_ANCHOR = 0.2  # of a round, for the leader alone
_FIRST_HEAT = 0.4  # of a round
_LEAST_DRAWS, _MOST_FIRST_DRAWS = 6, 32
_LEAST_FIELD = 8  # designs, for which a round is always given the futures if there are any
_NEW_PLANS = {True: 8, False: 48}  # in a round, by whether the case is large


class Search:
    def __init__(
        self, session: Session, levers: Levers, plans: Plans, aim: Aim, stakes: Stakes, fresh_runs: float
    ) -> None:
        """The winner will be confirmed in about `fresh_runs`, which sets the margin on targets."""
        self._session, self._levers, self._plans, self._aim = session, levers, plans, aim
        self.judge = Judge(session, levers, plans, aim, stakes, _FIRST_FUTURE)
        self._fresh_draws = min(max(round(fresh_runs / (2 if self.judge.rare else 1)), 2), MOST_FRESH_DRAWS)
        self._proposer = Proposer(session, levers, plans, self.judge)
        self._tries: Counter[object] = Counter()
        self._rounds = 0
        self._ends: list[Design] = []  # of the climbs that go side by side

    def best(self, scouting: int, budget: int) -> Design:
        """The first `scouting` futures are spent without replanning, where they are quick, to find where to start."""
        if not scouting:
            return self._explore(GIVEN, budget, _EVERYTHING)
        start = GIVEN.after({POLICY: "static"}) if self._plans.replans(GIVEN) else GIVEN
        scouted = self._explore(start, scouting, _EVERYTHING - {"policy"})
        unplanned = scouted.after(moves.first_network(scouted))
        entrants = [design.after({POLICY: None}) for design in (GIVEN, unplanned, scouted)]
        return self._climb(entrants, budget, _EVERYTHING)

    def _explore(self, start: Design, end: int, kinds: frozenset[str]) -> Design:
        """Stock can stand in for a backup, and then no single step leads from one to the other. So a small case first
        gets the best of each alone."""
        judge, scope = self.judge, self._levers.scope.kinds
        if self._levers.is_large or not (scope & _NETWORK and scope & _STOCK and self._levers.has_site_choices):
            return self._climb([start], end, kinds)
        part = (end - judge.spent) * _APART
        for apart in (_NETWORK, _STOCK):
            self._ends.append(self._climb([start], round(judge.spent + part), apart, _FINEST_APART))
        (worse, better), self._ends = self._ranked(self._ends), []
        return self._climb([start, worse.after(dict(better.decisions)), worse, better], end, kinds)

    def _climb(self, leaders: list[Design], end: int, kinds: frozenset[str], finest: int = _FINEST) -> Design:
        """From the last of the `leaders`, until the steps are fine or `end` futures have been spent in all."""
        judge, fineness, for_pruning = self.judge, 0, _PRUNING * (end - self.judge.spent)
        leaders = [design for design in leaders if self._plans.is_possible(design)]
        for number in range(10 * _FINEST):
            leader = leaders[-1]
            left = end - judge.spent - for_pruning * (len(leader.parts()) > 1)
            least = _LEAST_DRAWS * (2 if judge.rare else 1)
            allowance = min(left, max(left * _ROUND, _LEAST_FIELD * least / _FIRST_HEAT))
            round_ends = judge.spent + allowance
            anchor = judge.affordable([leader], _ANCHOR * allowance, MOST_FRESH_DRAWS)
            if fineness > finest or anchor < 2:
                break
            judge.run([leader], anchor, self._label(leaders[0], leader))
            if not self._rounds:
                self._proposer.from_risks(leader)
            self._rounds += 1
            wanted = self._neighbours(leader, leaders, fineness, kinds & self._levers.scope.kinds)
            rivals, draws = self._field(leader, wanted, _FIRST_HEAT * allowance)
            yardstick = Yardstick(judge, self._aim, leader, self._fresh_draws)
            progress, budget = self._label(leaders[0], leader), round_ends - judge.spent
            winner = race(judge, yardstick, rivals, draws, budget, self._plans.is_possible, progress)
            if self._rounds == 1:
                resited = [d for d in rivals if all(key.what in LAYOUT for key in leader.move_to(d))]
                self._proposer.from_costs({d: yardstick.gain(d, draws).value for d in (leader, *resited)})
            fineness += winner == leader or winner in leaders or number >= 3 + 3 * fineness
            leaders += [winner] if winner != leader else []
        return self._pruned(leaders[-1], end)

    def _pruned(self, design: Design, end: int) -> Design:
        """By backward elimination, without each change that adds nothing to the others.

        One that also loses money on its own has to add about a standard error to stay.
        """
        judge, plans, bare = self.judge, self._plans, design.only("policy")
        parts = [part for part in design.parts() if part != bare]
        for number, part in enumerate(parts):
            without, alone = design.after(dict.fromkeys(key for key, _ in part)), bare.after(dict(part.decisions))
            field = [design, without, alone, bare]
            if without == bare or not all(map(plans.is_possible, field)):
                continue
            allowance = (end - judge.spent) / (len(parts) - number)
            if (draws := judge.affordable(field, allowance, max(judge.reached.get(design, 0), _LEAST_DRAWS))) < 2:
                continue
            judge.run(field, draws, "Looking for changes that add nothing")
            yardstick = Yardstick(judge, self._aim, design, self._fresh_draws)
            loses = judge.score(alone, draws).objective.value > judge.score(bare, draws).objective.value
            needed = yardstick.gain(without, draws).half_width() / 2 if loses else 0.0
            if yardstick.merit(without, draws) < yardstick.merit(design, draws) + needed:
                design = without
        return design

    def _neighbours(self, leader: Design, leaders: Sequence[Design], fineness: int, kinds: Set[str]) -> list[Design]:
        """The most promising first: what has been tried least, and within that each kind of move in turn."""
        levers, plans = self._levers, self._plans
        plan = plans.baseline(leader).plan
        network = [
            self._proposer.moves(leader),
            moves.of_sites(levers, leader),
            moves.of_capacity(levers, leader, fineness),
            moves.in_turn(moves.of_modes(levers, leader, plan), moves.of_sourcing(levers, leader, fineness)),
        ]
        stock, pool = moves.of_stock(levers, leader, plan, fineness), moves.of_pool(levers, leader, fineness)
        is_slow = levers.is_large and plans.replans(leader)  # another network would take a search for sites of its own
        policies = moves.of_policy(plans.given.policy_name, plans.policy(leader)[0]) if "policy" in kinds else []
        families: list[Sequence[Move]] = [
            policies,
            [{**moves.first_network(leader), **move} for move in policies],  # replanning may do in its place
            *([stock[::2], stock[1::2], pool] if kinds & _STOCK else []),
            *(network if kinds & _NETWORK and not is_slow else []),
            moves.undoing(leader),
        ]
        near = moves.in_turn(*([levers.change(leader, move) for move in family] for family in families))
        near.sort(key=lambda move: self._tries[_signature(move)])
        designs = dict.fromkeys([leaders[0], *leaders[-4:], *map(leader.after, near)])
        return [design for design in designs if design != leader]

    def _field(self, leader: Design, wanted: Sequence[Design], budget: float) -> tuple[list[Design], int]:
        """As many rivals as the budget pays for, and the draws of their first heat."""
        judge, plans = self.judge, self._plans
        most = min(judge.reached[leader], _MOST_FIRST_DRAWS if self._levers.has_noise else inf)
        draws, rivals, solves = int(min(_LEAST_DRAWS, most)), list[Design](), 0
        for design in wanted:
            is_new = not plans.is_planned(design)
            if judge.price([design], draws) > budget or (is_new and solves >= _NEW_PLANS[self._levers.is_large]):
                continue
            self._tries[_signature(leader.move_to(design))] += 1
            if design.only(*LAYOUT) and not self._levers.is_legal(self._levers.layout_in(design)):
                continue
            solves += is_new
            if plans.is_possible(design):
                rivals.append(design)
                budget -= judge.price([design], draws)
        return rivals, max(judge.affordable(rivals, budget + judge.price(rivals, draws), int(most)), draws)

    def _label(self, start: Design, leader: Design) -> str:
        """The best so far, against where this climb began."""
        judge, text = self.judge, f"Searching, {self.judge.spent:,} futures in"
        best = self._ranked([*self._ends, leader])[-1]
        if best == start or start not in judge.reached or best not in judge.reached:
            return text
        draws, measure = min(judge.reached[start], judge.reached[best]), self._aim.service.measure
        gain = (judge.score(start, draws).loss - judge.score(best, draws).loss).value
        level = judge.score(best).mean(measure).value
        service = said(measure, min(level, 1) if measure in SHARES else level)
        amount = Money(self._levers.network.settings.currency)(abs(gain))
        return f"{text}; best so far {'gains' if gain >= 0 else 'costs'} {amount}, {MEASURES[measure]} {service}"

    def _ranked(self, designs: list[Design]) -> list[Design]:
        """The best last, as far as they have run."""
        reached = self.judge.reached
        if len(designs) < 2 or not all(design in reached for design in designs):
            return designs
        yardstick, draws = (
            Yardstick(self.judge, self._aim, designs[0], self._fresh_draws),
            min(map(reached.__getitem__, designs)),
        )
        return sorted(designs, key=lambda design: -yardstick.merit(design, draws))


def _signature(move: Move) -> object:
    return tuple(sorted(move.items(), key=lambda item: item[0]))
