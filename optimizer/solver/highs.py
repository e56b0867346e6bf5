"""One program in HiGHS, on one thread. Nothing is shared between sessions, so equal calls give equal answers."""

import atexit
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csr_array

from optimizer.solver.limits import Limits
from optimizer.solver.program import Outcome, Program, Status
from scenarios.errors import TwinError
from scenarios.network import Flags, Floats, Ints

_MODEL = highspy.HighsModelStatus
_STATUSES: dict[object, Status] = {
    _MODEL.kOptimal: "optimal",
    _MODEL.kTimeLimit: "time_limit",
    _MODEL.kSolutionLimit: "node_limit",
    _MODEL.kInfeasible: "infeasible",
    _MODEL.kUnboundedOrInfeasible: "infeasible",  # every column is bounded
    _MODEL.kObjectiveBound: "cut_off",
}
_AT_BOUND_OR_BASIC = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], dtype=object)
_FEASIBLE = 2
_BRIEF_ENTRIES = 30_000  # a linear program this small is over before anyone could wish to stop it
_STOP_SECONDS = 1.0  # how long HiGHS is given to stop, once told to
_OVERRUN_SECONDS = 3.0
_EXIT_SECONDS = 10.0

SOLVER_THREAD = "HiGHS"


@dataclass
class Basis:
    statuses: highspy.HighsBasis
    columns: int
    rows: int


class Session:
    def __init__(self, program: Program, limits: Limits) -> None:
        self._limits, self._mixed = limits, bool(program.integer.any())
        self._highs, self._best = highspy.Highs(), Outcome("time_limit")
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

    def start_from_basis(self, columns: Flags, rows: Flags) -> None:
        basis = highspy.HighsBasis()
        basis.col_status = _AT_BOUND_OR_BASIC[columns.astype(int)].tolist()
        basis.row_status = _AT_BOUND_OR_BASIC[rows.astype(int)].tolist()
        basis.valid, basis.alien = True, False
        _require(self._highs.setBasis(basis), "the starting basis")

    def saved_basis(self) -> Basis:
        return Basis(self._highs.getBasis(), self._highs.getNumCol(), self._highs.getNumRow())

    def restore(self, saved: Basis) -> None:
        """Columns added since the basis was saved start at their lower bound, and rows with their slack."""
        if added := self._highs.getNumCol() - saved.columns:
            saved.statuses.col_status += [highspy.HighsBasisStatus.kLower] * added
        if added := self._highs.getNumRow() - saved.rows:
            saved.statuses.row_status += [highspy.HighsBasisStatus.kBasic] * added
        saved.columns, saved.rows = self._highs.getNumCol(), self._highs.getNumRow()
        _require(self._highs.setBasis(saved.statuses), "a saved basis")

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _require(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper), "a bound")

    def add_columns(self, more: Program) -> None:
        matrix = more.matrix
        status = self._highs.addCols(
            len(more.cost), more.cost, more.lower, more.upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        _require(status, "more columns")

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        status = self._highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        _require(status, "more rows")

    def solve(self, cutoff: float = np.inf) -> Outcome:
        """A linear program stops early, with its duals, once it is sure to cost more than `cutoff`."""
        self._highs.setOptionValue("objective_bound", cutoff)
        if not self._mixed and self._highs.getNumNz() < _BRIEF_ENTRIES:
            self._run()
        elif not self._run_watched():
            return self._best
        if self._highs.getModelStatus() not in _STATUSES and not self._mixed:
            self._highs.clearSolver()  # a warm start can end in numerical trouble that a cold one avoids
            if not self._run_watched():
                return self._best
        if (status := _STATUSES.get(model_status := self._highs.getModelStatus())) is None:
            raise TwinError(
                f'HiGHS stopped with the status "{self._highs.modelStatusToString(model_status)}". '
                "Costs or quantities that differ by many orders of magnitude can cause this: try larger units."
            )
        if status == "infeasible":
            return Outcome(status, bound=np.inf)
        return self._mixed_outcome(status) if self._mixed else self._linear_outcome(status, cutoff)

    def infeasibility_proof(self) -> Floats | None:
        """Multipliers for the rows, in the sense of duals, whose sum no solution can meet."""
        _, found, ray = self._highs.getDualRay()
        return np.asarray(ray) if found else None

    def _mixed_outcome(self, status: Status) -> Outcome:
        info = self._highs.getInfo()
        if info.primal_solution_status != _FEASIBLE:
            return Outcome(status, bound=info.mip_dual_bound)
        x = np.array(self._highs.getSolution().col_value)
        return Outcome(status, x, info.objective_function_value, info.mip_dual_bound)

    def _linear_outcome(self, status: Status, cutoff: float) -> Outcome:
        solution, cost = self._highs.getSolution(), self._highs.getObjectiveValue()
        duals = _floats(solution.row_dual) if solution.dual_valid else None
        if status == "optimal":
            return Outcome(status, _floats(solution.col_value), cost, cost, duals)
        return Outcome(status, bound=cutoff, duals=duals) if status == "cut_off" else Outcome(status)

    def _run(self) -> None:
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self._limits.seconds_left)
        # HiGHS keeps one pool of threads for all its users, and refuses a solve that wants a pool of another size.
        highspy.Highs.resetGlobalScheduler(True)
        self._highs.run()
        highspy.Highs.resetGlobalScheduler(True)

    def _run_watched(self) -> bool:
        """Run on another thread, since HiGHS hears no Ctrl-C and can overrun its limit. False if it had to be left."""
        highs, done = self._highs, threading.Event()

        def work() -> None:
            try:
                if self._mixed:
                    highs.cbMipImprovingSolution.subscribe(self._keep_best)
                self._run()
                highs.cbMipImprovingSolution.clear()
            finally:
                done.set()

        threading.Thread(target=work, name=SOLVER_THREAD, daemon=True).start()
        try:
            while not done.wait(0.1):
                if time.monotonic() > self._limits.deadline + _OVERRUN_SECONDS:
                    return False
        except BaseException:
            highs.setOptionValue("time_limit", 0.0)
            done.wait(_STOP_SECONDS)
            raise
        return True

    def _keep_best(self, event: highspy.HighsCallbackEvent) -> None:
        found = event.data_out
        self._best = Outcome(
            "time_limit", np.array(found.mip_solution), found.objective_function_value, found.mip_dual_bound
        )


@atexit.register
def _let_solvers_stop() -> None:
    """A solve that was left running aborts the process if it ends while Python is shutting down."""
    for thread in threading.enumerate():
        if thread.name == SOLVER_THREAD:
            with suppress(KeyboardInterrupt):
                thread.join(_EXIT_SECONDS)


def _floats(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))


def _require(status: object, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise TwinError(f"HiGHS refused {what}. Look for a cost, capacity or quantity that is far too large.")
