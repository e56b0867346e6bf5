"""Trials: a setup lived through one future. They run on the workers, and come back as tables."""

import pickle
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from hashlib import blake2b
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from reports.spool import LazyTables, Spool, SpooledTable
from scenarios.network import Network
from twin.policies.base import Policy
from twin.policies.planner import Planner
from twin.studies.cautions import warn_of_stand_ins
from twin.studies.records import Tables, records_of
from twin.studies.session import Session
from twin.world.future import draw_future
from twin.world.plan import Baseline, Plan
from twin.world.simulation import simulate
from twin.world.streams import Streams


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


def run_trials(
    session: Session, setups: Mapping[str, Setup], replications: Iterable[int], label: str, trace: int | None = None
) -> dict[str, LazyTables]:
    """Run each setup through the same futures, and return each one's tables."""
    for setup in setups.values():
        warn_of_stand_ins(session, setup.network)
    trials = [
        (name, number, setup.detailed and number == trace) for number in replications for name, setup in setups.items()
    ]
    tasks = {
        f"{name}, replication {number} of seed {session.seed}{', traced' * traced}": (name, number, traced)
        for name, number, traced in trials
    }
    outcomes = session.runner.map(_trial, dict(setups), tasks, study=identity(session, setups), label=label)
    kept: dict[str, dict[str, SpooledTable]] = {name: defaultdict(SpooledTable) for name in setups}
    spool = Spool()
    for (name, *_), tables in zip(trials, outcomes, strict=True):
        session.warn(*tables.pop("warnings")["warning"])
        for key, frame in tables.items():
            kept[name][key].append(frame, spool)
    return {name: LazyTables(tables) for name, tables in kept.items()}


def identity(session: Session, *parts: object) -> str:
    """A fingerprint of everything that decides a trial's result, so that a saved one is never reused for another."""
    digest = blake2b(repr(session.summary["versions"]).encode())
    _feed(digest, parts, {})
    return digest.hexdigest()


def _trial(setups: Mapping[str, Setup], task: tuple[str, int, bool]) -> Tables:
    name, replication, traced = task
    setup = setups[name]
    future = draw_future(setup.network, Streams(setup.network.settings.study.seed, replication))
    planner = Planner(setup.network, setup.policy)
    world = simulate(setup.network, setup.baseline, setup.plan, future, planner, traced)
    tables = records_of(world, planner, setup.detailed)
    for key, frame in tables.items():
        if key not in ("events", "warnings"):
            for column, value in (
                ("replication", replication),
                ("policy", setup.policy_name),
                ("scenario", setup.scenario),
            ):
                frame.insert(0, column, value)
    return tables


def _feed(digest: Any, value: object, seen: dict[int, object]) -> None:
    if isinstance(value, np.ndarray):
        digest.update(repr(value.shape).encode() + value.tobytes())
    elif isinstance(value, Policy):
        digest.update(_policy_bytes(value))
    elif isinstance(value, Baseline):
        _feed(digest, value.plan, seen)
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
