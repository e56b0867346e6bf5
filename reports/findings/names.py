"""What periods and policies are called in sentences."""

from reports.periods import Calendar
from reports.record import Record


def calendar_of(results: Record) -> Calendar:
    return Calendar.of(results.summary)


def policy_words(results: Record, policy: str) -> str:
    """Such as `replan monthly`. A user's own policy, and any in results of the first release, keeps its name."""
    return results.summary.get("policy_words", {}).get(policy, policy)


def quoted_policy(results: Record, policy: str) -> str:
    """The words as a noun, for the middle of a sentence."""
    return f'"{policy_words(results, policy)}"'
