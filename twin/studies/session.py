"""What every study does first and last: load the case, guard the destination, run on workers, and save."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import inf
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

import pandas as pd
from rich.console import Console
from rich.text import Text

from reports.results import Results, check_destination
from reports.spool import LazyTables
from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.loading import fingerprint, format_needed, load_case
from scenarios.resolve import defaults_of, network_of
from scenarios.table import Note
from twin.provenance import command_line, provenance, quoted
from twin.running import Runner

CaseLike = str | Path | Case
ScenarioLike = str | Sequence[str] | None

_LARGE = 5_000  # arcs times periods, from which a replanned future takes about a second


class Session:
    """One command's case, summary and workers. `options` are the command's own, for the line that repeats it."""

    def __init__(
        self,
        kind: str,
        source: CaseLike,
        options: Mapping[str, object],
        *,
        scenario: ScenarioLike = None,
        gap: float | None = None,
        seed: int | None = None,
        replications: int | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        out: str | Path | None = None,
        report: bool = True,
        overwrite: bool = False,
        progress: bool = False,
    ) -> None:
        scenarios = names_in(scenario)
        case = load_case(source).with_scenario(*scenarios)
        identity = fingerprint(case)
        require(gap is None or (isinstance(gap, Real) and 0 <= gap < 1), "--gap", gap, "a fraction such as 0.001")
        require_whole("--seed", seed, 0)
        require_whole("--replications", replications, 1)
        require_whole("--workers", workers, 1)
        require(out is None or isinstance(out, str | Path), "--out", out, "a folder's path")
        study = {name: value for name, value in (("seed", seed), ("replications", replications)) if value is not None}
        solver = {} if gap is None else {"gap": gap}
        self.case = case.with_settings(study=study, solver=solver) if study or solver else case
        self.network = network_of(self.case)
        self.seed, self.replications = self.case.settings.study.seed, self.case.settings.study.replications

        # A case from memory is saved with the results, with its scenarios in it.
        argument, named = ("case", ()) if isinstance(source, Case) else (str(source), scenarios)
        shared = {
            "scenario": named,
            "gap": gap,
            "seed": None if kind in ("plan", "baseline") else self.seed,
            "replications": replications,
        }
        command = command_line(kind, argument, {**options, **shared})
        self.summary = provenance(kind, command, format_needed(self.case)) | self._about(identity)
        self.summary["notes"] = [str(notice) for notice in self.case.notices if isinstance(notice, Note)]
        self.warn(*self.case.notices)

        self._out, self._report, self._overwrite = None if out is None else Path(out), report, overwrite
        self._progress = progress
        if self._out is not None:
            check_destination(self._out, self.summary, overwrite=overwrite)
        self.runner = Runner(workers, scheduler, self._out and self._out / ".checkpoints", progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.runner.__exit__(*error)

    def warn(self, *warnings: str) -> None:
        given = [warning for warning in warnings if warning not in self.summary["notes"]]
        self.summary["warnings"] = list(dict.fromkeys([*self.summary["warnings"], *given]))

    def fewer_if_large(self, futures: int, most: int, what: str) -> int:
        """A large network is slow to solve again and again, so `what` takes fewer futures unless a number is stated."""
        stated = "replications" in self.case.settings.study.model_fields_set
        if stated or futures <= most or len(self.network.arcs.lane) * self.network.periods <= _LARGE:
            return futures
        self.summary["defaults"].append(
            f"The network is large, so {what} takes {most} futures. Set --replications for more."
        )
        return most

    def repeat_with(self, option: str, values: Sequence[str]) -> None:
        """Add a repeated option to the command line in the summary."""
        self.summary["command"] += "".join(f" --{option} {quoted(value)}" for value in values)

    @contextmanager
    def doing(self, activity: str) -> Iterator[None]:
        """Show an activity of unknown length, if progress is wanted."""
        console = Console(stderr=True, quiet=not self._progress)
        if console.is_terminal and self._progress:
            with console.status(Text(activity)):
                yield
        else:
            console.print(Text(f"{activity} ..."))
            yield

    def finish(
        self, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], improved: Case | None = None
    ) -> Results:
        """The results, saved if there is a destination."""
        self.runner.__exit__()
        self.warn(*self.runner.warnings)
        results = Results(self.summary | dict(summary), LazyTables(tables), self.case, improved)
        if self._out is not None:
            with self.doing("Drawing the report" if self._report else "Saving"):
                results.save(self._out, report=self._report, overwrite=self._overwrite)
            self.runner.discard_checkpoints()
        return results

    def _about(self, identity: str) -> dict[str, Any]:
        settings = self.case.settings
        return {
            "fingerprint": identity,
            "name": settings.name,
            "description": settings.description,
            "currency": settings.currency,
            "periods": self.network.periods,
            "period_days": settings.period_days,
            "rules": settings.rules,
            "scenario": self.case.scenario,
            "seed": self.seed,
            "settings": settings.model_dump(mode="json"),
            "defaults": defaults_of(self.case),
        }


def names_in(given: str | Sequence[str] | None) -> tuple[str, ...]:
    names = () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)
    require(all(isinstance(name, str) for name in names), "A name", given, "text, or a list of texts")
    return tuple(map(str, names))


def require(holds: bool, option: str, value: object, wanted: str) -> None:
    if not holds:
        raise InputError(f"{option} is {value!r}. Give {wanted}.")


def require_whole(option: str, value: object, least: int, most: float = inf) -> None:
    fits = value is None or (isinstance(value, Integral) and least <= int(value) <= most)
    require(fits, option, value, f"a whole number from {least}" + f" to {most}" * (most < inf))
