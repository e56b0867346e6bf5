"""The failures that a user can mend, each with its exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class TwinError(Exception):
    """A failure with a message for the user. The command line prints it without a traceback."""

    exit_status = 1


class InputError(TwinError):
    """Bad input. Each of `problems` says where it is, what is wrong and how to mend it."""

    exit_status = 2

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class CutOffError(InputError):
    """All that is wrong is that demand, or returns, have no lanes to take. At a point of a sweep, that is no error."""


class TimeLimitError(TwinError):
    """The solver's time ran out before it had any plan."""


class InfeasibleError(TwinError):
    """No plan meets the case. The message names what is short, where and by how much."""

    exit_status = 3


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists the choices when none is near."""
    choices = {name.casefold(): name for name in known}
    if near := get_close_matches(word.casefold(), choices, n=1):
        return f'Did you mean "{choices[near[0]]}"?'
    if not choices:
        return "There are none."
    listed = list(choices.values())
    return f"Choose from: {', '.join(listed[:12])}{', ...' if len(listed) > 12 else ''}."
