"""Which file of a folder, or sheet of a workbook, holds each part of a case: a table, or the settings."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from pathlib import Path

from scenarios.reading.headings import nearest
from scenarios.schema import REQUIRED_TABLES, SCHEMAS
from scenarios.table import Findings, fold, listing, squeeze

YAML_SUFFIXES = (".yaml", ".yml")
_PARTS = {squeeze(name): name for name in (*SCHEMAS, "settings")} | {"case": "settings"}
_PARTS |= {word.removesuffix("s") if word.endswith("s") else f"{word}s": name for word, name in _PARTS.items()}
_WORD = re.compile(r"[^\W\d_]+")
_ADDED_BY_EXPORTS = re.compile(r"^\d{1,2}[ ._-]+|(?: ?\(\d+\)| ?- ?(?:table|sheet|tabelle) ?\d+|[ _-]export)+$")
_STALE = {"old", "backup", "bak", "draft", "previous", "archive", "obsolete", "unused", "alt"}
Affixes = tuple[str, str]  # what stands before and after a table's name


def stem_of(file: str) -> str:
    """Windows hides endings, so a file is often saved with two."""
    return Path(re.sub(r"(?i)\.(csv|ya?ml)(?=\.\w+$)", "", file)).stem


def part_named(stem: str) -> str | None:
    return _PARTS.get(squeeze(stem))


def parts_among(
    stems: Mapping[str, str], where: str, findings: Findings, refused: Set[str] = frozenset()
) -> dict[str, str]:
    """The name that holds each part. `stems` has each name without its ending, and `where` is "" for files."""
    found: dict[str, str] = {}
    stems = {name: stem for name, stem in stems.items() if not refused & dict(_readings(stem)).keys()}
    plain = {name: part for name, stem in stems.items() if (part := part_named(stem))}
    exported = _exported({name: stem for name, stem in stems.items() if name not in plain}, set(plain.values()))
    for name, part in (plain | exported).items():
        if found.setdefault(part, name) != name:
            findings.problem(f"{where}{found[part]} and {name} both give the {part}. Keep one of the two.")
    if exported:
        findings.note(f"{where}{listing(exported, 20)}: read as {listing(exported.values(), 20)}.")
    _judge_others({name: stem for name, stem in stems.items() if name not in plain | exported}, found, where, findings)
    return found


def refuse_hidden(hidden: Iterable[str], visible: Iterable[str], where: str, findings: Findings) -> set[str]:
    """A hidden sheet is often last year's. Returns the parts that only such a sheet is named for."""
    shown, parts = {part_named(name) for name in visible}, set()
    for name in hidden:
        if (part := part_named(name)) is None or part in shown:
            findings.note(f"{where}{name}: ignored, as it is hidden.")
            continue
        other = next((sheet for sheet in visible if part in dict(_readings(sheet))), None)
        mend = "If not, delete it" + (f', and rename "{other}" to "{part}" if that is the one.' if other else ".")
        findings.problem(
            f"{where}{name}: the sheet is hidden, so it may be out of date. Unhide it to use it. {mend}", part
        )
        parts.add(part)
    return parts


def _readings(stem: str) -> Iterator[tuple[str, Affixes]]:
    """Each part whose name, of one word or two, is among the words of this one."""
    words = list(_WORD.finditer(text := fold(stem)))
    for first, last in [*zip(words, words, strict=True), *zip(words, words[1:], strict=False)]:
        if (word := text[first.start() : last.end()]) != "case" and (part := part_named(word)):
            yield part, (text[: first.start()], text[last.end() :])


def _exported(stems: Mapping[str, str], taken: set[str]) -> dict[str, str]:
    """Names such as "Network - demand" and "demand (1)". Any other addition counts if several tables share it."""
    current = {name: stem for name, stem in stems.items() if not _STALE & set(_WORD.findall(fold(stem)))}
    readings = {name: [each for each in _readings(stem) if each[0] not in taken] for name, stem in current.items()}
    shared = Counter(affixes for found in readings.values() for part, affixes in found if part in REQUIRED_TABLES)
    parts = {}
    for name, found in readings.items():
        for part, (before, after) in sorted(found, key=lambda each: -shared[each[1]]):
            is_sheet_of_book = part in REQUIRED_TABLES and not after and before.rstrip().endswith("-")
            is_family = shared[before, after] > (part in REQUIRED_TABLES)
            if is_family or is_sheet_of_book or part_named(_ADDED_BY_EXPORTS.sub("", fold(stems[name]))) == part:
                parts[name] = part
                break
    return parts


def _judge_others(stems: Mapping[str, str], found: dict[str, str], where: str, findings: Findings) -> None:
    absent = [part for part in (*SCHEMAS, "settings") if part not in found]
    unrelated = []
    for name, stem in stems.items():
        named = [part for part, _ in _readings(stem)]
        inside = [part for part in absent if part in REQUIRED_TABLES and part in named]
        inside += ["settings"] if "settings" in absent and name.lower().endswith(YAML_SUFFIXES) else []
        if "history" in _WORD.findall(fold(stem)) and "demand" in absent and "shipments" in absent:
            found["demand"] = name
            absent.remove("demand")
            findings.notice(f'{where}{name}: read as the demand, as nothing else gives it. Name it "demand" if it is.')
        elif meant := nearest(stem, absent, 0.8) or next(iter(inside), None):
            spelled = "case.yaml" if meant == "settings" and not where else meant
            mend = f'Did you mean "{spelled}"? If not, {"rename it" if where else "move it out of the folder"}.'
            findings.problem(f'{where}{name}: there is no table "{stem}". {mend}', meant)
        elif named:
            rival = f"{found[named[0]]} gives the {named[0]}" if named[0] in found else f'it is not named "{named[0]}"'
            findings.notice(f"{where}{name}: ignored, as {rival}.")
        else:
            unrelated.append(name)
    if unrelated:
        findings.note(f"{where}{listing(unrelated, 20)}: ignored, as not a table of the case.")
