"""Tables as bytes and back, exactly and without pickle, since a saved result may come from someone else.

Every result takes this trip, wherever it was computed. That makes fresh, remote and resumed results the same.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

Columns = dict[str, np.ndarray]
"""A table of numbers or texts, at a hundredth of a data frame's overhead."""

Tables = dict[str, pd.DataFrame]
MixedTables = dict[str, pd.DataFrame | Columns]

_PLAIN_KINDS = "biufmM"


def pack(tables: Mapping[str, pd.DataFrame | Columns]) -> bytes:
    return zlib.compress(json.dumps({name: _pack_table(table) for name, table in tables.items()}).encode(), level=1)


def unpack(packed: bytes) -> MixedTables:
    return {name: _unpack_table(parts) for name, parts in json.loads(zlib.decompress(packed)).items()}


def _pack_table(table: pd.DataFrame | Columns) -> dict[str, Any]:
    if not isinstance(table, pd.DataFrame):
        return {"arrays": {name: _pack_array(values) for name, values in table.items()}}
    return {
        "index": _pack_index(table.index),
        "labels": _pack_index(table.columns),
        "columns": [_pack_values(column) for _, column in table.items()],
    }


def _unpack_table(parts: dict[str, Any]) -> pd.DataFrame | Columns:
    if "arrays" in parts:
        return {name: _unpack_array(values) for name, values in parts["arrays"].items()}
    index = _unpack_index(parts["index"])
    columns = {position: _unpack_values(column) for position, column in enumerate(parts["columns"])}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
    frame.index, frame.columns = index, _unpack_index(parts["labels"])
    return frame


def _pack_array(values: np.ndarray) -> dict[str, Any]:
    if values.dtype.kind == "U":
        return {"texts": values.tolist()}
    if values.dtype.kind not in _PLAIN_KINDS:
        raise TypeError(f"a column must hold numbers or text, not {values.dtype}")
    return {"dtype": values.dtype.str, "bytes": base64.b64encode(values.tobytes()).decode()}


def _unpack_array(parts: dict[str, Any]) -> np.ndarray:
    if "texts" in parts:
        return np.array(parts["texts"], dtype=str)
    return np.frombuffer(base64.b64decode(parts["bytes"]), dtype=parts["dtype"]).copy()


def _pack_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.RangeIndex):
        return {"names": [index.name], "range": [index.start, index.stop, index.step]}
    levels = [_pack_values(index.get_level_values(level)) for level in range(index.nlevels)]
    return {"names": list(index.names), "levels": levels}


def _unpack_index(parts: dict[str, Any]) -> pd.Index:
    if "range" in parts:
        return pd.RangeIndex(*parts["range"], name=parts["names"][0])
    levels = [_unpack_values(level) for level in parts["levels"]]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=parts["names"])
    return pd.Index(levels[0].to_numpy(), dtype=levels[0].dtype, name=parts["names"][0])


def _pack_values(values: pd.Series | pd.Index) -> dict[str, Any]:
    dtype = values.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in _PLAIN_KINDS:
        return _pack_array(values.to_numpy())
    if isinstance(dtype, pd.CategoricalDtype):
        return {
            "categories": _pack_values(dtype.categories),
            "codes": _pack_values(pd.Series(values.array.codes)),
            "ordered": bool(dtype.ordered),
        }
    cells = values.to_numpy(dtype=object).tolist()
    return {"dtype": str(dtype), "cells": [cell if type(cell) is str else _pack_cell(cell) for cell in cells]}


def _pack_cell(cell: object) -> object:
    if cell is pd.NA:
        return {}
    if isinstance(cell, np.number | np.bool_):
        cell = cell.item()
    if cell is None or isinstance(cell, str | int | float):
        return cell
    raise TypeError(f"a table's cells must be numbers or text, not {type(cell).__name__}: {cell!r}")


def _unpack_values(parts: dict[str, Any]) -> pd.Series:
    if "bytes" in parts:
        return pd.Series(_unpack_array(parts))
    if "codes" in parts:
        categories = _unpack_values(parts["categories"])
        dtype = pd.CategoricalDtype(pd.Index(categories, dtype=categories.dtype), parts["ordered"])
        return pd.Series(pd.Categorical.from_codes(_unpack_values(parts["codes"]), dtype=dtype))
    return pd.Series([pd.NA if cell == {} else cell for cell in parts["cells"]], dtype=parts["dtype"])
