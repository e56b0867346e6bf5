"""What a sheet shows beyond its values."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

UNCALCULATED = "#UNCALCULATED!"
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
Position = tuple[int, int]  # row and column, from 0


@dataclass
class Marks:
    formats: dict[Position, str] = field(default_factory=dict)  # "%", or zeros such as "000"
    errors: dict[Position, str] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    doubtful: list[Position] = field(default_factory=list)  # formulas whose saved result may not be current


class Format(Protocol):
    def marks(self, sheet: str, source: str) -> Marks:
        """Raises `InputError` for a sheet that is too large to read."""


def telling_formats(styles: Iterable[int], codes: Mapping[int, str]) -> dict[int, str]:
    """The styles that change what a number means. `styles` gives each one's number format, and `codes` its text."""
    codes, formats = {9: "0%", 10: "0.00%", **codes}, {}
    for style, number in enumerate(styles):
        code = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", codes.get(number, ""))
        if "%" in code or re.fullmatch("00+", code):
            formats[style] = "%" if "%" in code else code
    return formats
