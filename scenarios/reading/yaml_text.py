"""YAML to nested dicts, lists and text.

Every scalar stays text, so `NO` and `007` survive until a setting's type says what they are. The parser's events are
read here, not by its constructor, so that the limits hold before any memory is taken and no tag builds an object.
"""

import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from scenarios import limits
from scenarios.errors import InputError
from scenarios.table import show

Address = tuple[str | int, ...]
_BRACKETED_NAME = re.compile(r"\w[^][{}:,\n]{0,100}(?:\[[^][{}\n]{0,100}\][^][{}:,\n]{0,100})+")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}


def parse_yaml(text: str, source: str) -> tuple[Any, dict[Address, int]]:
    """The value, and the line of each part of it."""
    builder = _Builder(YAML(typ="base", pure=True).parse(text.replace("\u00a0", " ")), source)
    try:
        return builder.document(), builder.lines
    except (YAMLError, AssertionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        why = getattr(error, "problem", None) or str(error).partition("\n")[0]
        where = f"{source} line {mark.line + 1}" if mark else source
        raise InputError(f"{where}: this is not valid YAML ({why}). {_mend(text, mark)}") from None


def _mend(text: str, mark: Any) -> str:
    """Where the parser stopped within a name that has brackets, the advice is to quote that name."""
    for name in _BRACKETED_NAME.finditer(text) if mark else ():
        if name.start() <= mark.index <= name.end():
            return f'Put quotation marks around a name that has brackets in it, as in "{name[0].strip()}".'
    return (
        "Indent with spaces, write a space after each colon, and put quotation marks around text that has a colon, a "
        "comma or brackets in it."
    )


class _Builder:
    def __init__(self, stream: Iterator[Any], source: str) -> None:
        self.stream, self.source = stream, source
        self.lines: dict[Address, int] = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # a value, its size and its depth
        self.values = self.aliases = self.deepest = 0

    def document(self) -> Any:
        found: list[Any] = []
        for event in self.stream:
            if isinstance(event, events.NodeEvent) and (value := self._value(event, ())) is not None:
                if found:
                    raise self._refusal(event, "a second document begins. Delete the --- above it.")
                found.append(value)
        return found[0] if found else None

    def _refusal(self, event: Any, why: str) -> InputError:
        return InputError(f"{self.source} line {event.start_mark.line + 1}: {why}")

    def _count(self, event: Any, values: int, depth: int) -> None:
        self.values, self.deepest = self.values + values, max(self.deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise self._refusal(event, f"the nesting is too deep: the limit is {limits.YAML_DEPTH} levels. Flatten it.")
        if self.values > limits.YAML_VALUES or self.aliases > limits.YAML_ALIASES:
            raise self._refusal(
                event,
                f"the settings are too large: the limits are {limits.YAML_ALIASES:,} aliases, and "
                f"{limits.YAML_VALUES:,} values once aliases are expanded. Put long lists in the tables.",
            )

    def _value(self, event: Any, address: Address) -> Any:
        self.lines.setdefault(address, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._refusal(
                    event, f"the alias *{event.anchor} refers to nothing above it. Write the value out."
                )
            value, size, depth = self.anchors[event.anchor]
            self.aliases += 1
            self._count(event, size, len(address) + depth)
            return value
        if event.tag and str(event.tag) not in _PLAIN_TAGS:
            raise self._refusal(event, f"the tag {show(event.tag)} is not read: a case is plain data. Delete it.")
        before, deepest, self.deepest = self.values, self.deepest, 0
        self._count(event, 1, len(address))
        if isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null", "Null", "NULL") else event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = [self._value(item, (*address, at)) for at, item in enumerate(self._children())]
        else:
            value = self._mapping(address)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before, self.deepest - len(address)
        self.deepest = max(self.deepest, deepest)
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            yield event

    def _mapping(self, address: Address) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, events.ScalarEvent):
                raise self._refusal(key, "a key must be a plain name. Write name: value.")
            if key.value in own:
                first = self.lines[(*address, key.value)]
                raise self._refusal(key, f"{show(key.value)} is also given in line {first}. Keep one of the two.")
            self.lines[(*address, key.value)] = key.start_mark.line + 1
            own[key.value] = self._value(next(self.stream), (*address, key.value))
        parents = own.pop("<<", [])
        for parent in parents if isinstance(parents, list) else [parents]:
            if not isinstance(parent, dict):
                raise InputError(f"{self.source} line {self.lines[(*address, '<<')]}: << takes a mapping. Give it one.")
            own = parent | own
        return own
