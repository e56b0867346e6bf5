"""The end of every page: what was assumed, and how to repeat the result."""

import json
from collections.abc import Iterator
from typing import Any

from reports.findings.evidence import horizon, money_of
from reports.findings.plan import plan_summary
from reports.folder import plain
from reports.record import Record
from reports.wording import count, known, percent


def facts(results: Record) -> list[tuple[str, str]]:
    summary = results.summary
    compared = [name for key in ("policies", "options") if key in results for name in results[key]["scenario"].unique()]
    rows = {
        "Source": summary.get("source"),
        "Horizon": horizon(results) if summary.get("periods") and summary.get("period_days") else None,
        "Currency": summary.get("currency"),
        "Rules": summary.get("rules"),
        "Scenario": ", ".join(compared) or summary.get("scenario"),
        "Policy": summary.get("policy"),
        "Simulated futures": summary.get("replications"),
        "Seed": summary.get("seed"),
        "Solver": _solver(results),
        "Versions": ", ".join(f"{name} {version}" for name, version in summary.get("versions", {}).items()),
    }
    return [(name, str(value)) for name, value in rows.items() if value not in (None, "")]


def assumptions(results: Record) -> list[str]:
    summary, sentences = results.summary, []
    if "total_cost" in plan_summary(results) or summary["kind"] == "sweep":
        sentences.append("A plan takes the forecast as certain and has no disruptions.")
    if (summary.get("replications") or 0) > 1:
        sentences.append(
            "Intervals are 95% intervals for a mean. They show the noise of simulating a limited number of futures, "
            "not errors in the case's own figures, and a single future can fall far outside them."
        )
    if rate := summary.get("settings", {}).get("planning", {}).get("discount_pct"):
        sentences.append(f"Costs are present values, discounted at {percent(rate / 100)} a year.")
    return [*sentences, *summary.get("defaults", []), *summary.get("notes", [])]


def settings(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Every setting under the dotted name that it has in the case."""
    for name, value in values.items():
        if isinstance(value, dict):
            yield from settings(value, f"{prefix}{name}.")
        elif value not in (None, "", [], ()):
            yield f"{prefix}{name}", value if isinstance(value, str) else json.dumps(plain(value), ensure_ascii=False)


def _solver(results: Record) -> str | None:
    plan = plan_summary(results)
    if "total_cost" not in plan:
        return None
    parts = [plan["status"].replace("_", " ")]
    if known(plan.get("gap")) and known(plan.get("lower_bound")):
        money = money_of(results).apart(plan["total_cost"], plan["lower_bound"])
        parts.append(
            f"gap {percent(plan['gap'])} (plan {money(plan['total_cost'])}, bound {money(plan['lower_bound'])})"
        )
    if known(plan.get("solve_seconds")):
        parts.append(count(plan["solve_seconds"], "second"))
    return ", ".join(parts)
