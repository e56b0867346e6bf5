import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from optimizer.question.problem import problem_of
from optimizer.search.planning import solve
from scenarios.errors import InputError
from scenarios.generate import generate
from scenarios.loading import fingerprint, load_case
from scenarios.resolve import network_of
from twin.cli import app

SMALL = "2C-2P-2I-3J-2K-3T"


def test_counts_are_for_each_country_and_every_lane_of_the_paper_exists():
    network = network_of(generate("3C-2P-2I-4J-5K-6T"))
    plants, warehouses, markets = 3 * 2, 3 * 4, 3 * 5
    assert network.sites.is_plant.tolist() == [True] * plants + [False] * warehouses
    assert network.demand.shape == (markets * 2, 6)
    goods = plants * (plants - 1 + warehouses + markets) + warehouses * (warehouses - 1 + markets)
    assert (~network.lanes.is_return).sum() == goods
    assert network.lanes.is_return.sum() == 3 * (5 * 4 + 4 * 2)
    arcs, country = network.arcs, network.country[network.nodes.place]
    assert ((arcs.duty > 0) == (country[arcs.origin] != country[arcs.destination])[:, None]).all()


def test_the_defaults_are_the_papers_figures():
    case = generate(SMALL)
    network = network_of(case)
    assert (case.settings.rules, case.settings.gap, case.notices) == ("paper", 1e-5, ())
    assert (network.operations.capacity == 2000).all()
    assert (network.sites.expansion_limit == 600).all()
    assert (network.operations.holding_cost[~network.sites.is_plant[network.operations.site]] == 0.2).all()
    assert (network.products.remanufacture_share == 0.1).all()


def test_a_seed_gives_one_case_for_ever():
    assert fingerprint(generate(SMALL)) == fingerprint(generate("3t 2k 3j 2i 2p 2c"))
    assert fingerprint(generate(SMALL)) == fingerprint(generate(SMALL.replace("-", "\N{EN DASH}")))
    assert fingerprint(generate(SMALL)) != fingerprint(generate(SMALL, seed=2))
    tables = generate(SMALL).tables
    snapshot = [tables[name][column].sum() for name, column in (("demand", "quantity"), ("lanes", "unit_cost"))]
    assert snapshot == [9793, 25316]


def test_options_change_only_what_they_name():
    base = network_of(generate(SMALL))
    options = {"plant_capacity": 500, "warehouse_capacity": 100, "expansion_pct": 10, "fixed_cost_scale": 30}
    other = network_of(generate(SMALL, remanufacture_pct=70, **options))
    assert (other.operations.capacity == np.where(base.sites.is_plant, 500, 100)[other.operations.site, None]).all()
    assert (other.sites.expansion_limit == np.where(base.sites.is_plant, 50, 10)[:, None]).all()
    assert (other.products.remanufacture_share == 0.7).all()
    for column, factor in (("fixed_cost", 30), ("opening_cost", 30), ("expansion_unit_cost", 1)):
        assert (getattr(other.sites, column) == factor * getattr(base.sites, column)).all()
    assert (other.demand == base.demand).all()
    assert (other.arcs.freight == base.arcs.freight).all()


@given(
    counts=st.tuples(*(st.integers(1, most) for most in (2, 2, 2, 2, 60, 2))),
    seed=st.integers(0, 2**70),
    share=st.sampled_from([0, 10, 33.3, 100]),
    rules=st.sampled_from(["paper", "standard"]),
)
def test_any_size_is_feasible(counts, seed, share, rules):
    size = "{}C-{}P-{}I-{}J-{}K-{}T".format(*counts)
    network = network_of(generate(size, seed=seed, remanufacture_pct=share, rules=rules))
    solution = solve(problem_of(network), gap=0.01)
    assert solution.make.sum() == pytest.approx(network.demand.sum())


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        ("2C-2P-2I-3J-2K", {}, "not a size"),
        ("2C-2P-2I-3J-2K-0T", {}, "at least one of each"),
        ("2C-2P-2I-3I-3K-3T", {}, "not a size"),
        ("2.5C-2P-2I-3J-2K-3T", {}, "not a size"),
        ("500C-20P-20I-30J-20K-30T", {}, "too large"),
        (SMALL, {"seed": -1}, "seed is -1"),
        (SMALL, {"remanufacture_pct": 110}, "from 0 to 100"),
        (SMALL, {"plant_capacity": float("nan")}, "plant_capacity is nan"),
        (SMALL, {"rules": "papr"}, 'Did you mean "paper"'),
    ],
)
def test_bad_input_is_named(size, options, message):
    with pytest.raises(InputError, match=message):
        generate(size, **options)


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_the_command_writes_the_same_case_and_overwrites_nothing(tmp_path, name):
    command = ["generate", SMALL, str(tmp_path / name), "--seed", "3", "--plant-capacity", "900"]
    assert CliRunner().invoke(app, command).exit_code == 0
    assert fingerprint(load_case(tmp_path / name)) == fingerprint(generate(SMALL, seed=3, plant_capacity=900))
    assert "exists already" in str(CliRunner().invoke(app, command).exception)
