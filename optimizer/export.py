"""The plan's model as a file for any solver, with names such as `flow(Shenzhen,Riverside,Laptop,3)`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from optimizer.families import families_of
from optimizer.formulation import Formulation, formulate
from optimizer.highs import Session
from optimizer.limits import Limits
from optimizer.model import variables_of
from optimizer.problem import Problem
from optimizer.program import compact
from optimizer.rules import as_planned, rules_of
from optimizer.screening import screen
from optimizer.shortfall import infeasible
from scenarios.errors import InputError

_LONGEST_WORD = 40  # solvers stop reading a name at 255 characters


def export(problem: Problem, path: str | Path) -> None:
    """Write `.mps` or `.lp`. Variables that the data fix are left out, and their cost is the objective's constant."""
    path = Path(path)
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{path}: a model is written as .mps or .lp. End the file's name with one of them.")
    screen(problem)
    rules = rules_of(problem, physical=False)
    formulation = formulate(as_planned(problem, rules), rules)
    smaller = compact(formulation.program)
    if smaller.contradictory:
        raise infeasible(formulation.problem, rules, None, Limits())
    columns, rows = _names(formulation)
    session = Session(smaller.program, Limits())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=path.parent) as folder:  # a failed write leaves an earlier file whole
            draft = Path(folder) / f"model{path.suffix.lower()}"
            session.write(draft, [columns[one] for one in smaller.columns], [rows[one] for one in smaller.rows])
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error


def _names(formulation: Formulation) -> tuple[list[str], list[str]]:
    problem, shape = formulation.problem, formulation.shape
    places, sites = _words(problem.network.places), len(shape.sites)
    lanes = [f"{places[start]},{places[end]}" for start, end in zip(shape.origin, shape.destination, strict=True)]
    words = {
        **dict.fromkeys(("sites", "warehouses"), places[:sites]),
        **dict.fromkeys(("lanes", "deliveries", "collections"), lanes),
        "markets": places[sites:],
        "products": _words(problem.network.products.names),
        "links": [lanes[between[0]] for _, between in shape.linked],
    }

    def named(name: str, keys: Iterable[Sequence[str]]) -> list[str]:
        return [f"{name}({','.join([*key, str(step + 1)])})" for key in keys for step in range(problem.steps)]

    columns, rows = [], []
    for variable, axes in variables_of(shape).items():
        columns += named(variable, product(*(words[axis] for axis in axes)))
    for family in families_of(shape):
        keys = formulation.template.row_keys[family.name]
        rows += named(
            family.name, ([words[axis][at] for axis, at in zip(family.axes, key, strict=True)] for key in keys)
        )
    return columns, rows


def _words(names: Sequence[str]) -> list[str]:
    """Plain letters, digits and underscores. Names that come out alike are told apart by their number in the case."""
    plain = [unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode() for name in names]
    words = [re.sub(r"\W+", "_", name).strip("_")[:_LONGEST_WORD] for name in plain]
    count = Counter(words)
    return [word if word and count[word] == 1 else f"{word}.{number}" for number, word in enumerate(words, 1)]
