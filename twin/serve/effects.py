"""What a what-if does to money and service, in the words and numbers that the page shows."""

from collections.abc import Callable
from math import isfinite
from typing import Any

import numpy as np

from reports.results import Results
from reports.wording import MINUS, Money, capital, cost_words, number, percent
from twin.estimates.means import Mean
from twin.serve.answers import Sample, Step
from twin.studies.statistics import tail

Shown = dict[str, Any]
Words = Callable[[float], str]

_SERVICE = {  # the label, the unit, and 1 if more is better
    "fill_rate": ("Filled at once", "share", 1),
    "served_share": ("Delivered at all", "share", 1),
    "turnaround_median_days": ("Warranty turnaround", "days", -1),
    "within_promise_share": ("Claims on time", "share", 1),
    "co2_t": ("CO2", "t", -1),
}
_TONES = {"lower": "good", "higher": "bad"}
_MOST_MOVES, _MOST_DOTS = 5, 200
_LEAST_FOR_A_TAIL = 20
_LEAST_FOR_A_TONE = 8  # a few futures can agree by luck, and then seem sure


def on_paper(own: Results, base: Results | None) -> Shown:
    """What the plan promises, if all goes as forecast."""
    money, plan = Money(own.summary["currency"]), own.summary["plan"]
    goal, other = "profit" if "profit" in plan else "total_cost", (base or own).summary["plan"]
    change = plan[goal] - other.get(goal, -other["total_cost"])
    money = money.apart(plan[goal], plan[goal] - change)
    row = {"key": "paper", "label": "Planned profit" if goal == "profit" else "Planned cost", "own": money(plan[goal])}
    if base is None:
        return row
    return row | {"base": money(plan[goal] - change), "change": Money(money.currency)(change, True), "tone": "plain"}


def effects(step: Step, currency: str) -> Shown:
    money, is_priced = Money(currency), "profit" in step.own.futures
    goal, gain = ("profit", 1) if is_priced else ("total_cost", -1)
    rows = [_money_row(step, "profit", "Profit", 1, money)] if is_priced else []
    rows += [_money_row(step, "total_cost", "Cost", -1, money)]
    if is_priced and rows[1].get("tone") == "good" != rows[0]["tone"]:  # selling less saves cost too
        rows[1]["tone"] = "plain"
    rows[1:1] = _bad_case(step, goal, gain, money)
    rows += [_service_row(step, key) for key in _SERVICE if _applies(step, key)]
    shown: Shown = {"rows": rows, "goal": rows[0]["label"].lower()}
    if step.base is None:
        own = step.own.money(goal)
        shown |= {"headline": money(own.value), "tone": "plain", "moves": _moves(step.own, None, money)}
        return shown | _spread(own, money, False)
    change, level = step.own.money(goal) - step.base.money(goal), step.base.money(goal).value
    return shown | {
        "headline": money(change.value, True),
        "share": percent(change.value / level, True) if level > 0 else "",
        "tone": _TONES.get(step.verdict.finding, "plain") if step.verdict else _tone(change, gain),
        "caveat": "" if is_priced else _caveat(step.own, step.base),
        "gain": gain,
        "verdict": _verdict(step, is_priced),
        "futures_needed": step.verdict and step.verdict.futures_needed,
        "moves": _moves(step.own, step.base, money),
        **_spread(change, money, True),
    }


def revisions(final: Step, plain: Step, sketch: Shown, currency: str) -> list[str]:
    """Why the final figure is not the early one: that of the first look, or the `plain` mean of the same futures."""
    last, said = effects(final, currency)["headline"], []
    if "effects" in sketch and (first := sketch["effects"]["headline"]) != last:
        said.append(
            f"The first look said {first}: it had a quick plan, never revised, and {sketch['futures']} futures."
        )
    if (early := effects(plain, currency)["headline"]) != last:
        said.append(
            f"The early figure, {early}, was the plain mean of these futures. The final one also weighs any rare "
            "risks, and allows for how lucky these futures were."
        )
    return said


def _caveat(own: Sample, base: Sample) -> str:
    is_alike = np.isclose(own.plain("demand_units").value, base.plain("demand_units").value)
    return "" if is_alike else "Demand differs and the case has no prices, so more orders count only as more cost."


def _verdict(step: Step, is_priced: bool) -> str:
    words = ("more profitable", "less profitable") if is_priced else ("cheaper", "dearer")
    return capital(step.verdict.words(*words).partition(";")[0]) if step.verdict else ""


