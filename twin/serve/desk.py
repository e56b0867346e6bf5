"""The work that is open, the work that is put aside, and all that the page shows of them.

It lives in the server, so a reload loses nothing, and is saved at every change, so nor does the server's end.
"""

import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scenarios.case import Case
from scenarios.errors import InputError
from twin.provenance import command_line
from twin.serve.engine import Engine, Question
from twin.serve.in_force import execution_in_force
from twin.serve.plans import outline
from twin.serve.recovering import work_in
from twin.serve.shelf import Record, Shelf
from twin.serve.studies import Kind, Study
from twin.serve.wording import in_page_words
from twin.serve.work import WhatIf, Work


class Desk:
    """Hold `lock` to use it. `folder` is for files that do not last, and for the work if there is no `lasting` one."""

    def __init__(self, folder: Path, workers: int, lasting: Path | None = None) -> None:
        self.lock, self.folder = threading.Lock(), folder
        self.version = 0
        """It changes whenever `shown` may have."""
        self.engine = Engine(workers, self._note_news)
        self.shelf = Shelf(lasting or folder)
        self.is_lasting = lasting is not None
        self._records = self.shelf.records()
        self._held: dict[str, Work] = {}  # the open work, and that put aside since the start, whose studies go on
        self._key = self._put_aside = ""
        self._refusals: dict[str, str] = {}  # why the last save of a piece of work failed
        self._questions: list[Question] = []
        self._edition = 0

    @property
    def work(self) -> Work:
        if not self._key:
            raise InputError("No case is open. Open one first.")
        return self._held[self._key]

    @property
    def earlier(self) -> dict[str, Record]:
        """All work but the open one, the latest first."""
        records = sorted(self._records.items(), key=lambda item: item[1].saved, reverse=True)
        return {key: record for key, record in records if key != self._key and not record.is_empty}

    def open(self, case: Case) -> None:
        self._turn_to(Shelf.new_key(), work_in(case))

    def resume(self, key: str) -> None:
        self._require(key)
        if (work := self._held.get(key)) is None:
            work, self._records[key] = self.shelf.load(key)
            folders = (self._study_folder(key, number) for number in range(self._records[key].studies))
            work.studies = [Study.saved_in(folder, self._note_news) for folder in folders]
        self._turn_to(key, work)

    def delete(self, key: str) -> None:
        self._require(key)
        for study in self._held[key].studies if key in self._held else ():
            study.stop()
        self._drop(key)
        self._note_news()

    def close(self) -> None:
        self.stop()
        self.engine.close()
        for key, work in list(self._held.items()):
            if work.is_empty:
                self._drop(key)
        self.shelf.close()

    def change(self, action: Callable[..., None], *arguments: Any) -> None:
        """Do one of `Work`'s actions."""
        action(self.work, *arguments)
        self._ask()
        self._save()

    def start(self, kind: Kind) -> None:
        work = self.work
        case = self._case_to_study(work.current)
        subject = work.name or "; ".join(work.current.words) or "Base"
        folder = self._study_folder(self._key, len(work.studies))
        work.studies.append(study := Study(kind, subject, work.current.edits, folder, self._note_news))
        self._save()
        study.start(case)

    def restart(self, number: int) -> None:
        """A study that was stopped goes on with the futures that it had finished."""
        studies = self.work.studies
        if not 0 <= number < len(studies) or studies[number].shown["stage"] not in ("stopped", "failed"):
            raise InputError("Only a study that has stopped can be started again.")
        studies[number].start(self._case_to_study(WhatIf.of(self.work.case, studies[number].edits)))

    def stop(self) -> None:
        for work in self._held.values():
            for study in work.studies:
                study.stop()

    @property
    def file_name(self) -> str:
        return re.sub(r"\W+", "-", f"{self.work.case.settings.name.lower()[:60]} what-ifs").strip("-") + ".xlsx"

    def shown(self) -> dict[str, Any]:
        shown = {"version": self.version, "case": None, "earlier": list(map(self._about, self.earlier))}
        if not self._key:
            return shown
        work, (base, current, *kept) = self.work, self._questions
        undo, redo = work.next_steps

        def answered(what_if: WhatIf, question: Question) -> dict[str, Any]:
            return {"changes": what_if.words, "answer": in_page_words(question.shown, work.case, what_if.edits)}

        return shown | {
            "case": self._outline | {"key": base.key, "futures": work.case.settings.study.replications},
            "base": in_page_words(base.shown, work.case, ()),
            "current": {
                "name": work.name,
                "edits": [edit.model_dump() for edit in work.current.edits],
                "remarks": work.remarks,
                "execution": execution_in_force(work.case, work.current.scenario),
                **answered(work.current, current),
            },
            "kept": [
                {"name": name, **answered(what_if, question)}
                for (name, what_if), question in zip(work.kept.items(), kept, strict=True)
            ],
            "command": command_line("compare", self.file_name, {"option": list(work.kept)}),
            "can_undo": bool(undo),
            "undo": undo,
            "redo": redo,
            "studies": [study.shown for study in work.studies],
            "offer": self._offer(),
            "unsaved": self._why_unsaved(),
        }

    def _about(self, key: str) -> dict[str, Any]:
        record = self._records[key]
        is_kept = record.current in record.kept.values()
        return {
            "key": key,
            "name": record.name,
            "saved": record.saved.isoformat(),
            "kept": list(record.kept),
            "changes": [] if is_kept else [edit.words() for edit in record.current],
            "studies": record.studies,
            "is_running": key in self._held and any(study.is_running for study in self._held[key].studies),
        }

    def _offer(self) -> str | None:
        """Until the open case is changed: the work just put aside, or else the latest on a case of this name."""
        if self._key in self._records:
            return None
        alike = [key for key, record in self.earlier.items() if record.name == self.work.case.settings.name]
        return self._put_aside if self._put_aside in self.earlier else next(iter(alike), None)

    def _why_unsaved(self) -> str | None:
        if self._key in self._records and not self.is_lasting:
            return "LoopTwin has no folder of yours to write to."
        return self._refusals.get(self._key)

    def _turn_to(self, key: str, work: Work) -> None:
        drawn = outline(work.case)
        if self._key and (self._key not in self._records or self.work.is_empty):
            self._drop(self._key)
        self._put_aside, self._key, self._held[key], self._outline = self._key, key, work, drawn
        self._records = self.shelf.records() | {each: self._records[each] for each in self._held.keys() & self._records}
        self._edition += 1
        self.engine.forget()
        self._ask()

    def _require(self, key: str) -> None:
        if key not in self.earlier:
            raise InputError("That work is open, or has been deleted.")

    def _drop(self, key: str) -> None:
        self.shelf.delete(key)
        self._held.pop(key, None)
        self._records.pop(key, None)

    def _save(self) -> None:
        if self.work.is_empty and self._key not in self._records:
            return
        self._records[self._key] = record = Record.of(self.work)
        try:
            self.shelf.save(self._key, self.work, record)
        except (OSError, InputError) as error:
            self._refusals[self._key] = f"{getattr(error, 'strerror', None) or 'The disk refuses it'}."
        else:
            self._refusals.pop(self._key, None)

    def _case_to_study(self, what_if: WhatIf) -> Case:
        if any(study.is_running for work in self._held.values() for study in work.studies):
            raise InputError("A study is running. Wait for it, or stop it.")
        return what_if.in_force(self.work.case)

    def _study_folder(self, key: str, number: int) -> Path:
        return self.shelf.root / key / f"study-{number + 1}"

    def _ask(self) -> None:
        scenarios = [each.scenario for each in (self.work.current, *self.work.kept.values())]
        self._questions = self.engine.ask(self.work.case, self._edition, scenarios)
        self._note_news()

    def _note_news(self) -> None:
        self.version += 1
