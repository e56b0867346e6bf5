"""From a downloaded case back to its what-ifs.

A download holds ordinary scenarios, each described by the words of its edits. Every part of a scenario suggests the
edit that may have made it. A scenario counts as a what-if only if those edits, in the order of the description, give
exactly that scenario again. So one that was changed by hand stays a scenario of the case.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.patches import plain_scenarios
from scenarios.settings import Change, Scenario, Settings
from scenarios.table import Findings
from twin.serve.edits import Edit, Named
from twin.serve.work import WhatIf, Work

_EDIT: TypeAdapter[Edit] = TypeAdapter(Edit)
_TARGET = re.compile(r"(site|market|country):(.*?)(?: > (site|market):(.*))?")


def work_in(case: Case) -> Work:
    """The case without the scenarios that the page wrote, and those as kept what-ifs."""
    settings = case.settings
    found = {
        name: edits
        for name, scenario in settings.scenarios.items()
        if name not in settings.applied_scenarios and (edits := _edits_of(case, name, scenario))
    }
    built_on = {edit.name for edits in found.values() for edit in edits if isinstance(edit, Named)}
    if not (kept := {name: edits for name, edits in found.items() if name not in built_on}):
        return Work(case)
    own = {name: scenario for name, scenario in settings.scenarios.items() if name not in kept}
    return Work(replace(case, settings=settings.model_copy(update={"scenarios": own})), kept=kept.items())


def _edits_of(case: Case, name: str, scenario: Scenario) -> tuple[Edit, ...]:
    named = [{"edit": "scenario", "name": other} for other in case.settings.scenarios if other != name]
    named = [guess for guess in named if guess["name"] in scenario.description]
    guesses = []
    for guess in (*named, *_guesses(case, scenario)):
        with suppress(ValidationError):
            guesses.append(_EDIT.validate_python(guess))
    for edits in _spelling(scenario.description.removesuffix("."), list(dict.fromkeys(guesses))):
        with suppress(InputError, ValidationError):
            again = Settings.model_validate({"scenarios": {name: WhatIf.of(case, edits).as_scenario}})
            if plain_scenarios(again, Findings()).scenarios.get(name) == scenario:
                return edits
    return ()


def _spelling(text: str, edits: list[Edit]) -> Iterator[tuple[Edit, ...]]:
    """Each row of edits whose words make up the text."""
    for edit in edits:
        if text == (words := edit.words()):
            yield (edit,)
        elif text.startswith(f"{words}; "):
            others = [other for other in edits if other is not edit]
            yield from ((edit, *rest) for rest in _spelling(text[len(words) + 2 :], others))


def _guesses(case: Case, scenario: Scenario) -> Iterator[dict[str, Any]]:
    execution = scenario.settings.get("execution", {})
    yield {"edit": "safety", "days": execution.get("safety_days")}
    yield {"edit": "policy", "policy": execution.get("policy")}
    for change in scenario.changes:
        yield from _of_change(change)
    for row in scenario.disruptions:
        if ends := _TARGET.fullmatch(row.get("target", "")):
            strike = {"edit": "strike", "severity": row.get("severity_pct"), "mode": row.get("mode", "")}
            strike |= {key: row.get(key) for key in ("kind", "start_day", "days")}
            for target in _places(ends[1], ends[2]):
                yield from (strike | {"target": target, "to": to} for to in _places(ends[3], ends[4]))


def _places(kind: str | None, name: str) -> list[tuple[str, str] | None]:
    """A market that shares a site's name is marked on the page."""
    return [None] if kind is None else [(kind, name), *[(kind, f"{name} (market)")] * (kind == "market")]


def _of_change(change: Change) -> Iterator[dict[str, Any]]:
    where = dict(change.where)
    since = {"period": str(where.pop("period", 1)).partition("-")[0]}
    percent = {} if change.scale is None else {"percent": round(100 * (change.scale - 1), 10)}
    route = {"source": where.get("origin_country", where.get("from_country", ""))}
    route |= {"destination": where.get("to_country", "")}
    match change.table, change.column:
        case "sites", "status":
            yield {"edit": "status", "status": change.set, **where, **since}
        case _, "capacity":
            yield {"edit": "capacity", **(percent or {"units": change.set}), **where, **since}
        case "demand", _:
            yield {"edit": "demand", **percent, **where, **since}
            yield {"edit": "demand", **percent, **where, **since, "market": f"{where.get('market')} (market)"}
        case "tariffs", _:
            by = "departure" if "from_country" in where else "origin"
            yield {"edit": "duty", "percent": change.set, "by": by, **route, **since}
        case "lanes", _:
            yield {"edit": "freight", **percent, **route, **since}
