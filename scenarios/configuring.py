"""From nested values, as a user gives them, to `Settings`."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from scenarios.settings import Settings
from scenarios.table import Findings


def settings_from(given: Mapping[str, Any], source: str, findings: Findings) -> Settings:
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        for fault in error.errors():
            findings.problem(f"{source}, {'.'.join(map(str, fault['loc']))}: {fault['msg']}.")
    return Settings()


def merged(base: Mapping[str, Any], patch: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in patch.items():
        both_nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_nested else value
    return result


def with_patch(settings: Settings, patch: Mapping[str, Any], source: str, findings: Findings) -> Settings:
    return settings_from(merged(settings.model_dump(exclude_unset=True), patch), source, findings)
