"""Our packages have everyday names, and Python prefers a file beside the user's script to an installed package."""

import sys
import warnings
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("scenarios", "optimizer", "reports", "twin")


def prefer_our_packages() -> None:
    """Load ours wherever another module of that name would be found first. The other is never run."""
    for name in PACKAGES[:-1]:
        ours = ROOT / name / "__init__.py"
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        if not ours.is_file() or (found and Path(found).resolve() == ours.resolve()):
            continue
        other = found.removesuffix("__init__.py") if found else f'The folder "{name}"'
        clash = f'{other} has the name of LoopTwin\'s package "{name}"'
        if name in sys.modules:
            raise ImportError(f'{clash}, and is imported already. Rename yours, for example to "my_{name}".', name=name)
        _load(name, ours)
        if found:
            warnings.warn(f"{clash}, which `import {name}` now gives. Rename yours if you import it.", stacklevel=3)


def _load(name: str, file: Path) -> None:
    spec = spec_from_file_location(name, file)
    assert spec and spec.loader
    sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
