"""All that the user has done on the page. It lives in the server, so a reload loses nothing."""

import re
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scenarios.case import Case
from scenarios.errors import InputError
from twin.provenance import command_line
from twin.serve.edits import Edit, Scenario, scenario_of, with_what_if
from twin.serve.engine import Engine, Question
from twin.serve.plans import outline
from twin.serve.studies import Kind, Study


@dataclass(frozen=True)
class WhatIf:
    edits: tuple[Edit, ...]
    scenario: Scenario

    @property
    def words(self) -> list[str]:
        return [edit.words() for edit in self.edits]


@dataclass(frozen=True)
class _Work:
    """What Undo brings back."""

    current: WhatIf
    kept: dict[str, WhatIf]


class Desk:
    """Hold `lock` to use it."""

    def __init__(self, folder: Path, workers: int) -> None:
        self.lock, self.folder = threading.Lock(), folder
        self.version = 0
        """It changes whenever `shown` may have."""
        self.engine = Engine(workers, self._note_news)
        self.studies: list[Study] = []
        self._case: Case | None = None
        self._edition = 0
        self.put_away()

    def open(self, case: Case) -> None:
        self.put_away()
        self._case, self._outline, self._edition = case, outline(case), self._edition + 1
        self._ask()

    def put_away(self) -> None:
        for study in self.studies:
            study.stop()
        self.engine.forget()
        self.studies = []
        self._case = None
        self._history = [_Work(WhatIf((), {}), {})]
        self._questions: list[Question] = []
        self._note_news()

    def close(self) -> None:
        self.put_away()
        self.engine.close()

    @property
    def case(self) -> Case:
        if self._case is None:
            raise InputError("No case is open. Open one first.")
        return self._case

    def edit(self, edit: Edit) -> None:
        self._try([*(other for other in self._work.current.edits if other.subject != edit.subject), edit])

    def remove(self, position: int) -> None:
        self._try([edit for at, edit in enumerate(self._work.current.edits) if at != position])

    def clear(self) -> None:
        self._try([])

    def undo(self) -> None:
        if len(self._history) > 1:
            self._history.pop()
            self._ask()

    def keep(self, name: str) -> None:
        """Under a name that is in use, the what-if takes the place of the other."""
        name, current = " ".join(name.split()), self._work.current
        if not name:
            raise InputError("Give the what-if a name.")
        if not current.edits:
            raise InputError("This is the base, which is always kept. Change something first.")
        if name in self.case.settings.scenarios:
            raise InputError(f'The case has a scenario "{name}" already. Choose another name.')
        kept = self._work.kept | {name: current}
        self._with_scenarios(kept).with_scenario(name)
        self._do(replace(self._work, kept=kept))

    def recall(self, name: str) -> None:
        self._do(replace(self._work, current=self._kept(name)))

    def discard(self, name: str) -> None:
        self._kept(name)
        self._do(replace(self._work, kept={other: each for other, each in self._work.kept.items() if other != name}))

    def set_futures(self, count: int) -> None:
        self._case = self.case.with_settings(study={"replications": count})
        self._ask()

    def start(self, kind: Kind) -> None:
        if any(study.is_running for study in self.studies):
            raise InputError("A study is running. Wait for it, or stop it.")
        current, folder = self._work.current, self.folder / f"{kind}-{self._edition}-{len(self.studies)}"
        subject = self._name_of(current) or "; ".join(current.words) or "Base"
        case = with_what_if(self.case, current.scenario)
        if current.edits:
            case = case.with_settings(description=f"What if: {'; '.join(current.words)}.")
        self.studies.append(Study(kind, case, subject, folder, self._note_news))
        self._note_news()

    def stop(self) -> None:
        for study in self.studies:
            study.stop()

    def to_download(self) -> Case:
        return self._with_scenarios(self._work.kept)

    @property
    def file_name(self) -> str:
        return re.sub(r"\W+", "-", f"{self.case.settings.name.lower()[:60]} what-ifs").strip("-") + ".xlsx"

    def shown(self) -> dict[str, Any]:
        version = self.version
        if self._case is None:
            return {"version": version, "case": None}
        base, current, *kept = self._questions
        return {
            "version": version,
            "case": self._outline | {"key": base.key, "futures": self._case.settings.study.replications},
            "base": base.shown,
            "current": {
                "name": self._name_of(self._work.current),
                "changes": self._work.current.words,
                "edits": [edit.model_dump() for edit in self._work.current.edits],
                "answer": current.shown,
            },
            "kept": [
                {"name": name, "changes": each.words, "answer": question.shown}
                for (name, each), question in zip(self._work.kept.items(), kept, strict=True)
            ],
            "command": command_line("compare", self.file_name, {"option": list(self._work.kept)}),
            "can_undo": len(self._history) > 1,
            "studies": [study.shown for study in self.studies],
        }

    @property
    def _work(self) -> _Work:
        return self._history[-1]

    def _kept(self, name: str) -> WhatIf:
        if name not in self._work.kept:
            raise InputError(f'No what-if is kept as "{name}".')
        return self._work.kept[name]

    def _name_of(self, what_if: WhatIf) -> str:
        return next((name for name, each in self._work.kept.items() if each == what_if), "")

    def _with_scenarios(self, kept: dict[str, WhatIf]) -> Case:
        scenarios = {name: {"description": "; ".join(each.words) + "."} | each.scenario for name, each in kept.items()}
        return self.case.with_settings(scenarios=scenarios)

    def _try(self, edits: list[Edit]) -> None:
        self._do(replace(self._work, current=WhatIf(tuple(edits), scenario_of(self.case, edits))))

    def _do(self, work: _Work) -> None:
        if work != self._work:
            self._history.append(work)
        self._ask()

    def _ask(self) -> None:
        scenarios = [each.scenario for each in (self._work.current, *self._work.kept.values())]
        self._questions = self.engine.ask(self.case, self._edition, scenarios)
        self._note_news()

    def _note_news(self) -> None:
        self.version += 1
