"""The inputs that a sweep varies: what each one changes in a case, and its values."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from scenarios.case import Case
from scenarios.errors import InputError, suggest
from scenarios.schema import SCHEMAS
from scenarios.settings import Settings
from scenarios.table import squeeze

Vary = str | Sequence[str] | Mapping[str, Any]
Value = int | float | str

MOST_POINTS = 10_000
_EXAMPLE = "Write INPUT=VALUES, as in operations.capacity[type=plant]=500,1000 or demand.quantity*=0.8:1.2:0.1."
_INNERMOST_BRACKETS = re.compile(r"\[[^\[\]]*\]")
_TARGET = re.compile(r"\s*([^\[\]*:=]+?)\s*(?:\[(.*)\])?\s*")
_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?")
_SECTIONS = ("planning", "solver", "uncertainty", "execution", "policies")
_NOT_INPUTS = ("format", "name", "description", "reading", "study", "scenarios", "changes", "appliedscenarios")


@dataclass(frozen=True)
class Target:
    """A column of a table with the rows that `where` selects, or a setting."""

    path: tuple[str, ...]
    where: dict[str, list[str]]

    @property
    def is_column(self) -> bool:
        return squeeze(self.path[0]) in map(squeeze, SCHEMAS)


@dataclass(frozen=True)
class Input:
    name: str  # of its column in the results
    text: str  # as the command line takes it
    targets: tuple[Target, ...]
    scale: bool
    values: tuple[Value, ...]


def with_values(case: Case, inputs: Sequence[Input], values: Sequence[Value]) -> Case:
    """All at once, since one value may be allowed only together with the other."""
    changes: list[Any] = list(case.settings.changes)
    patch: dict[str, Any] = {"changes": changes}
    for one, value in zip(inputs, values, strict=True):
        for target in one.targets:
            if target.is_column:
                (table, column), how = target.path, "scale" if one.scale else "set"
                changes.append({"table": table, "column": column, "where": target.where, how: value})
                continue
            section = patch
            for key in target.path[:-1]:
                section = section.setdefault(key, {})
            section[target.path[-1]] = None if str(value).lower() == "none" else value
    return case.with_settings(**patch)


def read_inputs(vary: Vary) -> list[Input]:
    """From "INPUT=VALUES", a list of those, or a mapping of inputs to values."""
    if isinstance(vary, Mapping):
        inputs = [_input(str(what), values) for what, values in vary.items()]
    else:
        inputs = [_input(*_sides(text)) for text in (vary if isinstance(vary, list | tuple) else [vary])]
    if not 1 <= len(inputs) <= 2:
        raise InputError(f"A sweep varies one or two inputs, not {len(inputs)}. Give --vary once or twice. {_EXAMPLE}")
    first, *second = inputs
    if second and (
        first.name == second[0].name or (first.targets, first.scale) == (second[0].targets, second[0].scale)
    ):
        raise InputError(f'--vary: "{first.name}" is given twice. Put all its values in one list.')
    if (points := np.prod([len(one.values) for one in inputs])) > MOST_POINTS:
        raise InputError(f"--vary gives {points:,} points, and the limit is {MOST_POINTS:,}. Use larger steps.")
    return inputs


def _masked(text: str) -> str:
    """With underscores over each pair of brackets and all within. They nest, since a name may have its own."""
    while (masked := _INNERMOST_BRACKETS.sub(lambda pair: "_" * len(pair[0]), text)) != text:
        text = masked
    return text


def _split(text: str, sign: str, most: int | None = None) -> list[str]:
    """At the first `most` of the signs that are outside brackets."""
    cuts = [at for at, letter in enumerate(_masked(text)) if letter == sign][:most]
    return [text[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def _sides(text: object) -> list[str]:
    sides = _split(text, "=", 1) if isinstance(text, str) else []
    if len(sides) != 2:
        raise InputError(f'--vary "{text}" has no values. {_EXAMPLE}')
    return sides


def _input(what: str, given: Any) -> Input:
    what = what.strip()
    *label, targets = _split(what.removesuffix("*"), ":", 1)
    scale = what.endswith("*")
    try:
        read = tuple(_target(text, scale) for text in _split(targets, "+"))
        values = _values(given)
    except ValueError as reason:
        raise InputError(f'--vary "{what}": {reason}') from None
    name = "".join(label).strip() or targets.strip() + " (scale)" * scale
    text = f"{what}={given if isinstance(given, str) else ','.join(map(str, values))}"
    return Input(name, text, read, scale, values)


def _target(text: str, scale: bool) -> Target:
    if not (match := _TARGET.fullmatch(text)) or set("[]") & set(_masked(match[2] or "")):
        raise ValueError(f"this is not a table's column or a setting. {_EXAMPLE}")
    target = Target(tuple(part.strip() for part in match[1].split(".")), _where(match[2] or ""))
    first = target.path[0]
    if target.is_column:
        if len(target.path) != 2:
            raise ValueError(f"name one column of {first}, as in demand.quantity.")
    elif squeeze(first) in _NOT_INPUTS:
        raise ValueError(f"{first} is the same at every point of a sweep. Vary a table's column or another setting.")
    elif squeeze(first) not in map(squeeze, Settings.model_fields):
        raise ValueError(f'there is no table or setting "{first}". {suggest(match[1], _known_inputs())}')
    elif (len(target.path) > 1) != (squeeze(first) in _SECTIONS) or len(target.path) > 2:
        raise ValueError(f'there is no setting "{match[1]}". {suggest(match[1], _known_inputs())}')
    elif scale or target.where:
        raise ValueError("a setting cannot be scaled or filtered. Give its values, as in planning.discount_pct=0,5.")
    return target


def _known_inputs() -> list[str]:
    known = [f"{table}.{column}" for table, schema in SCHEMAS.items() for column in schema.columns]
    for name, spec in Settings.model_fields.items():
        known += [f"{name}.{inner}" for inner in getattr(spec.annotation, "model_fields", ())] or [name]
    return [name for name in known if squeeze(name.partition(".")[0]) not in _NOT_INPUTS]


def _where(text: str) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for condition in filter(str.strip, _split(text, ",")):
        key, _, names = (part.strip() for part in condition.partition("="))
        if not key or not all(choices := [name.strip() for name in _split(names, "|")]):
            raise ValueError(f'"{condition}" is not a filter. Write KEY=NAME, as in [type=plant] or [site=A|B].')
        where.setdefault(key, []).extend(choices)
    return where


def _values(given: Any) -> tuple[Value, ...]:
    items = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    values = [value for item in items for value in (_typed(item) if isinstance(item, str) else [_plain(item)])]
    if not values:
        raise ValueError("it has no values. Give at least one.")
    if len(set(values)) < len(values):
        raise ValueError("a value is given twice. List each once, with commas between values and decimal points.")
    return tuple(values)


def _plain(value: Any) -> Value:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return "none" if value is None else str(value)
    number = float(f"{float(value):.15g}")  # without the noise of np.arange
    return "unlimited" if number == np.inf else int(number) if number.is_integer() else number


def _typed(text: str) -> list[Value]:
    """One value, or those of a range FIRST:LAST:STEP."""
    parts = [part.strip() for part in text.split(":")]
    if not text.strip():
        raise ValueError("a value is blank. Write values as in 500,1000,2000, or a range as in 10:90:10.")
    if not all(map(_NUMBER.fullmatch, parts)):
        return [text.strip()]
    if any(re.match(r"0\d", part) for part in parts):
        raise ValueError(f'"{text}" looks like part of a number. Commas part values: write 1000, not 1,000.')
    if len(parts) == 1:
        return [_plain(float(text))]
    first, last, *steps = map(Decimal, parts)
    step = abs(steps[0]) if steps else Decimal(1)
    if len(steps) > 1 or not step or abs(last - first) / step >= MOST_POINTS:
        raise ValueError(f'"{text}" is not a range of up to {MOST_POINTS:,} values. Write FIRST:LAST:STEP.')
    if 0 < abs(last - first) < step:
        raise ValueError(f'"{text}" has a step of {step}, which passes its end at once. Write FIRST:LAST:STEP.')
    count = int(abs(last - first) / step) + 1
    return [_plain(float(first + number * step.copy_sign(last - first))) for number in range(count)]