def _spread(mean: Mean, money: Money, signed: bool) -> Shown:
    """The mean with its interval, and the futures behind it."""
    found = mean.estimate()
    close = money.apart(found["ci_low"], found["ci_high"])
    dots = np.quantile(mean.raw, np.linspace(0, 1, _MOST_DOTS)) if mean.futures > _MOST_DOTS else mean.raw
    return {
        "estimate": found,
        "interval": _interval(mean, lambda amount: close(amount, signed)),
        "dots": dots.tolist(),
        "ends": [money(end, signed) for end in (dots.min(), dots.max())],
    }


def _money_row(step: Step, key: str, label: str, gain: int, money: Money) -> Shown:
    own, base = step.own.money(key), step.base.money(key) if step.base else None
    return _row(key, label, own, base, gain, money.apart(own.value, (base or own).value), lambda x: money(x, True))


def _bad_case(step: Step, goal: str, gain: int, money: Money) -> list[Shown]:
    if len(step.own.futures) < _LEAST_FOR_A_TAIL:
        return []
    own, base = (-gain * tail(-gain * side.plain(goal).raw)[0] for side in (step.own, step.base or step.own))
    row = {"key": "bad_case", "label": "In a bad case, 1 in 20", "own": money.apart(own, base)(own)}
    against = {"base": money.apart(own, base)(base), "change": money(own - base, True), "tone": "plain"}
    return [row | against if step.base else row]


def _applies(step: Step, key: str) -> bool:
    sides = [side.futures for side in (step.own, step.base) if side]
    return all(key in side for side in sides) and bool(np.isfinite(sum(side[key] for side in sides)).any())


def _service_row(step: Step, key: str) -> Shown:
    """Over the futures in which the measure applies to both sides."""
    label, unit, gain = _SERVICE[key]
    own, base = (side.futures[key].to_numpy(dtype=float) for side in (step.own, step.base or step.own))
    both = np.isfinite(own + base)

    def level(value: float) -> str:
        if unit != "share":
            return f"{number(value)} {unit}"
        return f"{value:.1%}" if 0.01 < value < 0.999 else percent(value)

    def change(value: float) -> str:
        size = round(abs(value) * (100 if unit == "share" else 1), 0 if unit == "t" and abs(value) > 10 else 2)
        sign = "" if not size else "+" if value > 0 else MINUS
        return f"{sign}{number(size, 2)} {'pts' if unit == 'share' else unit}"

    return _row(key, label, Mean.plain(own[both]), Mean.plain(base[both]) if step.base else None, gain, level, change)


def _row(key: str, label: str, own: Mean, base: Mean | None, gain: int, level: Words, change: Words) -> Shown:
    row = {"key": key, "label": label, "own": level(own.value), "value": own.value}
    if base is None:
        return row
    more = own - base
    return row | {
        "base": level(base.value),
        "change": change(more.value),
        "interval": _interval(more, change),
        "tone": _tone(more, gain) if change(more.value) != change(0) else "plain",
    }


def _interval(mean: Mean, words: Words) -> str:
    if not isfinite(half := mean.half_width()):
        return ""
    low, high = words(mean.value - half), words(mean.value + half)
    return f"{low} to {high}" if low != high else ""


def _tone(change: Mean, gain: int) -> str:
    """Good or bad only where the interval leaves out 0."""
    if change.futures < _LEAST_FOR_A_TONE or not abs(change.value) > change.half_width():
        return "plain"
    return "good" if change.value * gain > 0 else "bad"


def _moves(own: Sample, base: Sample | None, money: Money) -> list[Shown]:
    """The components that move most, or without a base the largest costs, and the rest together."""
    columns = {**own.futures, **(base or own).futures}
    keys = [key for key in columns if key.startswith("cost_") and key != "cost_per_claim"]
    keys += ["revenue"] if base and "revenue" in columns else []
    more = {key: own.money(key).value - (base.money(key).value if base else 0) for key in keys}
    least = 1e-7 * abs(own.money("total_cost").value)
    shown = sorted((key for key in keys if abs(more[key]) > least), key=lambda key: -abs(more[key]))
    if len(rest := [key for key in shown[_MOST_MOVES - 1 :] if key != "revenue"]) > 1:
        more["other costs"] = sum(more[key] for key in rest)
        shown = [*(key for key in shown if key not in rest), "other costs"]
    return [
        {
            "label": capital(cost_words(key.removeprefix("cost_"))),
            "size": abs(more[key]),
            "tone": "plain" if not base else "good" if (more[key] > 0) == (key == "revenue") else "bad",
            "amount": money(more[key], bool(base)),
        }
        for key in shown
    ]
