"""Risks: disruptions that may or may not strike, and futures in which one is made to."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from math import expm1, prod

import numpy as np
from scipy.special import pdtrc

from scenarios.network import Disruption, Network
from twin.world.chance.future import Future, draw_orders, future_with
from twin.world.chance.incidents import Incident, draw_incidents
from twin.world.chance.streams import Streams

Incidents = tuple[Incident, ...]
Stakes = Mapping[str, float]  # by disruption, roughly what one strike costs
_Script = tuple[Sequence[Disruption], Streams]

_LEAST_PAIRS, _USUAL_PAIRS = 4, 60
_PAIRS_PER_FUTURE = 0.6
_FIRST_PAIRS = 3  # for every risk, whatever its stake
_EVENLY = 0.2  # of all forced runs, since a stake is a rough guess
_USUAL_STARTS = (1 / 6, 1 / 2, 5 / 6)  # of the horizon


@dataclass(frozen=True, eq=False)
class Risk:
    """A row of the disruptions table, or its part for some sites. What surely follows from it belongs to it."""

    name: str
    members: tuple[Disruption, ...]
    triggers: tuple[Disruption, ...]  # the disruptions with which its chain begins: itself, unless it comes `after`
    chain: tuple[Disruption, ...]  # those that must then follow, itself last
    days: int  # on which a trigger can start, for the chain to reach it within the horizon
    stake: float = 0.0  # 0 where it is not known

    @property
    def is_dated(self) -> bool:
        return self.triggers[0].start_day is not None

    @property
    def expected_strikes(self) -> float:
        return sum(map(self.starts_of, self.triggers)) * prod(link.chance for link in self.chain)

    @property
    def chance(self) -> float:
        """That it strikes at least once within the horizon."""
        return self.expected_strikes if self.is_dated else -expm1(-self.expected_strikes)

    def starts_of(self, trigger: Disruption) -> float:
        if trigger.start_day is not None:
            return trigger.chance * (trigger.start_day < self.days)
        return trigger.chance * trigger.per_year * self.days / 365

    def strikes(self, incidents: Iterable[Incident]) -> bool:
        names = {member.name for member in self.members}
        return any(incident.disruption.name in names for incident in incidents)


def risks_of(
    network: Network, used_sites: Collection[str], futures: int, stakes: Stakes | None = None
) -> dict[Risk, int]:
    """Each risk, and how many pairs of runs it gets. Rows are told apart by site as far as the pairs go round."""
    rows: dict[str, list[Disruption]] = {}
    for disruption in network.disruptions:
        rows.setdefault(disruption.row, []).append(disruption)
    whole = {row: _risk(network, rows, row, members) for row, members in rows.items() if _is_chancy(members[0])}
    parts = {row: [risk] for row, risk in whole.items() if risk.chance > 0}
    budget = min(3 * futures, max(_USUAL_PAIRS, round(_PAIRS_PER_FUTURE * futures)))
    for row in sorted(parts, key=lambda row: -(rows[row][0].days + rows[row][0].recovery_days)):
        split = parts | {row: [_risk(network, rows, *part) for part in _by_site(rows[row], used_sites)]}
        if sum(map(len, split.values())) * _LEAST_PAIRS <= budget:
            parts = split
    risks = [_with_stake(risk, stakes or {}) for row in parts.values() for risk in row]
    each = max(budget // max(len(risks), 1), 1)
    pairs = dict.fromkeys(risks, min(each, _FIRST_PAIRS))
    for risk in islice(in_turns(risks, min(each, _FIRST_PAIRS)), max(each - _FIRST_PAIRS, 0) * len(risks)):
        pairs[risk] += 1
    return pairs


def in_turns(risks: Sequence[Risk], had: int = 0) -> Iterator[Risk]:
    """Without end, so that each risk's turns so far follow its expected cost. Each has `had` some already.

    The shares are Neyman's, if a strike's cost varies in proportion to it, and the turns are Sainte-Laguë's.
    """
    expected, turns = np.array([risk.stake * risk.expected_strikes for risk in risks]), np.full(len(risks), had)
    shares = _EVENLY / max(len(risks), 1) + (1 - _EVENLY) * expected / (expected.sum() or 1)
    while risks:
        at = int(np.argmax(shares / (2 * turns + 1)))
        turns[at] += 1
        yield risks[at]


def usual_strikes(network: Network, risk: Risk) -> tuple[Incidents, int]:
    """Strikes of the usual length, spread over the horizon, with what they set off; and how many they are."""
    scripts = []
    for number, share in enumerate(_USUAL_STARTS[: 1 if risk.is_dated else None]):
        trigger = replace(risk.triggers[int(share * len(risk.triggers))], days_law="fixed")
        scripts.append(_chain_from(network, risk, trigger, int(share * risk.days), Streams(0, number, "stakes")))
    return _played(network, scripts), len(scripts)


def struck_and_spared(network: Network, risk: Risk, streams: Streams, attempt: int) -> tuple[Incidents, Incidents]:
    """A future's incidents given that the risk strikes, and the same without it and without what it sets off."""
    scripts: list[_Script] = [(network.disruptions, streams)]
    if not risk.strikes(draw_incidents(network, streams)):
        if risk.is_dated:  # its trigger can start only once, so the forced chain takes the drawn one's place
            scripts = [(_with_chance(network.disruptions, risk.triggers, 0), streams)]
        scripts += _forced(network, risk, replace(streams, purpose=f"{streams.purpose}, {risk.name} {attempt}"))
    spared = [(_with_chance(disruptions, risk.members, 0), source) for disruptions, source in scripts]
    return _played(network, scripts), _played(network, spared)


