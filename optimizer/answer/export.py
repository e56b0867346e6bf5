"""The plan's model as a file for any solver, with names such as `flow(Shenzhen,Riverside,Laptop,3)`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from optimizer.model.building import variables_of
from optimizer.model.constraints import families_of
from optimizer.model.formulation import Formulation
from optimizer.solver.other_solvers import model_of
from optimizer.solver.program import compact
from scenarios.errors import InputError

_LONGEST_WORD = 16  # CBC stops reading a name at 100 characters


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{path}: a model is written as .mps or .lp. End the file's name with one of them.")


def write_model(formulation: Formulation, path: Path) -> None:
    """Variables that the data fix are left out. Their cost is that of `one`, a variable that is always 1."""
    smaller, (columns, rows) = compact(formulation.program), _names(formulation)
    model = model_of(smaller.program)
    names = {id(model.x[at]): columns[column] for at, column in enumerate(smaller.columns)}
    names |= {id(model.rows[at]): rows[row] for at, row in enumerate(smaller.rows)}
    options = {"labeler": lambda part: names.get(id(part)) or part.local_name}
    if path.suffix.lower() == ".mps":  # GLPK does not know that section, and minimizing is the default
        options["skip_objective_sense"] = True  # type: ignore[assignment]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=path.parent) as folder:  # a failed write leaves an earlier file whole
            draft = Path(folder) / f"model{path.suffix.lower()}"
            model.write(str(draft), io_options=options)
            # Pyomo wraps the name of each row in its sense.
            draft.write_text(re.sub(r"\bc_[elu]_(\S+\))_", r"\1", draft.read_text(encoding="utf-8")), encoding="utf-8")
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error


def _names(formulation: Formulation) -> tuple[list[str], list[str]]:
    problem, shape, shipments, words = (
        formulation.problem,
        formulation.shape,
        formulation.shipments,
        _index_words(formulation),
    )
    period_days = problem.network.period_days

    def when(day: int) -> str:
        return (
            str(day // period_days + 1) if day >= 0 and not day % period_days else f"day_{day}".replace("-", "minus_")
        )

    def named(name: str, keys: Iterable[Sequence[str]]) -> list[str]:
        return [f"{name}({','.join([*key, when(day)])})" for key in keys for day in problem.edges[:-1].tolist()]

    columns, rows = [], []
    for variable, axes in variables_of(shape).items():
        columns += named(variable, product(*(words[axis] for axis in axes)))
    columns += [
        f"flow({words['arcs'][arc]},{when(day)})"
        for arc, day in zip(shipments.arc, shipments.start.tolist(), strict=True)
    ]
    for family in families_of(shape):
        keys = formulation.template.row_keys[family.name]
        rows += named(
            family.name, ([words[axis][at] for axis, at in zip(family.axes, key, strict=True)] for key in keys)
        )
    for moments in formulation.moments:
        whose = words[{"N": "nodes", "S": "sites", "O": "operations", "B": "lane_limits"}[moments.axis]]
        rows += [f"{moments.name}({whose[key]},day_{day})" for key, day in zip(moments.key, moments.day, strict=True)]
    return columns, rows


def _index_words(formulation: Formulation) -> dict[str, list[str]]:
    network, shape = formulation.problem.network, formulation.shape
    nodes, arcs, lanes = network.nodes, network.arcs, network.lanes
    places, products = _words(network.places), _words(network.products.names)
    modes = dict(zip(sorted(set(lanes.mode)), _words(sorted(set(lanes.mode))), strict=True))
    routes = [
        f"{places[a]},{places[b]}" + f",{modes[mode]}" * bool(mode)
        for a, b, mode in zip(lanes.origin, lanes.destination, lanes.mode, strict=True)
    ]
    pairs = [f"{places[place]},{products[its]}" for place, its in zip(nodes.place, nodes.product, strict=True)]
    moves = _told_apart(
        [f"{routes[lane]},{products[its]}" for lane, its in zip(arcs.lane, nodes.product[arcs.origin], strict=True)]
    )
    return {
        **dict.fromkeys(("arcs", "supplies", "deliveries", "collections"), moves),
        "sites": places[: len(shape.sites)],
        "market_places": places[len(shape.sites) :],
        "products": products,
        "nodes": _told_apart(pairs[: nodes.at_sites]),
        "markets": pairs[nodes.at_sites :],
        "operations": [pairs[home] for home in network.operations.home],
        "links": [f"{places[site]},{places[market]}" for site, market in shape.link_ends],
        "lane_limits": _told_apart([routes[arcs.lane[own[0]]] if own else "" for own in shape.limited_arcs]),
    }


def _words(names: Sequence[str]) -> list[str]:
    """Plain letters, digits and underscores. Names that come out alike are told apart by their number in the case."""
    plain = [unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode() for name in names]
    return _told_apart([re.sub(r"\W+", "_", name).strip("_")[:_LONGEST_WORD] for name in plain])


def _told_apart(words: list[str]) -> list[str]:
    count = Counter(words)
    return [word if word and count[word] == 1 else f"{word}.{number}" for number, word in enumerate(words, 1)]
