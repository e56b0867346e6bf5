"""The sizes and shares of the paper's Table 2 on generated data, beside its equations as printed in the same HiGHS.

python benchmarks/paper.py [--quick] [--cap MULTIPLE] [--baseline-shares PERCENT ...]

Every time is that of a whole process: start, read, build, solve and write. Table 2's plans run two at a time, and all
else alone. The printed equations overrun HiGHS's own time limit, so their process is ended from outside, at a multiple
of our time on the same case (--cap). Such a run counts as having finished then. A ratio that includes one, marked ">",
is therefore a lower limit that the cap sets, and says nothing of how much longer the run would have taken.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

SIZES = ("2C-2P-2I-3J-2K-3T", "3C-3P-3I-5J-7K-3T", "4C-5P-3I-5J-7K-3T", "5C-3P-3I-5J-7K-3T", "5C-5P-3I-5J-7K-3T")
SHARES = tuple(range(10, 100, 10))
GAP = 1e-5
HARDEST_SHARE = 70  # the authors gave up on it in all but the smallest size
FIXED_COST_SCALES, FIXED_COST_SECONDS = (10, 30), 60


@dataclass(frozen=True)
class Run:
    seconds: float
    summary: dict | None  # None if it was ended at the cap


def timed(command: list[str], cap: float | None = None) -> tuple[float, str | None]:
    started = time.perf_counter()
    try:
        output = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True, timeout=cap)
    except subprocess.TimeoutExpired as stop:
        return stop.timeout, None
    return time.perf_counter() - started, output.stdout


def written(root: str, size: str, share: int, scale: int = 1, time_limit_s: float = 600) -> Path:
    from scenarios.generate import generate

    case = generate(size, remanufacture_pct=share, fixed_cost_scale=scale)
    return case.with_settings(solver={"time_limit_s": time_limit_s}).save(Path(root, f"{size}-{share}-{scale}"))


def ours(case: Path, report: bool = False) -> Run:
    out = case.with_name(f"{case.name}-results")
    command = ["-c", "from twin.cli import main; main()", "plan", str(case), "--out", str(out)]
    seconds, _ = timed(command if report else [*command, "--no-report"])
    return Run(seconds, json.loads((out / "summary.json").read_text(encoding="utf-8")))


def printed(case: Path, cap: float, plan: Run) -> Run:
    """Where the printed equations finish, each side's bound must lie below the other's cost."""
    seconds, output = timed([__file__, "--solve-printed", str(case)], cap * plan.seconds)
    if output is None:
        return Run(seconds, None)
    summary = json.loads(output.splitlines()[-1])
    if (
        max(summary["lower_bound"], plan.summary["lower_bound"])
        > min(summary["total_cost"], plan.summary["total_cost"]) + 0.01
    ):
        sys.exit(f"The two models disagree on {case.name}: {summary} against {plan.summary['total_cost']}.")
    return Run(seconds, summary)


def solve_printed(case: Path) -> None:
    import pandas as pd

    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from tests.optimizer.published import solve_transcription, transcribe

    cost, bound = solve_transcription(transcribe({file.stem: pd.read_csv(file) for file in case.glob("*.csv")}), GAP)
    print(json.dumps({"total_cost": cost, "lower_bound": bound}))


def table_2(root: str, shares: tuple[int, ...], baseline_shares: list[int], cap: float) -> None:
    print("| size | proven to 1e-5 | mean | slowest | mean solve | printed equations | capped | ratio |")
    print("|---|---|---|---|---|---|---|---|")
    every_run, every_pair, total = [], [], 0.0
    for size in SIZES:
        cases = {share: written(root, size, share) for share in shares}
        started = time.perf_counter()
        with ThreadPoolExecutor(2) as pool:
            runs = dict(zip(cases, pool.map(ours, cases.values()), strict=True))
        total += time.perf_counter() - started
        pairs = [(runs[share], printed(cases[share], cap, runs[share])) for share in baseline_shares]
        print(row(size, list(runs.values()), pairs), flush=True)
        every_run += runs.values()
        every_pair += pairs
    print(row("all", every_run, every_pair))
    with_report = ours(cases[shares[-1]], report=True).seconds
    print(f"\nThe {len(every_run)} runs of `twin plan --no-report` took {total:.0f} s on two cores.", end=" ")
    print(f"With its report, the last took {with_report:.1f} s.")
    if baseline_shares:
        listed = ", ".join(f"{share}%" for share in baseline_shares)
        print(f"The ratio is of total times at {listed}. A capped run counts as finished at {cap:g} times our time.")


def row(name: str, runs: list[Run], pairs: list[tuple[Run, Run]]) -> str:
    proven = sum(run.summary["status"] == "optimal" and run.summary["gap"] <= GAP for run in runs)
    seconds, solving = [run.seconds for run in runs], sum(run.summary["solve_seconds"] for run in runs)
    times = sum(seconds) / len(runs), max(seconds), solving / len(runs)
    cells = [name, f"{proven} of {len(runs)}", *(f"{value:.1f} s" for value in times), "", "", ""]
    if pairs:
        capped, theirs = sum(run.summary is None for _, run in pairs), sum(run.seconds for _, run in pairs)
        more, ratio = "> " * bool(capped), theirs / sum(run.seconds for run, _ in pairs)
        cells[-3:] = f"{more}{theirs / len(pairs):.1f} s", f"{capped} of {len(pairs)}", f"{more}{ratio:.1f}"
    return f"| {' | '.join(cells)} |"


def fixed_costs(root: str, scales: tuple[int, ...]) -> None:
    print(f"\nWhere fixed costs matter, at {HARDEST_SHARE}%, with the solver's time limit at {FIXED_COST_SECONDS} s:\n")
    print("| size | fixed cost scale | fixed share of the cost | time | proven gap |\n|---|---|---|---|---|")
    for scale in scales:
        for size in SIZES:
            run = ours(written(root, size, HARDEST_SHARE, scale, time_limit_s=FIXED_COST_SECONDS))
            share = run.summary["costs"]["fixed"] / run.summary["total_cost"]
            print(f"| {size} | {scale} | {share:.2%} | {run.seconds:.1f} s | {run.summary['gap']:.1e} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="one share of each size, and one fixed cost scale")
    parser.add_argument("--cap", type=float, default=15, help="end the printed equations at this multiple of our time")
    parser.add_argument("--baseline-shares", type=int, nargs="*", choices=SHARES, default=[HARDEST_SHARE])
    parser.add_argument("--solve-printed", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.solve_printed:
        solve_printed(given.solve_printed)
        return
    with tempfile.TemporaryDirectory() as root:
        shares = tuple(given.baseline_shares or [HARDEST_SHARE]) if given.quick else SHARES
        table_2(root, shares, given.baseline_shares, given.cap)
        fixed_costs(root, FIXED_COST_SCALES[:1] if given.quick else FIXED_COST_SCALES)


if __name__ == "__main__":
    main()
