"""A design: the decisions in which it differs from the case as given."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import Any, NamedTuple


class Key(NamedTuple):
    """What a decision is about. Its value is, by `what`:

    open      whether site `where` runs, by period
    added     the capacity added there, by period
    reserve   the share of its capacity that plans leave free
    split     the share of its planned output of product `which` that plans must find elsewhere
    mode      the one mode from `where` to `which`
    days      the safety days of product `which` at site `where`
    level     the service level, in percent
    pool      the days of claims in the exchange pool
    policy    the policy, as the command line names it
    """

    what: str
    where: str = ""
    which: str = ""


Move = Mapping[Key, Any]
"""New values. None goes back to the case as given."""

LEVEL, POOL, POLICY = Key("level"), Key("pool"), Key("policy")
LAYOUT = ("open", "added")
PLANNED = (*LAYOUT, "reserve", "split", "mode")  # the others leave the first plan as it is
_MOST_STOCK_CHANGES = 8  # beyond that, the stock of all products counts as one change


@dataclass(frozen=True)
class Design:
    decisions: tuple[tuple[Key, Any], ...] = ()

    def __iter__(self) -> Iterator[tuple[Key, Any]]:
        return iter(self.decisions)

    def __len__(self) -> int:
        return len(self.decisions)

    def get(self, key: Key, otherwise: Any = None) -> Any:
        return self._values.get(key, otherwise)

    @cached_property
    def _values(self) -> dict[Key, Any]:
        return dict(self.decisions)

    def after(self, move: Move) -> "Design":
        merged = {**self._values, **move}
        return Design(tuple(sorted((key, value) for key, value in merged.items() if value is not None)))

    def move_to(self, other: "Design") -> dict[Key, Any]:
        ours, theirs = self._values, other._values
        return {key: theirs.get(key) for key in sorted({*ours, *theirs}) if ours.get(key) != theirs.get(key)}

    def only(self, *what: str) -> "Design":
        return Design(tuple((key, value) for key, value in self if key.what in what))

    @cached_property
    def name(self) -> str:
        return f"design {blake2b(repr(self.decisions).encode(), digest_size=6).hexdigest()}"

    def parts(self) -> list["Design"]:
        """Its changes, as a planner would count them: one for each site, each product's stock, and so on."""
        groups: dict[tuple[str, ...], list[tuple[Key, Any]]] = {}
        for key, value in self:
            group = ("days", key.which) if key.what == "days" else ("site", key.where) if key.what in LAYOUT else key
            groups.setdefault(group, []).append((key, value))
        stock = [group for group in groups if group[0] == "days"]
        if len(stock) > _MOST_STOCK_CHANGES:
            groups["days",] = sorted(decision for group in stock for decision in groups.pop(group))
        return [Design(tuple(decisions)) for decisions in groups.values()]
