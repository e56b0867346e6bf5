"""A case: the settings and tables that describe one network."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import limits
from scenarios.configuring import Form, with_patch
from scenarios.errors import CutOffError, InputError, suggest
from scenarios.history.completing import completed
from scenarios.patches import (
    CALM,
    RESERVED,
    disruption_rows,
    plain_scenarios,
    scenario_disruptions,
    scenarios_in,
    with_changes_made,
    without_orphans,
    without_safety_days,
)
from scenarios.reading.grid import Grid
from scenarios.reading.tables import read_tables
from scenarios.resolve import Resolved, resolve, unknown_targets
from scenarios.saving import save_case
from scenarios.schema import SCHEMAS
from scenarios.screening import doubtful
from scenarios.settings import Change, Scenario, Settings
from scenarios.table import Findings, Table, show


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A checked case. It never changes: each `with_` method returns another, or raises `InputError`."""

    settings: Settings
    _tables: Mapping[str, Table]
    _reading_notices: tuple[str, ...] = ()
    _forgiving: bool = False  # it came with saved results, which must open whatever is refused today

    @classmethod
    def from_frames(cls, settings: Mapping[str, Any] | Settings | None = None, **tables: pd.DataFrame) -> "Case":
        """A case from nested settings and a data frame for each table, with the columns that a file would have."""
        findings, frames = Findings(), {}
        for name, frame in tables.items():
            if name not in SCHEMAS:
                findings.problem(f"There is no table {show(name)}. {suggest(name, SCHEMAS)}")
            elif isinstance(frame, pd.DataFrame | pd.Series):
                frames[name] = pd.DataFrame(frame)
            elif frame is not None:
                findings.problem(f"{name}: this is a {type(frame).__name__}. Pass a pandas DataFrame.", name)
        return assemble(Form("settings", findings).settings(settings), frames, findings)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables, in plain form. The changes in `settings.changes` come on top of them."""
        return {name: table.to_frame() for name, table in self._tables.items()}

    @property
    def notices(self) -> tuple[str, ...]:
        """What was ignored or assumed in reading the case, and what is legal but suspect."""
        return tuple(dict.fromkeys((*self._reading_notices, *self._resolved.notices)))

    @property
    def scenario(self) -> str:
        return "+".join(self.settings.applied_scenarios) or "base"

    def with_scenario(self, *names: str) -> "Case":
        """Apply named scenarios in order, `calm` first. "a+b" is two names, and one that is in force is skipped."""
        known = (*RESERVED, *self.settings.scenarios)
        wanted = [part for name in names for part in scenarios_in(str(name), known)]
        if unknown := [name for name in wanted if name not in known]:
            raise InputError(*(f"No scenario {show(name)}. {suggest(name, known)}" for name in unknown))
        case = self
        for name in sorted(wanted, key=lambda name: name != "calm"):
            if name != "base" and name not in case.settings.applied_scenarios:
                case = case._calmed() if name == "calm" else case._patched(name)
        return case._checked()

    def with_settings(self, **settings: Any) -> "Case":
        """Merge settings in, as in `with_settings(solver={"gap": 1e-6})`. Fewer `periods` drop the later rows."""
        return self._with_settings(settings)._checked()

    def with_changes(self, *changes: Change | Mapping[str, Any]) -> "Case":
        """Set or scale values, as in `with_changes({"table": "demand", "column": "quantity", "scale": 1.1})`."""
        return self._with_changes(changes)._checked()

    def with_disruptions(self, *rows: Mapping[str, Any]) -> "Case":
        """Add rows to the disruptions table."""
        return self._with_disruptions(rows)._checked()

    def save(self, path: str | Path) -> Path:
        """Write a folder, or a workbook if the path ends in .xlsx. Nothing that exists is overwritten."""
        return save_case(self.settings, self._tables, Path(path))

    def _with_settings(self, patch: Mapping[str, Any]) -> "Case":
        findings = Findings()
        settings, tables = with_patch(self.settings, patch, findings), self._tables
        if settings.scenarios != self.settings.scenarios:
            settings = plain_scenarios(settings, findings)
        if settings.changes != self.settings.changes:
            settings, tables = _with_own_changes(settings, tables, findings)
        findings.raise_problems()
        if settings.periods is not None and settings.periods != self.settings.periods:
            tables = {
                name: table.take(~(table["period"] > settings.periods)) if table.has_periods else table
                for name, table in tables.items()
            }
        return replace(self, settings=settings, _tables=tables)

    def _with_changes(self, changes: tuple[Change | Mapping[str, Any], ...]) -> "Case":
        findings = Findings()
        read = [change for given in changes if (change := Form("A change", findings).change(given))]
        settings, tables = with_changes_made(self.settings, self._tables, read, findings)
        findings.raise_problems()
        return Case(settings, tables, (*self._reading_notices, *findings.notices), self._forgiving)

    def _with_disruptions(self, rows: tuple[Mapping[str, Any], ...]) -> "Case":
        if not rows:
            return self
        findings = Findings()
        added = disruption_rows(rows, findings)
        findings.raise_problems()
        table = self._tables.get("disruptions", Table.empty("disruptions")).followed_by(added)
        return replace(self, _tables={**self._tables, "disruptions": table})

    def _patched(self, name: str) -> "Case":
        scenario, applied = self.settings.scenarios[name], (*self.settings.applied_scenarios, name)
        case = self._with_settings({**scenario.settings, "applied_scenarios": applied})
        # Two scenarios may hold the very same event, as when one was built on the other. It happens once.
        earlier = [each for other, each in self.settings.scenarios.items() if other in applied[:-1]]
        fresh = tuple(row for row in scenario.disruptions if not any(row in each.disruptions for each in earlier))
        case = case._with_disruptions(fresh)._with_changes(scenario.changes)
        return replace(case, _tables=without_orphans(case._tables)) if "calm" in applied else case

    def _calmed(self) -> "Case":
        """What scenarios in force have added stays, as if `calm` had come before them."""
        applied = self.settings.applied_scenarios
        scenarios = [self.settings.scenarios[name] for name in applied if name in self.settings.scenarios]
        table = self._tables.get("disruptions", Table.empty("disruptions"))
        added = np.isin(table["name"], [row["name"] for scenario in scenarios for row in scenario.disruptions])
        case = replace(self, _tables=without_orphans({**self._tables, "disruptions": table.take(added)}))
        kept = [change for scenario in scenarios for change in scenario.changes]
        settings, tables = without_safety_days(case.settings, case._tables, kept)
        case = replace(case, settings=settings, _tables=tables)
        case = case._with_settings({**CALM, "applied_scenarios": ("calm", *applied)})
        for scenario in scenarios:
            case = case._with_settings({key: scenario.settings[key] for key in CALM if key in scenario.settings})
        return case

    def _checked(self) -> "Case":
        _ = self._resolved
        return self

    @cached_property
    def _resolved(self) -> Resolved:
        return resolve(self.settings, self._tables, Findings(), self._forgiving, scenario_disruptions(self.settings))

    def __getstate__(self) -> dict[str, Any]:
        """Pickling would copy the network's broadcast views out in full, so it is worked out again instead."""
        return {key: value for key, value in vars(self).items() if key != "_resolved"}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(table):,}" for name, table in self._tables.items())
        return f"<Case {self.settings.name!r}, scenario {self.scenario}; rows of {sizes}>"


