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

from optimizer.model.building import add_rows, empty_model, indices_of, sums_of, variables_of
from optimizer.model.constraints import families_of
from optimizer.model.shape import Shape
from scenarios.network import Floats, Ints

# Tags 0 and 1 stand for themselves, and the next for an infinite limit. A negative tag stands for the negated number.
_CONSTANTS = np.array([0.0, 1.0, np.inf])
_INFINITE = 2
_KEPT_ENTRIES = 500_000  # larger patterns are quick to make beside their solve, and too large to keep

Sizes = tuple[tuple[str, tuple[int, ...]], ...]


@dataclass(frozen=True, eq=False)
class Template:
    """One step. With T steps, step t of its column c is column c * T + t, and rows and numbers are laid out alike.

    The sums over time stand in it as further columns, after the variables.
    """

    columns: dict[str, Ints]  # by variable, over its axes
    sums: dict[str, Ints]
    rows: dict[str, Ints]  # by family
    row_keys: dict[str, Ints]  # [row of the family, axis]
    row_lower: Ints  # tags
    row_upper: Ints
    entry_row: Ints
    entry_column: Ints
    entry_lag: Ints  # 1 for a variable of the step before
    entry_tag: Ints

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
    return _compile(shape, tuple((name, array.shape[:-1]) for name, array in given.items()))


def filled(template: Template, given: Mapping[str, Floats], steps: int) -> tuple[csc_array, Floats, Floats]:
    """The matrix with its rows' lower and upper limits. A row with an infinite coefficient limits nothing."""
    table = np.concatenate([np.repeat(_CONSTANTS, steps), *(array.ravel() for array in given.values())])
    lower, upper = (
        (np.where(tags < 0, -1, 1)[:, None] * table.reshape(-1, steps)[np.abs(tags)]).ravel()
        for tags in (template.row_lower, template.row_upper)
    )
    pattern = (_kept_pattern if len(template.entry_row) * steps < _KEPT_ENTRIES else _pattern)(template, steps)
    values = table[pattern.sources]
    values *= pattern.signs
    unlimited = np.flatnonzero(np.isinf(values))
    values[unlimited] = 0
    lower[pattern.rows[unlimited]], upper[pattern.rows[unlimited]] = -np.inf, np.inf
    return csc_array((values, pattern.rows, pattern.starts), shape=(len(lower), len(pattern.starts) - 1)), lower, upper


@lru_cache(maxsize=64)
def _compile(shape: Shape, sizes: Sizes) -> Template:
    tags = _numbered(dict(sizes), first=len(_CONSTANTS))
    variables, sums = variables_of(shape), sums_of(shape)
    axes = variables | sums
    columns = _numbered({name: tuple(len(getattr(shape, axis)) for axis in axes[name]) for name in axes})
    with PauseGC():
        model = empty_model(
            shape, {name: np.stack([block, block], -1).astype(object) for name, block in tags.items()}, axes
        )
        for family in families_of(shape):
            add_rows(model, family, indices_of(shape, family, steps=[1]))
        model.cost = Objective(expr=0)
        compiled = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
        )
        rows, row_keys, row_of = _rows_of(model, shape)
        places = [(one.parent_component().local_name, one.index()) for one in compiled.columns]
    places = [(name, index if isinstance(index, tuple) else (index,)) for name, index in places]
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
        {name: columns[name] for name in variables}, {name: columns[name] for name in sums}, rows, row_keys,
        row_lower, row_upper, row[first][entries.row], column[entries.col], lag[entries.col],
        entries.data.astype(np.int64),
    )  # fmt: skip


def _numbered(sizes: dict[str, tuple[int, ...]], first: int = 0) -> dict[str, Ints]:
    blocks = {}
    for name, size in sizes.items():
        blocks[name] = np.arange(first, first + prod(size)).reshape(size)
        first += prod(size)
    return blocks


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
    rows, columns, signed = [], [], []
    for lag in (0, 1):
        chosen, step = template.entry_lag == lag, np.arange(lag, steps)
        tag = template.entry_tag[chosen, None]
        rows.append((template.entry_row[chosen, None] * steps + step).astype(np.int32).ravel())
        columns.append((template.entry_column[chosen, None] * steps + step - lag).astype(np.int32).ravel())
        signed.append((np.sign(tag) * (np.abs(tag) * steps + step)).astype(np.int32).ravel())
    width = template.width + sum(block.size for block in template.sums.values())
    size = (len(template.row_lower) * steps, width * steps)
    matrix = csc_array((np.concatenate(signed), (np.concatenate(rows), np.concatenate(columns))), shape=size)
    return _Pattern(matrix.indptr, matrix.indices, np.abs(matrix.data), np.sign(matrix.data).astype(np.int8))


_kept_pattern = lru_cache(maxsize=64)(_pattern)
