"""Pickle values for a worker that may lack the user's own files."""

import io
import pickle
import sys
import sysconfig
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from scenarios.errors import InputError
from twin.packages import PACKAGES


def ship(value: object) -> bytes:
    """Pickle a value, with the code of every class and function in it that no installed package provides."""
    buffer = io.BytesIO()
    pickler = _CodeCarryingPickler(buffer)
    try:
        pickler.dump(value)
        return buffer.getvalue()
    except (pickle.PicklingError, TypeError):
        pass  # A module may hold something like a lock. A worker that can import the module does not need it sent.
    finally:
        for module in pickler.carried:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The study cannot be sent to other processes: {error}. "
            "Keep open files, locks and connections out of a policy's attributes, or use --workers 1."
        ) from error


class _CodeCarryingPickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.carried: list[ModuleType] = []
        self._seen: set[str] = cloudpickle.list_registry_pickle_by_value()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType | ModuleType):
            name = value.__name__ if isinstance(value, ModuleType) else value.__module__
            if name not in self._seen:
                self._seen.add(name)
                if _is_users_own(name):
                    cloudpickle.register_pickle_by_value(sys.modules[name])
                    self.carried.append(sys.modules[name])
        return super().reducer_override(value)


def _is_users_own(module_name: str) -> bool:
    module = sys.modules.get(module_name)
    file = Path(getattr(module, "__file__", None) or "")
    if module is None or module.__name__ != module_name or file.suffix != ".py":
        return False
    installed = {"site-packages", "dist-packages"} & set(file.parts) or file.is_relative_to(
        sysconfig.get_path("stdlib")
    )
    return not installed and module_name.partition(".")[0] not in PACKAGES
