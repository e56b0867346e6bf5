"""What one edit does to the earlier ones: it replaces them, cancels them, or comes on top of them."""

from collections.abc import Sequence
from typing import Any, Literal

from scenarios.case import Case
from scenarios.changes import choices_of
from scenarios.limits import PERIODS
from scenarios.table import squeeze
from twin.serve.edits import Capacity, Edit, Named, Status, Strike

Relation = Literal["cancels", "overrides", "compounds"]
_REMARKS = {
    "cancels": "This cancels “{}”.",
    "overrides": "This takes the place of “{}” where both apply.",
    "compounds": "This comes on top of “{}” where both apply.",
}


def with_edit(case: Case, edits: Sequence[Edit], new: Edit) -> tuple[list[Edit], list[str]]:
    """The edits with one more, less those that it leaves without effect, and a sentence on each that it bears on."""
    if new in edits and not any(relation_of(case, later, new) for later in edits[edits.index(new) + 1 :]):
        return list(edits), [f"“{new.words()}” is in force already."]
    kept, remarks = [], []
    for old in edits:
        if old.subject == new.subject:
            remarks += [f"This replaces “{old.words()}”."] * (old != new)
            continue
        if relation := relation_of(case, new, old):
            remarks.append(_REMARKS[relation].format(old.words()))
        if relation != "cancels":
            kept.append(old)
            remarks += [*_idle(case, old, new), *_idle(case, new, old)]
    return [*kept, new], remarks


def relation_of(case: Case, new: Edit, old: Edit) -> Relation | None:
    """Judged by the changes and settings that the two stand for, so that the case's own scenarios count too."""
    ours, theirs = _parts(case, new), _parts(case, old)
    pairs = [(one, other) for one in ours for other in theirs if _meet(one, other)]
    if not pairs:
        return None
    if all("set" not in one for one, _ in pairs):
        return "compounds"
    is_covered = all(any("set" in one and _covers(one, other) for one in ours) for other in theirs)
    return "cancels" if is_covered and not isinstance(old, Named) else "overrides"


def _parts(case: Case, edit: Edit) -> list[dict[str, Any]]:
    """Its changes, and each of its settings in the form of a change."""
    scenario = edit.scenario(case)
    settings = [
        {"table": f"settings {section}", "column": name, "set": value}
        for section, values in scenario.get("settings", {}).items()
        for name, value in (values.items() if isinstance(values, dict) else [("", values)])
    ]
    return [*scenario.get("changes", ()), *settings]


def _meet(one: dict[str, Any], other: dict[str, Any]) -> bool:
    ours, theirs = _selection(one), _selection(other)
    is_same_column = (one["table"], one["column"]) == (other["table"], other["column"])
    return is_same_column and all(ours[key] & theirs[key] for key in ours.keys() & theirs.keys())


def _covers(one: dict[str, Any], other: dict[str, Any]) -> bool:
    ours, theirs = _selection(one), _selection(other)
    return _meet(one, other) and all(key in theirs and theirs[key] <= ours[key] for key in ours)


def _selection(change: dict[str, Any]) -> dict[str, set[Any]]:
    where = {key: choices_of(given) for key, given in change.get("where", {}).items()}
    chosen: dict[str, set[Any]] = {key: set(map(squeeze, names)) for key, names in where.items()}
    if "period" in where:
        chosen["period"] = {period for text in where["period"] for period in _periods(text)}
    return chosen


def _periods(text: str) -> range:
    first, _, last = text.partition("-")
    is_plain = first.isdecimal() and (last or first).isdecimal()
    return range(int(first), min(int(last or first), PERIODS) + 1) if is_plain else range(1, PERIODS + 1)


def _idle(case: Case, closing: Edit, other: Edit) -> list[str]:
    """A site's capacity, or a disruption of it, means nothing while it is closed."""
    if not isinstance(closing, Status) or closing.status != "closed":
        return []
    if isinstance(other, Strike):
        ends_after = other.start_day + max(other.days, 1) > (closing.period - 1) * case.settings.period_days
        concerns = ("site", closing.site) in (other.target, other.to) and ends_after
    else:
        concerns = isinstance(other, Capacity) and other.site == closing.site
    return [f"“{other.words()}” has no effect while {closing.site} is closed."] * concerns
