"""A case: the settings and tables that describe one network."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.changes import changed_rows, checked
from scenarios.configuring import settings_from, with_patch
from scenarios.errors import InputError, suggest
from scenarios.reading.tables import table_from_frame
from scenarios.resolve import Resolved, resolve
from scenarios.schema import LISTS
from scenarios.settings import Change, Settings
from scenarios.table import Findings, Table, show, squeeze

CALM = {
    "uncertainty": {
        "random_demand": False,
        "random_returns": False,
        "transit_spread_pct": 0,
        "end_estimate_error_pct": 0,
    },
    "execution": {"safety_days": 0},
}


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A checked case. It never changes: each `with_` method returns another."""

    settings: Settings
    _tables: Mapping[str, Table]
    _reading_notices: tuple[str, ...] = ()

    @classmethod
    def from_frames(cls, settings: Mapping[str, Any] | Settings | None = None, **tables: pd.DataFrame) -> "Case":
        findings = Findings()
        if not isinstance(settings, Settings):
            settings = settings_from(settings or {}, "settings", findings)
        return assemble(
            settings, {name: table_from_frame(name, frame, name, findings) for name, frame in tables.items()}, findings
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.to_frame() for name, table in self._tables.items()}

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self._reading_notices, *self._resolved.notices)

    @property
    def scenario(self) -> str:
        return "+".join(self.settings.applied_scenarios) or "base"

    def with_scenario(self, *names: str) -> "Case":
        known = {squeeze(name): name for name in ("base", "calm", *self.settings.scenarios)}
        wanted = [part.strip() for name in names for part in name.split("+")]
        if unknown := [name for name in wanted if squeeze(name) not in known]:
            raise InputError(*(f"No scenario {show(name)}. {suggest(name, known.values())}" for name in unknown))
        case = self
        for name in sorted((known[squeeze(name)] for name in wanted), key=lambda name: name != "calm"):
            applied = case.settings.applied_scenarios
            if name == "base" or name in applied:
                continue
            if name == "calm":
                tables = {key: table for key, table in case._tables.items() if key != "disruptions"}
                case = replace(case, _tables=tables).with_settings(**CALM, applied_scenarios=("calm", *applied))
            else:
                scenario = case.settings.scenarios[name]
                case = case.with_settings(**scenario.settings, applied_scenarios=(*applied, name))
                case = case.with_disruptions(*scenario.disruptions).with_changes(*scenario.changes)
        return case

    def with_settings(self, **settings: Any) -> "Case":
        findings = Findings()
        new = with_patch(self.settings, settings, "settings", findings)
        findings.raise_problems()
        tables = {
            name: table.take(~(table["period"] > new.periods)) if "period" in table.columns and new.periods else table
            for name, table in self._tables.items()
        }
        return replace(self, settings=new, _tables=tables)

    def with_changes(self, *changes: Change | Mapping[str, Any]) -> "Case":
        findings, tables, kept = Findings(), dict(self._tables), list(self.settings.changes)
        for given in changes:
            if (change := checked(Change.model_validate(given), findings)) is None:
                continue
            if change.table in LISTS:
                tables[change.table] = changed_rows(change, tables[change.table], findings)
            else:
                kept.append(change)
        findings.raise_problems()
        return replace(self, settings=self.settings.model_copy(update={"changes": tuple(kept)}), _tables=tables)

    def with_disruptions(self, *rows: Mapping[str, Any]) -> "Case":
        if not rows:
            return self
        findings = Findings()
        added = table_from_frame("disruptions", pd.DataFrame(list(rows)), "added disruptions", findings)
        findings.raise_problems()
        table = self._tables.get("disruptions", Table.empty("disruptions")).followed_by(added)
        return replace(self, _tables={**self._tables, "disruptions": table})

    def save(self, path: str | Path) -> Path:
        from scenarios.saving import save_case

        return save_case(self.settings, self._tables, Path(path))

    @cached_property
    def _resolved(self) -> Resolved:
        return resolve(self.settings, self._tables, Findings())

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_resolved"}


def assemble(settings: Settings, tables: Mapping[str, Table], findings: Findings) -> Case:
    case = Case(settings, tables, tuple(findings.notices))
    vars(case)["_resolved"] = resolve(settings, tables, Findings(findings.problems, [], findings.spoiled))
    return case
