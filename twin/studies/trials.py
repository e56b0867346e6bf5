"""Trials: a setup lived through one future. They run on the workers, and come back as tables."""

import pickle
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from hashlib import blake2b
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reports.spool import LazyTables, Spool
from scenarios.network import Floats, Network
from twin.estimates.design import Run
from twin.estimates.luck import Luck
from twin.policies.base import Policy
from twin.policies.planner import Planner
from twin.running.packing import Columns, MixedTables
from twin.studies.cautions import warn_of_stand_ins
from twin.studies.gathering import Gatherer
from twin.studies.records import records_of
from twin.studies.session import Session
from twin.world.plan import Baseline, Plan
from twin.world.simulation import simulate


@dataclass(frozen=True, eq=False)
class Setup:
    """A world, the plan that it starts from, and the policy that looks after it."""

    network: Network
    baseline: Baseline
    plan: Plan
    policy: Policy
    scenario: str
    policy_name: str
    detailed: bool = False  # otherwise, the totals and the daily service alone

    @property
    def open_sites(self) -> list[str]:
        """Those that the plan ever runs."""
        return [
            self.network.sites.names[at] for at in np.flatnonzero(self.plan.solution.configuration.open.any(axis=1))
        ]


class Trial(NamedTuple):
    setup: str
    run: Run
    traced: bool = False
    measured: bool = False  # adds the table `luck`, and for a detailed setup `booked`


def run_trials(
    session: Session, setups: Mapping[str, Setup], replications: Iterable[int], label: str, trace: int | None = None
) -> dict[str, LazyTables]:
    """Run each setup through the same futures, and return each one's tables."""
    trials = [Trial(name, Run(number), number == trace) for number in replications for name in setups]
    outcomes = run_listed(session, setups, trials, label)
    return {name: outcomes.get((name, True), LazyTables()) for name in setups}


def run_listed(
    session: Session, setups: Mapping[str, Setup], trials: Sequence[Trial], label: str
) -> dict[tuple[str, bool], LazyTables]:
    """The tables of the trials, by setup and by whether they were ordinary futures."""
    for setup in setups.values():
        warn_of_stand_ins(session, setup.network)
    tasks = {_task_name(trial, session.seed): trial for trial in trials}
    study = identity(session, setups, any(trial.measured for trial in trials))
    outcomes = session.runner.map(_trial, dict(setups), tasks, study=study, label=label)
    spool = Spool()
    kept: dict[tuple[str, bool], Gatherer] = defaultdict(lambda: Gatherer(spool))
    for trial, tables in zip(trials, outcomes, strict=True):
        session.warn(*tables.pop("warnings")["warning"].tolist())
        setup = setups[trial.setup]
        labels = {"scenario": setup.scenario, "policy": setup.policy_name, "replication": trial.run.future}
        for key, table in tables.items():
            kept[trial.setup, trial.run.is_ordinary].add(key, table, {} if key in ("luck", "booked") else labels)
    return {key: gatherer.tables() for key, gatherer in kept.items()}


def identity(session: Session, *parts: object) -> str:
    """A fingerprint of everything that decides a trial's result, so that a saved one is never reused for another."""
    digest = blake2b(repr(session.summary["versions"]).encode())
    _feed(digest, parts, {})
    return digest.hexdigest()


def _task_name(trial: Trial, seed: int) -> str:
    name = f"{trial.setup}, replication {trial.run.future} of seed {seed}{', traced' * trial.traced}"
    if trial.run.is_ordinary:
        return name
    return f"{name}, forced run {blake2b(repr(trial.run).encode(), digest_size=6).hexdigest()}"


def _trial(setups: Mapping[str, Setup], trial: Trial) -> MixedTables:
    setup = setups[trial.setup]
    future, planner = trial.run.drawn(setup.network), Planner(setup.network, setup.policy)
    world = simulate(setup.network, setup.baseline, setup.plan, future, planner, setup.detailed and trial.traced)
    tables = records_of(world, planner, setup.detailed)
    vectors = {"luck": Luck(setup.network).of(future)} if trial.measured else {}
    if trial.measured and setup.detailed:
        vectors["booked"] = _booked(setup.network, tables["ledger"])
    if not trial.run.is_ordinary:
        tables = {key: tables[key] for key in ("replications", "warnings")}
    return tables | {key: {"value": vector} for key, vector in vectors.items()}


def _booked(network: Network, ledger: Columns) -> Floats:
    """The cost in each country, and then in each period."""
    countries = pd.Index(network.countries).get_indexer(pd.Index(ledger["country"]))
    by_country = np.bincount(countries, ledger["cost"], len(network.countries))
    return np.concatenate([by_country, np.bincount(ledger["period"] - 1, ledger["cost"], network.periods)])


def _feed(digest: Any, value: object, seen: dict[int, object]) -> None:
    if isinstance(value, np.ndarray):
        digest.update(repr(value.shape).encode() + value.tobytes())
    elif isinstance(value, Policy):
        digest.update(_policy_bytes(value))
    elif isinstance(value, Baseline):
        _feed(digest, (value.plan, value.full_cost, value.bought_share), seen)
    elif isinstance(value, tuple | list | Mapping):
        for item in value.items() if isinstance(value, Mapping) else value:
            _feed(digest, item, seen)
    elif is_dataclass(value):
        if id(value) not in seen:
            seen[id(value)] = value
            _feed(digest, [getattr(value, field.name) for field in fields(value) if field.name != "seconds"], seen)
        digest.update(str(list(seen).index(id(value))).encode())
    elif hasattr(value, "model_dump_json"):  # settings: a longer study may reuse a shorter one's futures
        digest.update(value.model_dump_json(exclude={"study": {"replications"}}).encode())
    else:
        digest.update(repr(value).encode())


def _policy_bytes(policy: Policy) -> bytes:
    """A policy's settings and code. One whose settings cannot be told apart from another's is never resumed."""
    parts = [type(policy).__qualname__.encode()]
    try:
        parts.append(pickle.dumps(vars(policy)))
    except Exception:
        parts.append(np.random.default_rng().bytes(16))
    for kind in type(policy).__mro__[:-1]:
        for name, member in vars(kind).items():
            if isinstance(code := getattr(member, "__code__", None), CodeType):
                source = Path(code.co_filename)
                constants = [value for value in code.co_consts if not isinstance(value, CodeType | frozenset)]
                parts += [
                    source.read_bytes()
                    if source.is_file()
                    else code.co_code + repr((constants, code.co_names)).encode()
                ]
            elif isinstance(member, int | float | str | tuple | list):
                parts.append(repr((name, member)).encode())
    return b"|".join(parts)
