"""What a replanning policy is, and what it may decide."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

from scenarios.errors import InputError

if TYPE_CHECKING:
    from twin.policies.observation import Observation


@dataclass(frozen=True, kw_only=True)
class Replan:
    """A decision to plan the rest of the horizon anew, from today's state and forecast."""

    reconfigure: bool = True
    """Sites may open, close and expand. Otherwise only the flows change."""
    lookahead: int | None = None
    """The number of periods, this one included, in which new site changes may fall. Without it, all."""
    frozen: int = 0
    """The number of periods from today in which the sites stay as last planned."""
    open: Sequence[str] = ()
    """Sites to open as soon as the case allows, and to keep open."""
    close: Sequence[str] = ()
    """Sites to close as soon as the case allows, and to keep closed."""
    reason: str = ""
    """Shown in the table of decisions."""

    def __post_init__(self) -> None:
        for name, least in (("lookahead", 1), ("frozen", 0)):
            value = getattr(self, name)
            if not (isinstance(value, Integral) and int(value) >= least) and (name, value) != ("lookahead", None):
                raise InputError(f"Replan: {name} is {value!r}. Give a whole number of periods from {least}.")
        for name in ("open", "close"):
            sites = getattr(self, name)
            if not isinstance(sites, Iterable):
                raise InputError(f"Replan: {name} is {sites!r}. Give a list of sites.")
            object.__setattr__(self, name, (sites,) if isinstance(sites, str) else tuple(sites))
        if both := [site for site in self.open if site in self.close]:
            raise InputError(f'Replan: "{both[0]}" is in both open and close. Keep it in one.')


class Policy:
    """Decides when to replan. Subclass it and write `decide`; each future gets a fresh copy of your object."""

    name: str = ""
    """The name in results. Without it, the class's."""
    review_days: int | None = None
    """Days between calls of `decide`. Without it, one period; 0 for never."""
    on_disruption: bool = False
    """Also call `decide` on the days on which a disruption begins or starts to ease."""

    def decide(self, observation: Observation) -> Replan | None:
        """Return a `Replan`, or None to keep the plan in force."""
        raise NotImplementedError(f"{type(self).__name__} needs a method decide(self, observation).")
