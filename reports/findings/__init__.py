"""What the results say, in plain sentences and one short table. Nothing here draws."""

import pandas as pd

from reports.kinds import Kind, declared
from reports.record import Record
from scenarios.errors import InputError
from scenarios.table import LEFT_OUT

_MOST_SENTENCES = 5


def answer(results: Record) -> list[str]:
    """The opening sentences, as plain text."""
    return _said(results)[:_MOST_SENTENCES]


def details(results: Record) -> list[str]:
    """What else there is to say."""
    more = kind_of(results).details
    return [*_said(results)[_MOST_SENTENCES:], *filter(None, more(results) if more else ())]


def _said(results: Record) -> list[str]:
    """A column that was ignored may overturn the headline, so it is named right after it."""
    sentences = [sentence for sentence in kind_of(results).answer(results) if sentence]
    left_out = " ".join(text for text in results.summary.get("warnings", []) if text.startswith(LEFT_OUT))
    return [*sentences[:1], *[left_out] * bool(left_out), *sentences[1:]]


def key_table(results: Record) -> pd.DataFrame:
    """A few rows of formatted text. The first column names the row."""
    return kind_of(results).key_table(results)


def subject(results: Record) -> str:
    return kind_of(results).subject


def heading(results: Record) -> str:
    name, scenario = results.summary.get("name"), results.summary.get("scenario")
    text = f"{subject(results)}: {name}" if name else subject(results)
    return f"{text} (scenario {scenario})" if scenario and scenario != "base" else text


def kinds() -> dict[str, Kind]:
    return declared(__name__, "KINDS")


def kind_of(results: Record) -> Kind:
    kind = results.summary.get("kind")
    if kind not in kinds():
        raise InputError(f'summary.json, kind: this LoopTwin does not know results of kind "{kind}". Upgrade it.')
    return kinds()[kind]
