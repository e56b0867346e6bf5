"""Messages in the page's words. They were written for those who edit a case's tables, or type commands."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from pydantic import BaseModel

from scenarios.case import Case
from scenarios.changes import describe
from scenarios.kinds import KINDS
from scenarios.schema import SCHEMAS
from scenarios.settings import Change, Settings
from twin.serve.edits import Edit

_SECTIONS = {name: spec.default for name, spec in Settings.model_fields.items() if isinstance(spec.default, BaseModel)}
_TERMS = {
    *KINDS,
    *SCHEMAS,
    *Settings.model_fields,
    *(column for schema in SCHEMAS.values() for column in schema.columns),
    *(name for section in _SECTIONS.values() for name in type(section).model_fields),
}
_TERM = re.compile(rf"\b(?:(?:{'|'.join([*_SECTIONS, *SCHEMAS])})\.(?!csv\b|xls))?([a-z][a-z0-9_]*)\b")
_UNITS = {"_pct": " in percent", "_s": " in seconds", "_t": " in tonnes"}
_LEFT_OUT = re.compile(
    r" Use set\.| Widen its where\.| with --replications"
    rf"| \((?:{'|'.join(_SECTIONS)})\.\w+\)"
    r"|(?<=[\"“> ])(?:site|market|country):(?=\S)"
    r"|(?<=\.) [^.]* --[a-z][^.]*\."  # advice on a command's options
)
_NO_EFFECT = " has no effect"


def in_page_words(answer: dict[str, Any], case: Case, edits: Sequence[Edit]) -> dict[str, Any]:
    """With its problems and warnings reworded. Those on the user's own file must name its cells, and so stay."""
    keys = [key for key in ("problems", "warnings") if answer.get(key)]
    return answer | {key: _reworded(tuple(answer[key]), case, tuple(edits)) for key in keys}


@lru_cache(maxsize=64)  # the page asks several times a second
def _reworded(texts: tuple[str, ...], case: Case, edits: tuple[Edit, ...]) -> list[str]:
    scenarios = [(edit.words(), edit.scenario(case)) for edit in edits]
    groups = [(f"“{words}”", [Change(**each) for each in scenario.get("changes", ())]) for words, scenario in scenarios]
    groups += [(f"The case's own change of {each.column}", [each]) for each in case.settings.changes]
    subjects = {describe(change): words for words, changes in groups for change in changes}
    rows = [words for words, scenario in scenarios for _ in scenario.get("disruptions", ())]
    subjects |= {f"added disruption {at}": f"“{words}”" for at, words in enumerate(rows, start=1)}
    own = {notice for notice in case.notices if not notice.startswith(tuple(subjects))}
    for _, changes in groups:  # an edit has an effect if any of its changes has
        idle = [text for each in changes for text in texts if text.startswith(describe(each) + _NO_EFFECT)]
        if len(idle) < len(changes):
            texts = tuple(text for text in texts if text not in idle)
    return list(dict.fromkeys(text if text in own else plainly(_named(text, subjects)) for text in texts))


def _named(text: str, subjects: dict[str, str]) -> str:
    """With an edit's words in place of the change, or the cell of a disruption, that the message begins with."""
    for subject in sorted(subjects, key=len, reverse=True):
        if found := re.match(rf"{re.escape(subject)}(?:, \w+)?(?=:|{_NO_EFFECT})", text):
            return subjects[subject] + text[found.end() :]
    return text


def plainly(text: str) -> str:
    """With the names of columns and settings as ordinary words, and without advice that the page cannot follow."""

    def spoken(found: re.Match[str]) -> str:
        if (term := found[1]) not in _TERMS:
            return found[0]
        unit = next((end for end in _UNITS if term.endswith(end)), "")
        return term.removesuffix(unit).replace("_", " ").replace("co2", "CO2") + _UNITS.get(unit, "")

    return _TERM.sub(spoken, _LEFT_OUT.sub("", text))
