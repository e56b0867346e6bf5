"""Frames to clean tables."""

import numpy as np
import pandas as pd

from scenarios.reading.cells import read_value
from scenarios.schema import SCHEMAS
from scenarios.table import Findings, Table


def table_from_frame(name: str, frame: pd.DataFrame, source: str, findings: Findings) -> Table:
    columns = {}
    for heading in frame.columns:
        if (spec := SCHEMAS[name].columns.get(heading)) is None:
            findings.problem(f"{source}: no column {heading}.", name)
            continue
        cells = frame[heading].astype(object).where(frame[heading].notna(), None)
        try:
            columns[heading] = np.array([read_value(c, spec) for c in cells], dtype=object if spec.is_text else float)
        except ValueError as reason:
            findings.problem(f"{source}, {heading}: {reason}", name)
    return Table(name, source, columns, np.arange(len(frame)) + 2)
