"""All that a user has made of one case: the current what-if, the kept ones, the way back, and the studies."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Self

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.patches import RESERVED
from scenarios.table import squeeze, tidy
from twin.serve.edits import Edit, Named, Scenario, scenario_of, with_what_if
from twin.serve.overlaps import with_edit
from twin.serve.studies import Study


class NameInUse(InputError):
    """Another what-if is kept under the name. The user may choose to replace it."""


@dataclass(frozen=True)
class WhatIf:
    edits: tuple[Edit, ...]
    scenario: Scenario

    @classmethod
    def of(cls, case: Case, edits: Iterable[Edit]) -> Self:
        return cls(given := tuple(edits), scenario_of(case, given))

    @property
    def words(self) -> list[str]:
        return [edit.words() for edit in self.edits]

    @property
    def as_scenario(self) -> Scenario:
        """`recovering` reads the edits back from this."""
        return {"description": "; ".join(self.words) + "."} | self.scenario

    def in_force(self, case: Case) -> Case:
        """The case for a study. It lists the scenarios that it contains, so that a stress test adds none twice."""
        if not self.edits:
            return case
        applied = (*case.settings.applied_scenarios, *(edit.name for edit in self.edits if isinstance(edit, Named)))
        about = {"description": f"What if: {'; '.join(self.words)}.", "applied_scenarios": applied}
        return with_what_if(case, self.scenario).with_settings(**{key: value for key, value in about.items() if value})


@dataclass(eq=False)
class Kept:
    name: str
    what_if: WhatIf
    is_discarded: bool = False


@dataclass(frozen=True)
class _Step:
    """What Undo or Redo does: it shows another what-if, or it discards a kept one or brings it back."""

    words: str  # for the action that it takes back, or repeats
    subject: WhatIf | Kept


class Work:
    """Keeping and renaming are no steps, so Undo never takes a kept what-if away."""

    def __init__(self, case: Case, current: Iterable[Edit] = (), kept: Iterable[tuple[str, Iterable[Edit]]] = ()):
        self.case, self.current = case, WhatIf.of(case, current)
        self.studies: list[Study] = []
        self.futures: int | None = None  # if the user has chosen a number
        self.remarks: list[str] = []
        """What the last change did to the earlier ones."""
        self._kept = [Kept(name, WhatIf.of(case, edits)) for name, edits in kept]
        self._past: list[_Step] = []
        self._future: list[_Step] = []

    @property
    def kept(self) -> dict[str, WhatIf]:
        return {each.name: each.what_if for each in self._kept if not each.is_discarded}

    @property
    def name(self) -> str:
        """That of the current what-if, if it is kept."""
        return next((name for name, each in self.kept.items() if each == self.current), "")

    @property
    def is_empty(self) -> bool:
        return not (self.current.edits or self.kept or self.studies)

    @property
    def next_steps(self) -> tuple[str, str]:
        """What Undo would take back, and what Redo would repeat."""
        undo, redo = (steps[-1].words if steps else "" for steps in (self._past, self._future))
        return undo, redo

    def edit(self, edit: Edit) -> None:
        edits, remarks = with_edit(self.case, self.current.edits, edit)
        self._show(edit.words(), edits)
        self.remarks = remarks

    def remove(self, which: int | Edit) -> None:
        """A change that is named by its content is removed once, however often that is asked."""
        edits = self.current.edits
        if gone := [edit for at, edit in enumerate(edits) if which in (at, edit)]:
            self._show(f"Remove {gone[0].words()}", [edit for edit in edits if edit not in gone])

    def clear(self) -> None:
        self._show("Back to base", [])

    def recall(self, name: str) -> None:
        self._show(f"Open {name}", self._find(name).what_if.edits)

    def discard(self, name: str) -> None:
        self._do(_Step(f"Discard {name}", self._find(name)))

    def undo(self) -> None:
        if self._past:
            self._future.append(self._take(self._past.pop()))

    def redo(self) -> None:
        if self._future:
            self._past.append(self._take(self._future.pop()))

    def keep(self, name: str, replace: bool = False) -> None:
        name = self._allowed(name)
        if not self.current.edits:
            raise InputError("This is the base, which is always kept. Change something first.")
        other = self._holder_of(name)
        if other and other.what_if == self.current:
            return
        if other and not replace:
            raise NameInUse(f'Another what-if is kept as "{other.name}". Choose another name, or replace that one.')
        self.case.with_settings(scenarios={name: self.current.as_scenario}).with_scenario(name)
        if other:
            self._do(_Step(f"Replace {other.name}", other))
        self._kept.append(Kept(name, self.current))
        self.remarks = []

    def rename(self, name: str, to: str) -> None:
        kept, to = self._find(name), self._allowed(to)
        if (other := self._holder_of(to)) and other is not kept:
            raise InputError(f'Another what-if is kept as "{other.name}". Choose another name.')
        kept.name = to

    def set_futures(self, futures: int) -> None:
        self.case, self.futures = self.case.with_settings(study={"replications": futures}), futures

    def to_download(self) -> Case:
        return self.case.with_settings(scenarios={name: each.as_scenario for name, each in self.kept.items()})

    def _allowed(self, name: str) -> str:
        if not squeeze(name := tidy(name)):
            raise InputError("Give the what-if a name.")
        if squeeze(name) in map(squeeze, (*RESERVED, *self.case.settings.scenarios)):
            raise InputError(f'The case has a scenario "{name}" already. Choose another name.')
        return name

    def _holder_of(self, name: str) -> Kept | None:
        """As with scenarios, case and spacing do not tell names apart."""
        return next(
            (each for each in self._kept if not each.is_discarded and squeeze(each.name) == squeeze(name)), None
        )

    def _find(self, name: str) -> Kept:
        if (kept := self._holder_of(name)) is None:
            raise InputError(f'No what-if is kept as "{name}".')
        return kept

    def _show(self, words: str, edits: Iterable[Edit]) -> None:
        if (what_if := WhatIf.of(self.case, edits)) != self.current:
            self._do(_Step(words, what_if))

    def _do(self, step: _Step) -> None:
        self._past.append(self._take(step))
        self._future.clear()

    def _take(self, step: _Step) -> _Step:
        """Take a step, and return the one that leads back."""
        self.remarks = []
        if isinstance(subject := step.subject, WhatIf):
            before, self.current = self.current, subject
            return _Step(step.words, before)
        if subject.is_discarded and self._holder_of(subject.name):
            names = (f"{subject.name[:54]} ({number})" for number in count(2))
            subject.name = next(name for name in names if not self._holder_of(name))
        subject.is_discarded = not subject.is_discarded
        return step
