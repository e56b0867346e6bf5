"""A solution as tables, which is all that a worker can hand back."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, get_type_hints

import numpy as np
import pandas as pd

from optimizer.question.solution import Solution


def packed(solution: Solution) -> dict[str, pd.DataFrame]:
    """A table for each array, and `solution` with their shapes and all the rest."""
    tables: dict[str, pd.DataFrame] = {}

    def described(value: Any, path: str) -> Any:
        if is_dataclass(value):
            return {part.name: described(getattr(value, part.name), f"{path}.{part.name}") for part in fields(value)}
        if isinstance(value, np.ndarray):
            tables[path] = pd.DataFrame({"value": value.ravel()})
            return value.shape
        return value.item() if isinstance(value, np.generic) else value

    description = json.dumps(described(solution, "solution"))
    return tables | {"solution": pd.DataFrame({"description": [description]})}


def solution_from(tables: Mapping[str, pd.DataFrame]) -> Solution:
    def restored(value: Any, path: str, kind: Any) -> Any:
        if path in tables and path != "solution":
            return tables[path]["value"].to_numpy(copy=True).reshape(value)
        if isinstance(value, dict):
            kinds = get_type_hints(kind)
            return kind(**{name: restored(part, f"{path}.{name}", kinds[name]) for name, part in value.items()})
        return tuple(value) if isinstance(value, list) else value

    solution: Solution = restored(json.loads(tables["solution"]["description"].item()), "solution", Solution)
    return solution
