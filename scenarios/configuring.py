"""From nested values, spelled as a user spells them, to `Settings`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from scenarios.errors import InputError, suggest
from scenarios.reading.cells import as_text, read_choice, read_flag
from scenarios.reading.dates import read_date
from scenarios.reading.headings import nearest
from scenarios.reading.numbers import MARKS, decimal_mark, read_number, refuse_error_cell
from scenarios.reading.yaml_text import Address
from scenarios.settings import CASE_FORMAT, Change, Reading, Scenario, Settings
from scenarios.table import Findings, show, squeeze

_WRONG = object()


@dataclass
class Form:
    """Reads values against the types in `Settings`. A wrong one is reported and left out, so the rest still count."""

    source: str
    findings: Findings
    unit: str = "line"
    lines: Mapping[Address, int] = field(default_factory=dict)
    reading: Reading = Reading()

    def settings(self, given: Any) -> Settings:
        if isinstance(given, Mapping):
            self._check_format(given)
            hints = {key: value for key, value in given.items() if squeeze(str(key)) == "reading"}
            self.reading = Settings(**Form(self.source, Findings()).patch(hints)).reading
        return Settings(**self.patch({} if given is None else given))

    def patch(self, given: Any) -> dict[str, Any]:
        read = self._section(given, Settings, ())
        return {} if read is _WRONG else read

    def change(self, given: Any) -> Change | None:
        read = self._section(given, Change, ())
        return None if read is _WRONG else Change(**read)

    def _check_format(self, given: Mapping[str, Any]) -> None:
        """A newer case may have settings and columns that are unknown here, so nothing else is reported."""
        for key, value in given.items():
            version = re.match(r"\d{1,9}", as_text(value)) if squeeze(str(key)) == "format" else None
            if version and int(version[0]) > CASE_FORMAT:
                raise InputError(
                    f"{self._where((key,))}: this case has format {version[0]}, which is newer than format "
                    f"{CASE_FORMAT}, the newest that this version reads. Upgrade LoopTwin."
                )

    def _where(self, address: Address) -> str:
        known = [self.lines[address[:end]] for end in range(len(address), 0, -1) if address[:end] in self.lines]
        known += [line for other, line in self.lines.items() if other[: len(address)] == address] if not known else []
        name = ".".join(str(part + 1 if isinstance(part, int) else part) for part in address)
        return f"{self.source}{f' {self.unit} {known[0]}' if known else ''}{f', {name}' if name else ''}"

    def _wrong(self, address: Address, why: str) -> Any:
        self.findings.problem(f"{self._where(address)}: {why}", "settings")
        return _WRONG

    def _section(self, given: Any, model: type[BaseModel], address: Address) -> Any:
        given = given.model_dump(exclude_unset=True) if isinstance(given, model) else given
        if not isinstance(given, Mapping):
            example = next(iter(model.model_fields))
            return self._wrong(
                address, f'{show(given)} is not a set of settings. Write lines such as "{example}: ...".'
            )
        names, read, seen = {squeeze(name): name for name in model.model_fields}, {}, set()
        for key, value in given.items():
            at = (*address, str(key))
            if (name := names.get(squeeze(str(key).replace("%", "pct")))) is None:
                self._wrong(at, f"no setting {show(key)}. {_suggest_setting(str(key), model)}")
            elif name in seen:
                self._wrong(at, f"{name} is given twice. Keep one.")
            elif (value := self._field(value, model, name, at)) is not _WRONG:
                read[name] = value
            seen.add(name)
        missing = [name for name, spec in model.model_fields.items() if spec.is_required() and name not in read]
        if unsaid := [name for name in missing if name not in seen]:
            self._wrong(address, f"it has no {' and no '.join(unsaid)}. Add that.")
        return _WRONG if missing else read

    def _field(self, value: Any, model: type[BaseModel], name: str, address: Address) -> Any:
        spec = model.model_fields[name]
        if value is None:
            return None if spec.default is None else _WRONG  # an empty entry leaves the default
        kind = Settings if (model, name) == (Scenario, "settings") else spec.annotation
        if (read := self._value(value, kind, address)) is _WRONG or kind is Settings or _is_model(kind):
            return read
        try:
            _validator(model, name).validate_python(read)
        except ValidationError as error:
            fault = error.errors()[0]
            mend = fault["msg"].replace("Input should be", "Write a value that is")
            return self._wrong(address, f"{show(fault['input'])} is not allowed. {mend}.")
        return read

    def _value(self, value: Any, kind: Any, address: Address) -> Any:
        while get_origin(kind) in (Annotated, Union, UnionType):
            kind = next(option for option in get_args(kind) if option is not NoneType)
        if _is_model(kind):
            return self._section(value, kind, address)
        if get_origin(kind) is dict:
            if not isinstance(value, Mapping):
                return self._wrong(address, f'{show(value)} is not a mapping. Write entries such as "name: value".')
            read = {
                as_text(key): self._value(item, get_args(kind)[1], (*address, str(key))) for key, item in value.items()
            }
            return {key: item for key, item in read.items() if item is not _WRONG}
        if get_origin(kind) is tuple:
            items = [self._value(item, get_args(kind)[0], (*address, at)) for at, item in enumerate(_items(value))]
            return [item for item in items if item is not _WRONG]
        try:
            return value if kind is Any else self._scalar(value, kind, squeeze(str(address[-1])))
        except ValueError as reason:
            return self._wrong(address, str(reason))

    def _scalar(self, value: Any, kind: Any, name: str) -> Any:
        if isinstance(value, Mapping | list | tuple):
            raise ValueError(f"{show(value)} is more than one value. Write one, in quotation marks if it is text.")
        if get_origin(kind) is Literal:
            return read_choice({".": "point", ",": "comma"}.get(as_text(value), value), get_args(kind))
        if kind is bool:
            return read_flag(value)
        if kind is date:
            return read_date(value, self.reading.date_order)
        if kind is str:
            refuse_error_cell(as_text(value))
            return as_text(value)
        return self._number(value, kind, name)

    def _number(self, value: Any, kind: type, name: str) -> float:
        if kind is int and re.fullmatch(r"[0-9]{1,40}", text := as_text(value)):
            return int(text)  # a seed may have more digits than a float
        mark = "." if not isinstance(value, str) else decimal_mark([value], usual=".")
        number = read_number(value, mark or MARKS.get(self.reading.decimal or ""))
        if isinstance(value, str) and "%" in value and not name.endswith(("pct", "%")):
            if name not in ("gap", "replangap", "scale"):
                raise ValueError(f"{show(value)} is a percentage, and this is not one. Write a plain number.")
            number /= 100
        if np.isnan(number) or (kind is int and number != int(number)):
            raise ValueError(f"{show(value)} is not a {'whole ' * (kind is int)}number. Write one.")
        return kind(number)


@cache
def _validator(model: type[BaseModel], name: str) -> TypeAdapter:
    spec = model.model_fields[name]
    constrained: Any = Annotated[spec.annotation, spec]
    return TypeAdapter(constrained)


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item for item in re.split(r"[,;]", value) if item.strip()]
    return list(value) if np.iterable(value) and not isinstance(value, Mapping | BaseModel) else [value]


def _suggest_setting(word: str, model: type[BaseModel]) -> str:
    """The nearest setting, which may be in another section."""
    homes: dict[str, str] = {}
    for name, spec in Settings.model_fields.items() if model not in (Change, Scenario) else ():
        inner = spec.annotation.model_fields if _is_model(spec.annotation) else ()  # type: ignore[union-attr]
        homes = {key: f'"{key}" under "{name}"' for key in inner} | homes | {name: f'"{name}" at the top level'}
    homes |= {name: f'"{name}"' for name in model.model_fields}
    near = nearest(word.rpartition(".")[2], homes, 0.8)
    return f"Did you mean {homes[near]}?" if near else suggest(word, model.model_fields)


def with_patch(settings: Settings, patch: Mapping[str, Any], findings: Findings) -> Settings:
    """Sections and named entries are merged; any other value is replaced."""
    values = settings.model_dump(exclude_unset=True, exclude={"scenarios"})
    if "scenarios" in settings.model_fields_set:  # there may be hundreds, which need no second validation
        values["scenarios"] = settings.scenarios
    for name, value in Form("settings", findings, reading=settings.reading).patch(patch).items():
        values[name] = {**values.get(name, {}), **value} if isinstance(value, dict) else value
    return Settings(**values)
