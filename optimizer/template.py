"""The Pyomo model compiled once for a shape, and then filled with any problem's numbers.

Every step has the same constraints. So one step is built with a tag in place of each number, and compiled to a matrix.
The tags in that matrix say which number goes where, and the matrix of any horizon follows by indexing.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Objective
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csc_array

from optimizer.families import families_of
from optimizer.model import build_model, variables_of
from optimizer.shape import Shape
from scenarios.network import Floats, Ints

# Tags 0 and 1 stand for themselves, and the next for an infinite limit. A negative tag stands for the negated number.
_CONSTANTS = np.array([0.0, 1.0, np.inf])
_INFINITE = 2
_HISTORY = "claim_share"  # [P, earlier step, step]; its terms reach back to every earlier step
_KEPT_ENTRIES = 500_000  # larger patterns are quick to make beside their solve, and too large to keep

Sizes = tuple[tuple[str, tuple[int, ...]], ...]


@dataclass(frozen=True, eq=False)
class Template:
    """One step. With T steps, step t of its column c is column c * T + t, and rows and numbers are laid out alike."""

    columns: dict[str, Ints]  # by variable, over its axes
    rows: dict[str, Ints]  # by family
    row_keys: dict[str, Ints]  # [row of the family, axis]
    row_lower: Ints  # tags
    row_upper: Ints
    entry_row: Ints
    entry_column: Ints
    entry_lag: Ints  # 1 for a variable of the step before
    entry_tag: Ints
    tags: dict[str, Ints]

    @property
    def width(self) -> int:
        return sum(block.size for block in self.columns.values())


@dataclass(frozen=True, eq=False)
class _Pattern:
    """A horizon's matrix by columns, in which each entry points into the table of numbers."""

    starts: Ints
    rows: Ints
    sources: Ints
    signs: np.ndarray


def template_of(shape: Shape, given: Mapping[str, Floats]) -> Template:
    sizes = tuple((name, array.shape[: -2 if name == _HISTORY else -1]) for name, array in given.items())
    return _compile(shape, sizes)


def filled(template: Template, given: Mapping[str, Floats], steps: int) -> tuple[csc_array, Floats, Floats]:
    """The matrix with its rows' lower and upper limits. A row with an infinite coefficient limits nothing."""
    by_step = [np.zeros_like(array[..., 0, :]) if name == _HISTORY else array for name, array in given.items()]
    table = np.concatenate([np.repeat(_CONSTANTS, steps), *(array.ravel() for array in by_step)])
    lower, upper = (
        (np.where(tags < 0, -1, 1)[:, None] * table.reshape(-1, steps)[np.abs(tags)]).ravel()
        for tags in (template.row_lower, template.row_upper)
    )
    pattern = (_kept_pattern if len(template.entry_row) * steps < _KEPT_ENTRIES else _pattern)(template, steps)
    values = np.concatenate([table, given[_HISTORY].ravel()])[pattern.sources]
    values *= pattern.signs
    unlimited = np.flatnonzero(np.isinf(values))
    values[unlimited] = 0
    lower[pattern.rows[unlimited]], upper[pattern.rows[unlimited]] = -np.inf, np.inf
    return csc_array((values, pattern.rows, pattern.starts), shape=(len(lower), template.width * steps)), lower, upper


