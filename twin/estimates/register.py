"""The risk register: each risk's chance, what it costs if it strikes, and what it is expected to cost."""

import numpy as np
import pandas as pd

from scenarios.network import Floats
from twin.estimates.design import Design, Pair
from twin.estimates.luck import Luck
from twin.estimates.means import Mean
from twin.estimates.risks import Risk

_AMOUNTS = [f"{name}{end}" for name in ("cost_if_strikes", "expected_cost") for end in ("", "_ci_low", "_ci_high")]
_FIXED_PART = 0.1  # of a usual strike's size: even the shortest counts for something


def risk_register(design: Design, luck: Luck, measures: Floats, losses: Floats, unserved: Floats) -> pd.DataFrame:
    """The dearest first. `losses`, in money, and `unserved`, in units, have a value for each of the design's runs."""
    rows = []
    for risk, pairs in design.pairs.items():
        sizes, first = _sizes(luck, measures, risk), risk.members[0]
        cost, units = (_if_it_strikes(design, pairs, sizes, values) for values in (losses, unserved))
        amounts = [*cost.estimate().values(), *(cost * risk.chance).estimate().values()]
        target = ", ".join(member.target for member in risk.members)
        rows.append((risk.name, first.kind, target, risk.chance, *amounts, units.value, cost.futures))
    table = pd.DataFrame(rows, columns=["name", "kind", "target", "chance", *_AMOUNTS, "unserved_units", "futures"])
    table = table.astype(dict.fromkeys(["chance", *_AMOUNTS, "unserved_units"], float) | {"futures": int})
    return table.sort_values("expected_cost", ascending=False, kind="stable", ignore_index=True)


def _sizes(luck: Luck, measures: Floats, risk: Risk) -> Floats:
    """How hard it struck in each run, on a scale on which the true mean of a strike is 1."""
    days, mean = luck.measured(measures, risk.members, "days")
    return (days * risk.chance / mean + _FIXED_PART) / (1 + _FIXED_PART) if mean > 0 else np.ones(len(days))


def _if_it_strikes(design: Design, pairs: list[Pair], sizes: Floats, values: Floats) -> Mean:
    """The pairs' differences over their sizes, since a few strikes may all be longer or shorter than usual."""
    struck, spared = np.array(pairs).T
    _, future = np.unique([design.runs[run].future for run in struck], return_inverse=True)
    effect, size = np.bincount(future, values[struck] - values[spared]), np.bincount(future, sizes[struck])
    ratio = float(effect.sum() / size.sum())
    left_out = (effect.sum() - effect) / (size.sum() - size) if len(size) > 1 else effect
    return Mean(ratio, (len(size) - 1) * (left_out.mean() - left_out), effect / size, {"strike": ratio / len(pairs)})
