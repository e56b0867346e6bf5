"""The world against the snapshot of version 0.1.0."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optimizer.question.problem import problem_of
from scenarios.resolve import network_of
from tests.twin.varied import varied_cases
from twin.studies.planning import baseline_of
from twin.world.chance.future import draw_future
from twin.world.chance.streams import Streams
from twin.world.simulation import simulate

SNAPSHOT = pd.read_csv(Path(__file__).with_name("first_release.csv"))
THEIR_FUTURES, FUTURES = 100, 60


def measures_of(case, futures):
    network = network_of(case)
    baseline, rows = baseline_of(problem_of(network)), []
    for number in range(futures):
        measurer = simulate(network, baseline, baseline.plan, draw_future(network, Streams(1, number))).measurer()
        rows.append({name: values.item() for name, values in measurer.measures(measurer.grouping("all")).items()})
    return pd.DataFrame(rows)


@pytest.mark.parametrize("name", SNAPSHOT["case"].unique())
def test_means_agree_within_four_standard_errors(name):
    ours, theirs = measures_of(varied_cases()[name], FUTURES), SNAPSHOT[SNAPSHOT["case"] == name].set_index("measure")
    ours = ours[theirs.index]
    error = np.sqrt(ours.var() / FUTURES + theirs["spread"] ** 2 / THEIR_FUTURES)
    apart = (ours.mean() - theirs["mean"]).abs() > 4 * error + 1e-5 * theirs["mean"].abs()
    if name == "second source":  # it overshot when the far plant came back, and held stock that served nobody
        assert ours["stock_units"].mean() < theirs["mean"]["stock_units"]
        apart["stock_units"] = False
    assert not apart.any(), theirs.assign(now=ours.mean(), error=error)[apart]
