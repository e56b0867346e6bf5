"""What holds now where a form is about to make a change: the case's own value, and the edits on top of it."""

from collections.abc import Sequence
from math import inf
from typing import Any

import pandas as pd

from reports.wording import count, number
from scenarios.case import Case
from scenarios.table import squeeze
from twin.serve.edits import POLICIES, Capacity, Duty, Edit, PolicyChoice, Safety, Scenario, Status
from twin.serve.overlaps import relation_of
from twin.studies.stated import site_terms

_STATUS = {"open": "it must be open", "closed": "it must be closed", "consider": "the plan decides"}


def in_force(case: Case, edits: Sequence[Edit], draft: Edit) -> list[str]:
    """For the place, route and period that the `draft` names. Its amount does not matter."""
    made = [edit.words() for edit in edits if edit.subject == draft.subject or relation_of(case, draft, edit)]
    lines = [f"In the case: {own}."] if (own := _in_the_case(case, draft)) else []
    return [*lines, f"In force: {'; '.join(made)}."] if made else lines


def execution_in_force(case: Case, scenario: Scenario) -> dict[str, Any]:
    """The policy and the safety stock, which one of the case's own scenarios may have set."""
    given = scenario.get("settings", {}).get("execution", {})
    return {name: given.get(name, getattr(case.settings.execution, name)) for name in ("policy", "safety_days")}


def _in_the_case(case: Case, draft: Edit) -> str:
    execution = case.settings.execution
    match draft:
        case Status():
            return _STATUS[site_terms(case, draft.site, draft.period).status]
        case Capacity():
            capacity = site_terms(case, draft.site, draft.period).capacity
            return "the site has no limit of its own" if capacity == inf else f"{number(capacity)} units a period"
        case Duty():
            return _duties(case, draft)
        case Safety():
            return count(execution.safety_days, "day")
        case PolicyChoice():
            return POLICIES.get(execution.policy, execution.policy).lower()
    return ""


def _duties(case: Case, draft: Duty) -> str:
    """The rates of the rows, and of the case's own changes, that can apply on the route."""
    changes = [change for change in case.settings.changes if (change.table, change.column) == ("tariffs", "duty_pct")]
    rows: list[dict[str, Any]] = case.tables.get("tariffs", pd.DataFrame()).to_dict("records")
    rows += [change.where | {"duty_pct": change.set} for change in changes]
    wanted = {"origin_country": draft.source, "from_country": draft.source, "to_country": draft.destination}

    def applies(row: dict[str, Any]) -> bool:
        named = {key: row[key] for key, name in wanted.items() if name and isinstance(row.get(key), str)}
        return all(squeeze(name) == squeeze(wanted[key]) for key, name in named.items())

    found = pd.DataFrame([row for row in rows if applies(row)], columns=["duty_pct", "unit_duty"]).astype(float)
    rates = sorted(set(found["duty_pct"].dropna()))
    parts = [" to ".join(dict.fromkeys(f"{number(rate)}%" for rate in (rates[0], rates[-1])))] if any(rates) else []
    parts += ["a duty for each unit, which stays"] * bool((found["unit_duty"] > 0).any())
    scaled = ", before its own changes" * any(change.scale is not None for change in changes)
    return f"{', and '.join(parts)}, where it lists one{scaled}" if parts else "no duty"
