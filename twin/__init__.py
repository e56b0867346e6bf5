"""LoopTwin: a digital twin for supply networks that take products back under warranty.

These names are the public API. Each is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from twin.packages import prefer_our_packages as _prefer_our_packages

_prefer_our_packages()

if TYPE_CHECKING:
    from reports.results import Results, load_results
    from scenarios.case import Case
    from scenarios.errors import InfeasibleError, InputError, TwinError
    from scenarios.generate import generate
    from scenarios.loading import load_case
    from twin.calibration import fit_demand, fit_warranty
    from twin.files import check, convert, init, report
    from twin.history.study import baseline
    from twin.improving.study import improve
    from twin.policies.base import Policy, Replan
    from twin.policies.observation import KnownDisruption, Observation, PlannedChange
    from twin.studies.compare import compare
    from twin.studies.planning import plan, pyomo_model
    from twin.studies.run import run
    from twin.studies.stress import stress
    from twin.studies.sweep import sweep

__all__ = [
    "run", "plan", "compare", "stress", "sweep", "improve", "fit_warranty", "fit_demand", "pyomo_model",
    "baseline", "init", "check", "convert", "generate", "report", "load_case", "load_results",
    "Case", "Results", "Policy", "Observation", "KnownDisruption", "PlannedChange", "Replan",
    "TwinError", "InputError", "InfeasibleError",
]  # fmt: skip

_HOMES = {
    "reports.results": ("Results", "load_results"),
    "scenarios.case": ("Case",),
    "scenarios.errors": ("InfeasibleError", "InputError", "TwinError"),
    "scenarios.generate": ("generate",),
    "scenarios.loading": ("load_case",),
    "twin.calibration": ("fit_demand", "fit_warranty"),
    "twin.files": ("check", "convert", "init", "report"),
    "twin.history.study": ("baseline",),
    "twin.improving.study": ("improve",),
    "twin.policies.base": ("Policy", "Replan"),
    "twin.policies.observation": ("Observation", "KnownDisruption", "PlannedChange"),
    "twin.studies.compare": ("compare",),
    "twin.studies.planning": ("plan", "pyomo_model"),
    "twin.studies.run": ("run",),
    "twin.studies.stress": ("stress",),
    "twin.studies.sweep": ("sweep",),
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("looptwin")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'twin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
