"""What the results say, in plain sentences and one short table. Nothing here draws."""

from typing import TYPE_CHECKING

import pandas as pd

from reports.findings import compare, fit, plan, run, stress, sweep
from scenarios.errors import InputError

if TYPE_CHECKING:
    from reports.results import Results

_KINDS = {
    "plan": ("Network plan", plan.answer, plan.key_table),
    "run": ("Plan against reality", run.answer, run.key_table),
    "compare": ("Policies compared", compare.answer, compare.key_table),
    "stress": ("Stress test", stress.answer, stress.key_table),
    "sweep": ("Sensitivity", sweep.answer, sweep.key_table),
    "fit warranty": ("Failure law", fit.answer, fit.key_table),
    "fit demand": ("Demand forecast", fit.answer, fit.key_table),
}


def answer(results: "Results") -> list[str]:
    """The opening sentences, as plain text."""
    return [sentence for sentence in _KINDS[kind_of(results)][1](results) if sentence]


def key_table(results: "Results") -> pd.DataFrame:
    """A few rows of formatted text. The first column names the row."""
    return _KINDS[kind_of(results)][2](results)


def subject(results: "Results") -> str:
    return _KINDS[kind_of(results)][0]


def heading(results: "Results") -> str:
    name, scenario = results.summary.get("name"), results.summary.get("scenario")
    text = f"{subject(results)}: {name}" if name else subject(results)
    return f"{text} (scenario {scenario})" if scenario and scenario != "base" else text


def kind_of(results: "Results") -> str:
    kind = results.summary.get("kind")
    if kind not in _KINDS:
        raise InputError(f'summary.json, kind: this LoopTwin does not know results of kind "{kind}". Upgrade it.')
    return kind
