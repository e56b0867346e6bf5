"""The one way to a solver. Every solve starts afresh on one thread, so the same program gives the same answer."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import highspy
import numpy as np

from optimizer.program import Outcome, Program, Status, compact
from scenarios.errors import TwinError
from scenarios.network import Floats

Options = Mapping[str, bool | int | float | str]

LEAN: Options = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
}
"""For programs with few whole variables and many flows, where heuristics cost more than they find."""

_MODEL = highspy.HighsModelStatus
_STATUSES: dict[object, Status] = {
    _MODEL.kOptimal: "optimal",
    _MODEL.kTimeLimit: "time_limit",
    _MODEL.kSolutionLimit: "node_limit",
    _MODEL.kInfeasible: "infeasible",
    _MODEL.kUnboundedOrInfeasible: "infeasible",  # every column is bounded
    _MODEL.kObjectiveBound: "infeasible",
}
_FEASIBLE = 2
_STOP_SECONDS = 1.0  # how long HiGHS is given to stop, once told to
_OVERRUN_SECONDS = 3.0


@dataclass(frozen=True)
class Limits:
    """When to stop. The deadline is shared by all solves of one plan."""

    gap: float = 0.0
    deadline: float = np.inf  # on the clock of `time.monotonic`
    nodes: int | None = None
    solver: str = "highs"
    options: Options = field(default_factory=dict)  # for HiGHS

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def lasting(self, seconds: float) -> "Limits":
        """The same limits, with a deadline this long from now."""
        return replace(self, deadline=time.monotonic() + seconds)


def run(program: Program, limits: Limits, start: Floats | None = None) -> Outcome:
    """Solve a program. `start` is a feasible solution to begin from."""
    smaller = compact(program)
    if smaller.contradictory:
        return Outcome("infeasible")
    if not len(smaller.columns):
        cost = smaller.program.offset
        return smaller.restored(Outcome("optimal", np.zeros(0), cost, cost, np.zeros(0)))
    if limits.solver != "highs":
        from optimizer.other_solvers import run_by_name  # Pyomo's solver plug-ins are slow to import

        return smaller.restored(run_by_name(smaller.program, limits))
    session = Session(smaller.program, limits)
    if start is not None:
        session.start_from(start[smaller.columns])
    return smaller.restored(session.solve())


class Session:
    """One program in HiGHS."""

    def __init__(self, program: Program, limits: Limits) -> None:
        self._limits, self._mixed = limits, bool(program.integer.any())
        self._highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": limits.gap, **limits.options}
        if limits.nodes is not None:
            options["mip_max_nodes"] = limits.nodes
        for name, value in options.items():
            _require(self._highs.setOptionValue(name, value), f"the option {name}")
        matrix = program.matrix
        status = self._highs.passModel(
            matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize), program.offset, program.cost, program.lower, program.upper,
            program.row_lower, program.row_upper, matrix.indptr, matrix.indices, matrix.data,
            program.integer.astype(np.int32),
        )  # fmt: skip
        _require(status, "the model")

    def start_from(self, x: Floats) -> None:
        _require(self._highs.setSolution(len(x), np.arange(len(x), dtype=np.int32), x), "the starting plan")

    def solve(self) -> Outcome:
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + self._limits.seconds_left)
        if not self._run_watched():
            return Outcome("time_limit")
        model_status, info = highs.getModelStatus(), highs.getInfo()
        if (status := _STATUSES.get(model_status)) is None:
            raise TwinError(
                f'HiGHS stopped with the status "{highs.modelStatusToString(model_status)}". '
                "Costs or quantities that differ by many orders of magnitude can cause this: try larger units."
            )
        if status == "infeasible":
            return Outcome(status)
        if self._mixed:
            if info.primal_solution_status != _FEASIBLE:
                return Outcome(status, bound=info.mip_dual_bound)
            x = np.array(highs.getSolution().col_value)
            return Outcome(status, x, info.objective_function_value, info.mip_dual_bound)
        if status != "optimal":
            return Outcome(status)
        solution, cost = highs.getSolution(), info.objective_function_value
        return Outcome(status, np.array(solution.col_value), cost, cost, np.array(solution.row_dual))

    def _run_watched(self) -> bool:
        """Run on another thread, since HiGHS hears no Ctrl-C and can overrun its limit. False if it had to be left."""
        done = threading.Event()

        def work() -> None:
            try:
                self._highs.run()
            finally:
                done.set()

        threading.Thread(target=work, daemon=True).start()
        try:
            while not done.wait(0.1):
                if time.monotonic() > self._limits.deadline + _OVERRUN_SECONDS:
                    return False
        except BaseException:
            self._highs.setOptionValue("time_limit", 0.0)
            done.wait(_STOP_SECONDS)
            raise
        return True


def _require(status: object, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise TwinError(f"HiGHS refused {what}. Look for a cost, capacity or quantity that is far too large.")
