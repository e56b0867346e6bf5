"""What periods and policies are called in sentences."""

from typing import Any

import pandas as pd

from reports.periods import Calendar
from reports.record import Record
from reports.wording import number


def calendar_of(results: Record) -> Calendar:
    return Calendar.of(results.summary)


def policy_words(results: Record, policy: str) -> str:
    """Such as `replan monthly`. A user's own policy, and any in results of the first release, keeps its name."""
    return results.summary.get("policy_words", {}).get(policy, policy)


def quoted_policy(results: Record, policy: str) -> str:
    """The words as a noun, for the middle of a sentence."""
    return f'"{policy_words(results, policy)}"'


def setting(value: Any) -> str:
    return number(value, 6) if pd.api.types.is_number(value) and not pd.api.types.is_bool(value) else str(value)


def point_name(results: Record, point: pd.Series) -> str:
    return " and ".join(f"{name} = {setting(point[name])}" for name in results.summary["inputs"])
