"""Finds the scenarios of a case that may be at fault, without resolving the case once for each of hundreds."""

from collections.abc import Callable, Mapping, Sequence

from scenarios.settings import Change, Scenario

_FEW = 8  # so many are simply checked one by one
_NOT_IN_THE_NETWORK = ("uncertainty", "execution", "solver", "policies")


def doubtful(scenarios: Mapping[str, Scenario], is_sound: Callable[[Scenario], bool]) -> list[str]:
    """The names, in order, of those that must be checked alone.

    Many are tried as one scenario. Where that is not sound, each half of them is tried likewise.
    """
    batches: dict[str, list[str]] = {}
    for name, scenario in scenarios.items():
        settings = {key: value for key, value in scenario.settings.items() if key not in _NOT_IN_THE_NETWORK}
        batches.setdefault(f"alone {name}" if _refers_to_rows(scenario) else repr(settings), []).append(name)

    def among(names: Sequence[str]) -> list[str]:
        if len(names) <= _FEW:
            return list(names)
        if is_sound(_as_one([scenarios[name] for name in names])):
            return []
        return among(names[: len(names) // 2]) + among(names[len(names) // 2 :])

    found = {name for names in batches.values() for name in among(names)}
    return [name for name in scenarios if name in found]


def _refers_to_rows(scenario: Scenario) -> bool:
    """Among others, it might find a row that is not its own."""
    changes_rows = any(change.table in ("disruptions", "projects") for change in scenario.changes)
    return changes_rows or any("after" in row for row in scenario.disruptions)


def _as_one(scenarios: Sequence[Scenario]) -> Scenario:
    """Each scaling is undone after it, so that it meets the case's own values and not the others' product."""
    changes: list[Change] = []
    for scenario in scenarios:
        undoing = [change.model_copy(update={"scale": 1 / change.scale}) for change in scenario.changes if change.scale]
        changes += [*scenario.changes, *reversed(undoing)]
    rows = [
        row | {"name": f"{row['name']} ({at})"} for at, scenario in enumerate(scenarios) for row in scenario.disruptions
    ]
    return scenarios[0].model_copy(update={"changes": tuple(changes), "disruptions": tuple(rows)})
