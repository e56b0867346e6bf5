"""Cells to the values that a column holds."""

from typing import Any

import numpy as np

from scenarios.schema import Column
from scenarios.table import show, squeeze, tidy


def as_text(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    return f"{cell:.15g}" if isinstance(cell, float) else tidy(str(cell))


def out_of_range(values: np.ndarray, column: Column) -> np.ndarray:
    return (values < column.low) | (values > column.high) | ((values == column.low) & column.above_low)


def read_value(cell: Any, column: Column) -> Any:
    text = as_text(cell)
    if column.kind == "text" or (column.is_text and not text):
        return text
    if column.kind == "choice":
        for choice in column.choices:
            if squeeze(choice) == squeeze(text):
                return choice
        raise ValueError(f"{show(text)} is not one of {', '.join(column.choices)}.")
    if not text:
        return np.nan
    if column.kind == "flag":
        return float(text.lower() in ("yes", "true", "1"))
    value = float(cell)
    if value == np.inf == column.default:
        return value
    if out_of_range(np.array(value), column):
        raise ValueError(f"{text} is out of range.")
    return value
