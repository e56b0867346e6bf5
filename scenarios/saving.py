"""Writes a case as a folder or a workbook."""

from collections.abc import Mapping
from pathlib import Path

from ruamel.yaml import YAML

from scenarios.errors import InputError
from scenarios.settings import Settings
from scenarios.table import Table


def save_case(settings: Settings, tables: Mapping[str, Table], path: Path) -> Path:
    if path.exists() and (path.is_file() or any(path.iterdir())):
        raise InputError(f"{path} exists already. Choose another name, or delete it first.")
    path.mkdir(parents=True, exist_ok=True)
    YAML().dump({"format": 1} | settings.model_dump(mode="json", exclude_unset=True), path / "case.yaml")
    for name, table in tables.items():
        table.to_frame().to_csv(path / f"{name}.csv", index=False)
    return path
