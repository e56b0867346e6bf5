"""The changes that the page offers. Each is a part of a scenario, and can say what it is."""

from collections.abc import Iterable
from math import inf
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from reports.wording import count, number
from scenarios.case import Case
from scenarios.errors import InputError, suggest
from scenarios.limits import PERIODS
from scenarios.schema import SCHEMAS

Scenario = dict[str, Any]
Name = Annotated[str, Field(max_length=1000)]
Percent = Annotated[float, Field(ge=-100, le=10_000)]

POLICIES = {
    "periodic": "Replan at regular reviews",
    "periodic:every=1": "Replan every period",
    "triggered": "Replan on alerts",
    "reroute": "Reroute, but keep the sites",
    "static": "Keep to the plan",
    "hedged": "Hedge the plan",
}
_STRIKES = {
    "outage": "{target} is out",
    "stock_loss": "{target} loses {severity}% of its stock",
    "bad_batch": "{severity}% of the output of {target} is faulty",
    "production_cost": "{target} costs {severity}% more a unit",
    "slowdown": "{target} is {severity}% slower",
    "freight_cost": "Freight on {target} costs {severity}% more",
    "tariff": "Imports to {target} pay {severity}% more duty",
    "demand_surge": "Demand in {target} surges by {severity}%",
    "demand_slump": "Demand in {target} slumps by {severity}%",
    "recall": "{severity}% of the units in {target} are recalled",
}


