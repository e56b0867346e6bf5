"""Reads a case from a folder or a workbook."""

import hashlib
from pathlib import Path

import pandas as pd
from ruamel.yaml import YAML

from scenarios.case import Case, assemble
from scenarios.configuring import settings_from
from scenarios.errors import InputError
from scenarios.reading.tables import table_from_frame
from scenarios.schema import SCHEMAS
from scenarios.table import Findings

BUILT_IN = Path(__file__).parent / "builtin"


def load_case(source: str | Path | Case) -> Case:
    if isinstance(source, Case):
        return source
    path = Path(source)
    if not path.exists() and not (path := BUILT_IN / source).is_dir():
        raise InputError(f"No case {source}.")
    findings = Findings()
    given = YAML(typ="safe", pure=True).load(path / "case.yaml") if (path / "case.yaml").exists() else {}
    settings = settings_from(given, "case.yaml", findings)
    tables = {
        name: table_from_frame(name, pd.read_csv(file, dtype=str, keep_default_na=False), file.name, findings)
        for name in SCHEMAS
        if (file := path / f"{name}.csv").exists()
    }
    return assemble(settings, tables, findings)


def fingerprint(case: Case) -> str:
    text = case.settings.model_dump_json() + "".join(frame.to_csv() for _, frame in sorted(case.tables.items()))
    return hashlib.sha256(text.encode()).hexdigest()