@lru_cache(maxsize=32)
def _compile(shape: Shape, sizes: Sizes) -> Template:
    tags = _numbered(dict(sizes), first=len(_CONSTANTS))
    variables = variables_of(shape)
    columns = _numbered({name: tuple(len(getattr(shape, axis)) for axis in variables[name]) for name in variables})
    with PauseGC():
        model = build_model(shape, {name: _over_two_steps(name, block) for name, block in tags.items()}, steps=[1])
        model.cost = Objective(expr=0)
        compiled = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
        )
        rows, row_keys, row_of = _rows_of(model, shape)
        places = [(variable.parent_component().local_name, variable.index()) for variable in compiled.columns]
    column = np.array([columns[name][index[:-1]] for name, index in places])
    lag = np.array([1 - index[-1] for _, index in places])

    # The compiler gives a two-sided constraint as two rows with the same entries.
    row = np.array([row_of[id(constraint)] for constraint, _ in compiled.rows])
    side, limit = np.array([side for _, side in compiled.rows]), np.array(compiled.rhs, dtype=np.int64)
    row_lower, row_upper = np.full(len(row_of), -_INFINITE), np.full(len(row_of), _INFINITE)
    row_lower[row[side <= 0]], row_upper[row[side >= 0]] = limit[side <= 0], limit[side >= 0]
    first = np.unique(row, return_index=True)[1]
    entries = compiled.A.tocsr()[first].tocoo()
    return Template(
        columns, rows, row_keys, row_lower, row_upper,
        row[first][entries.row], column[entries.col], lag[entries.col], entries.data.astype(np.int64), tags,
    )  # fmt: skip


def _numbered(sizes: dict[str, tuple[int, ...]], first: int = 0) -> dict[str, Ints]:
    blocks = {}
    for name, size in sizes.items():
        blocks[name] = np.arange(first, first + prod(size)).reshape(size)
        first += prod(size)
    return blocks


def _over_two_steps(name: str, tags: Ints) -> np.ndarray:
    steps = (2, 2) if name == _HISTORY else (2,)
    return np.multiply.outer(tags, np.ones(steps, dtype=np.int64)).astype(object)


def _rows_of(model: ConcreteModel, shape: Shape) -> tuple[dict[str, Ints], dict[str, Ints], dict[int, int]]:
    rows, keys = {}, {}
    row_of: dict[int, int] = {}
    for family in families_of(shape):
        constraints = model.component(family.name)
        rows[family.name] = len(row_of) + np.arange(len(constraints))
        indices = np.array(list(constraints.keys()), dtype=np.int64)
        keys[family.name] = indices.reshape(len(constraints), len(family.axes) + 1)[:, :-1]
        row_of.update(zip(map(id, constraints.values()), rows[family.name].tolist(), strict=True))
    return rows, keys, row_of


def _pattern(template: Template, steps: int) -> _Pattern:
    tag, lag = np.abs(template.entry_tag), template.entry_lag
    history = np.isin(tag, template.tags[_HISTORY])
    table_size = (len(_CONSTANTS) + sum(block.size for block in template.tags.values())) * steps
    step = np.arange(steps)
    earlier, later = np.triu_indices(steps)
    history_source = table_size + (tag - template.tags[_HISTORY][0]) * steps**2
    kinds = [  # which entries, the steps of their rows and of their columns, and where their numbers lie
        (~history & (lag == 0), step, step, tag * steps, step),
        (~history & (lag == 1), step[1:], step[:-1], tag * steps, step[1:]),
        (history & (lag == 0), later, earlier, history_source, earlier * steps + later),
    ]
    rows, columns, sources, signs = [], [], [], []
    for chosen, row_step, column_step, source, source_step in kinds:
        rows.append((template.entry_row[chosen, None] * steps + row_step).astype(np.int32).ravel())
        columns.append((template.entry_column[chosen, None] * steps + column_step).astype(np.int32).ravel())
        sources.append((source[chosen, None] + source_step).astype(np.int32).ravel())
        signs.append(np.repeat(np.sign(template.entry_tag[chosen]).astype(np.int8), len(row_step)))
    signed = np.concatenate(sources) * np.concatenate(signs)
    size = (len(template.row_lower) * steps, template.width * steps)
    matrix = csc_array((signed, (np.concatenate(rows), np.concatenate(columns))), shape=size)
    return _Pattern(matrix.indptr, matrix.indices, np.abs(matrix.data), np.sign(matrix.data).astype(np.int8))


_kept_pattern = lru_cache(maxsize=64)(_pattern)
