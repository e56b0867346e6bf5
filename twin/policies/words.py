"""Policies in a planner's words, such as "replan monthly"."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import fields

from twin.policies.base import Policy
from twin.policies.builtin import BuiltIn

_INTERVALS = {"daily": (1, 1), "weekly": (7, 7), "monthly": (28, 31), "quarterly": (90, 92), "yearly": (360, 366)}
_WORDS = {
    "static": "keep to the plan",
    "reroute": "reroute {}",
    "periodic": "replan {}",
    "triggered": "replan on alerts",
    "hedged": "hedge the plan",
}


def in_words(policies: Mapping[str, Policy]) -> dict[str, str]:
    """By name. A user's own policy keeps its name, and two that would read alike add theirs."""
    words = {name: _words(policy) if isinstance(policy, BuiltIn) else name for name, policy in policies.items()}
    uses = Counter(words.values())
    return {name: text if uses[text] == 1 else f"{text} ({name})" for name, text in words.items()}


def _words(policy: BuiltIn) -> str:
    often = _how_often(policy.review_days or 0)
    text = _WORDS[policy.keyword].format(often)
    if policy.keyword == "hedged" and policy.review_days:
        text = f"hedge, and reroute {often}"
    changed = [field.name for field in fields(policy) if getattr(policy, field.name) != field.default]
    settings = ", ".join(f"{name} {getattr(policy, name):g}" for name in changed if name != "every")
    return f"{text} ({settings})" if settings else text


def _how_often(days: int) -> str:
    for word, (least, most) in _INTERVALS.items():
        if least <= days <= most:
            return word
    if days % 30 == 0:
        return f"every {days // 30} months"
    return f"every {days // 7} weeks" if days % 7 == 0 else f"every {days} days"