def future_given(network: Network, streams: Streams, incidents: Incidents | None) -> Future:
    """The future with these incidents in place of its own, and all its other luck."""
    incidents = draw_incidents(network, streams) if incidents is None else incidents
    return future_with(network, streams, incidents, draw_orders(network, streams, incidents))


def _is_chancy(disruption: Disruption) -> bool:
    return disruption.per_year > 0 or disruption.chance < 1


def _risk(network: Network, rows: dict[str, list[Disruption]], name: str, members: list[Disruption]) -> Risk:
    triggers, chain = members, list[Disruption]()
    while (row := triggers[0].after) is not None:
        triggers, chain = rows[row], [triggers[0], *chain]
    days = max(network.horizon_days - sum(link.after_days for link in chain), 0)
    return Risk(name, tuple(members), tuple(triggers), tuple(chain), days)


def _with_stake(risk: Risk, stakes: Stakes) -> Risk:
    """A disruption that was not weighed counts as an average one."""
    usual = sum(stakes.values()) / max(len(stakes), 1)
    return replace(risk, stake=sum(stakes.get(member.name, usual) for member in risk.members) / len(risk.members))


def _by_site(members: list[Disruption], used_sites: Collection[str]) -> list[tuple[str, list[Disruption]]]:
    idle = [member for member in members if member.target not in used_sites]
    if len(idle) < 2:
        return [(member.name, [member]) for member in members]
    used = [(member.name, [member]) for member in members if member.target in used_sites]
    return [*used, (f"{members[0].row} (sites outside the plan)", idle)]


def _forced(network: Network, risk: Risk, streams: Streams) -> list[_Script]:
    """One or more chains that end in the risk, as many as its own law gives when there is any."""
    random = streams.of("forcing")
    count, beyond = 1, random.random() * risk.chance
    while not risk.is_dated and pdtrc(count, risk.expected_strikes) > beyond:
        count += 1
    rates = np.array([risk.starts_of(trigger) for trigger in risk.triggers])
    scripts: list[_Script] = []
    for number in range(count):
        trigger = risk.triggers[random.choice(len(rates), p=rates / rates.sum())]
        own = replace(streams, purpose=f"{streams.purpose}, strike {number}")
        scripts.append(
            _chain_from(network, risk, trigger, 0 if risk.is_dated else int(random.integers(risk.days)), own)
        )
    return scripts


def _chain_from(network: Network, risk: Risk, trigger: Disruption, day: int, streams: Streams) -> _Script:
    """The trigger strikes on its own date or else on this day, and the risk is sure to follow."""
    dated = replace(trigger, start_day=trigger.start_day if risk.is_dated else day, per_year=0.0, chance=1.0)
    followers = _with_chance([d for d in network.disruptions if d.after is not None], risk.chain, 1)
    return [dated, *followers], streams


def _with_chance(disruptions: Iterable[Disruption], chosen: Iterable[Disruption], chance: float) -> list[Disruption]:
    names = {disruption.name for disruption in chosen}
    return [replace(each, chance=chance) if each.name in names else each for each in disruptions]


def _played(network: Network, scripts: Iterable[_Script]) -> Incidents:
    real = {disruption.name: disruption for disruption in network.disruptions}
    incidents = [
        replace(incident, disruption=real[incident.disruption.name])
        for disruptions, streams in scripts
        for incident in draw_incidents(replace(network, disruptions=tuple(disruptions)), streams)
    ]
    return tuple(sorted(incidents, key=lambda incident: (incident.start, incident.disruption.name)))
