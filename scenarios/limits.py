"""The largest case that is read. Each limit is far above real use, and is checked before the memory is taken."""

from math import prod

from scenarios.errors import InputError

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
SHEET_CELLS = 50_000_000
SPARSE_CELLS = 3_000_000  # the most that a sheet may span if under 1% of it is filled
SCENARIOS = 5_000
YAML_BYTES = 1_000_000
YAML_DEPTH = 20
YAML_ALIASES = 1_000
YAML_VALUES = 100_000
PERIODS = 5_000
HORIZON_DAYS = 366_000
MODEL_CELLS = 50_000_000


def check_size(**counts: int) -> None:
    """Refuse an array with these dimensions if it would pass the limit."""
    if (cells := prod(map(int, counts.values()))) > MODEL_CELLS:
        factors = " x ".join(f"{count:,} {name}" for name, count in counts.items())
        raise InputError(
            f"The case is too large: {factors} make {cells:,} values, and the limit is {MODEL_CELLS:,}. "
            "Group markets or products, use longer periods, or list only the lanes that can be used."
        )


def check_cells(source: str, rows: int, columns: int) -> None:
    if rows * columns > SHEET_CELLS:
        raise InputError(
            f"{source}: the table is too large. It spans {rows:,} rows and {columns:,} columns, and the limit is "
            f"{SHEET_CELLS:,} cells. Delete stray cells far from the table, or use wildcards in place of many rows."
        )