def _with_own_changes(
    settings: Settings, tables: Mapping[str, Table], findings: Findings
) -> tuple[Settings, Mapping[str, Table]]:
    if not settings.changes:
        return settings, tables
    return with_changes_made(settings.model_copy(update={"changes": ()}), tables, settings.changes, findings)


def _doubtful_scenarios(case: Case, findings: Findings, known: list[str]) -> list[str]:
    """Those that may have problems besides the case's own, which are `known`."""
    settings = case.settings
    if len(settings.scenarios) > limits.SCENARIOS and not case._forgiving:
        raise InputError(
            f"The case is too large: it has {len(settings.scenarios):,} scenarios, and the limit is "
            f"{limits.SCENARIOS:,}. Use `twin sweep` for a range of values."
        )

    def is_sound(scenario: Scenario) -> bool:
        try:
            trial = replace(case, settings=settings.model_copy(update={"scenarios": {"all": scenario}}))._patched("all")
            resolve(trial.settings, trial._tables, Findings(spoiled=set(findings.spoiled)), case._forgiving)
        except InputError as error:
            return set(error.problems) <= set(known)
        return True

    waiting = {name: each for name, each in settings.scenarios.items() if name not in settings.applied_scenarios}
    return doubtful(waiting, is_sound)


def assemble(
    settings: Settings, given: Mapping[str, Grid | pd.DataFrame], findings: Findings, forgiving: bool = False
) -> Case:
    """Read and check everything, each scenario too. Raises one `InputError` with all that is wrong."""
    scenarios, settings = settings.scenarios, plain_scenarios(settings, findings)
    settings, tables = _with_own_changes(*read_tables(given, settings, findings), findings)
    settings, tables = completed(settings, tables, findings)
    case, problems = Case(settings, tables, tuple(findings.notices), forgiving), []
    refusal = InputError
    try:
        own = replace(deepcopy(findings), notices=[])
        vars(case)["_resolved"] = resolve(settings, tables, own, forgiving, scenario_disruptions(settings))
    except InputError as error:
        problems, refusal = list(error.problems), type(error)
    faulty = [name for name in scenarios if name not in settings.scenarios]
    for name in _doubtful_scenarios(case, findings, problems):
        try:
            patched = case._patched(name)
            resolve(patched.settings, patched._tables, Findings(spoiled=set(findings.spoiled)), forgiving)
        except InputError as error:
            problems += [f"Scenario {show(name)}: {found}" for found in error.problems if found not in problems]
            refusal = refusal if isinstance(error, CutOffError) else InputError
            faulty.append(name)
    for name in faulty:
        rows = disruption_rows(scenarios[name].disruptions, Findings())
        problems += [f"Scenario {show(name)}: {found}" for found in unknown_targets(settings, tables, rows)]
    if problems:
        raise refusal(*dict.fromkeys(problems))
    return case