class _Edit(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def words(self) -> str:
        raise NotImplementedError

    def scenario(self, case: Case) -> Scenario:
        raise NotImplementedError

    @property
    def subject(self) -> dict[str, Any]:
        """All but the amount. A later edit of the same subject takes the earlier one's place."""
        return self.model_dump(exclude={"status", "percent", "units", "days", "severity", "policy"})


class _Dated(_Edit):
    period: Annotated[int, Field(ge=1, le=PERIODS)] = 1

    def _since(self) -> str:
        return f" from period {self.period}" * (self.period > 1)

    def _changes(self, columns: Iterable[tuple[str, str]], where: dict[str, str], **amount: Any) -> Scenario:
        where = {key: name for key, name in where.items() if name}
        where |= {"period": f"{self.period}-{PERIODS}"} if self.period > 1 else {}
        return {"changes": [{"table": table, "column": column, "where": where, **amount} for table, column in columns]}


class Status(_Dated):
    edit: Literal["status"]
    site: Name
    status: Literal["open", "closed", "consider"]

    def words(self) -> str:
        text = {"open": "Keep {} open", "closed": "Close {}", "consider": "Let the plan decide on {}"}[self.status]
        return text.format(self.site) + self._since()

    def scenario(self, case: Case) -> Scenario:
        return self._changes([("sites", "status")], {"site": self.site}, set=self.status)


class Capacity(_Dated):
    """In `units`, the site's own limit. In `percent`, its limits by product too."""

    edit: Literal["capacity"]
    site: Name
    units: Annotated[float, Field(ge=0, le=1e12)] | None = None
    percent: Percent = 0

    def words(self) -> str:
        amount = _signed(self.percent) if self.units is None else f"{number(self.units)} a period"
        return f"Capacity of {self.site} {amount}{self._since()}"

    def scenario(self, case: Case) -> Scenario:
        if self.units is not None:
            return self._changes([("sites", "capacity")], {"site": self.site}, set=self.units)
        tables = [table for table in ("sites", "operations") if _states(case, table, "capacity", self.site)]
        limits = [(table, "capacity") for table in tables or ["sites"]]
        return self._changes(limits, {"site": self.site}, scale=_factor(self.percent))


class Demand(_Dated):
    edit: Literal["demand"]
    percent: Percent
    product: Name = ""
    country: Name = ""
    market: Name = ""

    def words(self) -> str:
        scope = f" for {self.product}" * bool(self.product) + f" in {self.market or self.country}" * self._is_local
        return f"Demand{scope} {_signed(self.percent)}{self._since()}"

    def scenario(self, case: Case) -> Scenario:
        where = {"product": self.product, "country": self.country, "market": _market(case, self.market)}
        return self._changes([("demand", "quantity")], where, scale=_factor(self.percent))

    @property
    def _is_local(self) -> bool:
        return bool(self.market or self.country)


class Duty(_Dated):
    edit: Literal["duty"]
    percent: Annotated[float, Field(ge=0, le=10_000)]
    source: Name = ""
    destination: Name = ""
    by: Literal["origin", "departure"] = "origin"

    def words(self) -> str:
        route = f" {'made in' if self.by == 'origin' else 'from'} {self.source}" * bool(self.source)
        route += f" into {self.destination}" * bool(self.destination)
        return f"Duty of {number(self.percent)}% on goods{route or ' at every border'}{self._since()}"

    def scenario(self, case: Case) -> Scenario:
        where = {
            "origin_country" if self.by == "origin" else "from_country": self.source,
            "to_country": self.destination,
        }
        return self._changes([("tariffs", "duty_pct")], where, set=self.percent)


class Freight(_Dated):
    edit: Literal["freight"]
    percent: Percent
    source: Name = ""
    destination: Name = ""

    def words(self) -> str:
        route = f" from {self.source}" * bool(self.source) + f" to {self.destination}" * bool(self.destination)
        return f"Freight{route} {_signed(self.percent)}{self._since()}"

    def scenario(self, case: Case) -> Scenario:
        rates = [name for name, column in SCHEMAS["lanes"].columns.items() if column.is_money]
        stated = [("lanes", rate) for rate in [rate for rate in rates if _states(case, "lanes", rate)] or rates[:1]]
        where = {"from_country": self.source, "to_country": self.destination}
        return self._changes(stated, where, scale=_factor(self.percent))


class Safety(_Edit):
    edit: Literal["safety"]
    days: Annotated[float, Field(ge=0, le=3650)]

    def words(self) -> str:
        return f"{count(self.days, 'day')} of further safety stock"

    def scenario(self, case: Case) -> Scenario:
        return {"settings": {"execution": {"safety_days": self.days}}}


class PolicyChoice(_Edit):
    edit: Literal["policy"]
    policy: Literal[tuple(POLICIES)]  # type: ignore[valid-type]

    def words(self) -> str:
        return POLICIES[self.policy]

    def scenario(self, case: Case) -> Scenario:
        return {"settings": {"execution": {"policy": self.policy}}}


class Strike(_Edit):
    """A disruption of a place or a country, or with `to` of a lane. Unlike the other edits, it comes as a surprise."""

    edit: Literal["strike"]
    kind: Literal[tuple(_STRIKES)]  # type: ignore[valid-type]
    target: tuple[Literal["site", "market", "country"], Name]
    to: tuple[Literal["site", "market"], Name] | None = None
    mode: Name = ""
    start_day: Annotated[int, Field(ge=0, le=36_500)]
    days: Annotated[int, Field(ge=0, le=36_500)]
    severity: Annotated[float, Field(gt=0, le=100_000)] = 100

    def words(self) -> str:
        target = self.target[1] + (f" → {self.to[1]}" if self.to else "") + f" by {self.mode}" * bool(self.mode)
        text = _STRIKES[self.kind]
        if self.kind == "outage" and self.severity != 100:
            text = "{target} loses {severity}% of its capacity"
        when = f"for {count(self.days, 'day')} from" if self.days else "on"
        return f"{text.format(target=target, severity=number(self.severity))} {when} day {self.start_day}"

    def scenario(self, case: Case) -> Scenario:
        ends = filter(None, (self.target, self.to))
        target = " > ".join(f"{kind}:{_market(case, name) if kind == 'market' else name}" for kind, name in ends)
        row = {"name": self.words(), "kind": self.kind, "target": target, "start_day": self.start_day}
        row |= {"days": self.days, "severity_pct": self.severity} | ({"mode": self.mode} if self.mode else {})
        return {"disruptions": [row]}


class Named(_Edit):
    """One of the case's own scenarios."""

    edit: Literal["scenario"]
    name: Name

    def words(self) -> str:
        return f"Scenario {self.name}"

    def scenario(self, case: Case) -> Scenario:
        if self.name not in (known := case.settings.scenarios):
            raise InputError(f'No scenario "{self.name}". {suggest(self.name, known)}')
        return known[self.name].model_dump(mode="json", exclude_defaults=True)


Edit = Annotated[
    Status | Capacity | Demand | Duty | Freight | Safety | PolicyChoice | Strike | Named, Field(discriminator="edit")
]


def scenario_of(case: Case, edits: Iterable[Edit]) -> Scenario:
    """All the edits, in order, as one scenario. It is empty for the case as it stands."""
    whole: Scenario = {}
    for edit in edits:
        whole = _merged(whole, edit.scenario(case))
    return {part: content for part, content in whole.items() if content and part != "description"}


def with_what_if(case: Case, scenario: Scenario) -> Case:
    """The case with the scenario in force. Each part is checked afresh, so an empty one is left out."""
    case = case.with_settings(**scenario["settings"]) if "settings" in scenario else case
    case = case.with_disruptions(*scenario["disruptions"]) if "disruptions" in scenario else case
    return case.with_changes(*scenario["changes"]) if "changes" in scenario else case


def sets_policy(scenario: Scenario) -> bool:
    settings = scenario.get("settings", {})
    return "policies" in settings or "policy" in settings.get("execution", {})


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _merged(first: Any, second: Any) -> Any:
    if isinstance(first, dict) and isinstance(second, dict):
        return first | {
            key: [*first.get(key, ()), *value] if key in ("changes", "disruptions") else _merged(first.get(key), value)
            for key, value in second.items()
        }
    return second


def _states(case: Case, table: str, column: str, site: str = "") -> bool:
    """Whether there may be anything to scale: a value in the table that is neither 0 nor unlimited, or a change."""
    if any((change.table, change.column) == (table, column) for change in case.settings.changes):
        return True
    if (rows := case.tables.get(table)) is None or column not in rows:
        return False
    if site and "site" in rows:
        sites = case.tables["sites"]
        names = ["", site, *sites.loc[sites["site"] == site, "type"].dropna()]
        rows = rows[rows["site"].fillna("").map(_letters).isin([*map(_letters, names)])]
    return bool(rows[column].between(0, inf, inclusive="neither").any())


def _factor(percent: float) -> float:
    return round(1 + percent / 100, 12)


def _signed(percent: float) -> str:
    return f"{'+' * (percent >= 0)}{number(percent)}%"


def _market(case: Case, place: str) -> str:
    """Results mark a market that shares a site's name."""
    name = place.removesuffix(" (market)")
    return place if name == place or place in set(case.tables["markets"]["market"]) else name
