"""Rows that every plan satisfies, and that stop a site which is partly open from doing a whole site's work."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from optimizer.model.coefficients import least_forwarded
from optimizer.model.formulation import Formulation
from optimizer.question.arrays import summed_by
from optimizer.question.rules import rounding_room
from optimizer.solver.program import Program
from scenarios.network import Floats, Ints

Rows = tuple[csr_array, Floats]  # with their upper limits


def with_links(formulation: Formulation) -> Program:
    """The program with the links as further rows."""
    program = formulation.program
    if not formulation.shape.rules.as_printed:
        links = [*_link_lanes(formulation)]
    else:
        links = [*_link_deliveries(formulation), *_link_forwarding(formulation)]
    links += [*_link_remanufacturing(formulation), *_round_collections(formulation)]
    upper = np.concatenate([program.row_upper, *(limits for _, limits in links)])
    lower = np.append(program.row_lower, np.full(len(upper) - len(program.row_lower), -np.inf))
    matrix = vstack([program.matrix, *(rows for rows, _ in links)], format="csc")
    return replace(program, matrix=matrix, row_lower=lower, row_upper=upper, lazy=None)


def _link_lanes(formulation: Formulation) -> Iterator[Rows]:
    """flow between a site and a market <= its most x open"""
    shape = formulation.shape
    flow, is_open = (
        formulation.columns("flow")[shape.served],
        formulation.columns("open")[shape.link_ends[shape.link_of, 0]],
    )
    yield _rows(formulation, 0, (flow, 1), (is_open, -formulation.program.upper[flow]))


def _link_deliveries(formulation: Formulation) -> Iterator[Rows]:
    """delivered from a warehouse <= demand x open + what it had, and <= demand x ever open + what it was given"""
    network, supply = formulation.problem.network, formulation.problem.supply
    origin = network.arcs.origin[network.arcs.delivery]
    arcs = network.arcs.delivery.start + np.flatnonzero(network.sites.is_warehouse[network.node_site[origin]])
    flow, node = formulation.columns("flow")[arcs], network.arcs.origin[arcs]
    is_open, opened = (formulation.columns(name)[network.node_site[node]] for name in ("open", "opened"))
    stock, most = formulation.columns("stock")[node], formulation.program.upper[flow]
    for step in range(formulation.problem.steps):
        delivered, demand = (flow[:, step], 1), most[:, step]
        openings = [(opened[:, earlier], -demand) for earlier in range(1, step + 1)]
        given = supply[node, : step + 1].sum(axis=1)
        yield _rows(formulation, given, delivered, (is_open[:, 0], -demand), *openings)
        if step:
            had = (stock[:, step - 1], -1)
            yield _rows(formulation, supply[node, step], delivered, (is_open[:, step], -demand), had)


def _link_forwarding(formulation: Formulation) -> Iterator[Rows]:
    """sent from a warehouse to a plant <= the most that the warehouse could forward x the plant's open"""
    network, arcs = formulation.problem.network, formulation.problem.network.arcs
    forwarded = formulation.program.upper[formulation.columns("forwarded")[arcs.collection]]
    most = summed_by(arcs.destination[arcs.collection], network.nodes.at_sites, forwarded)[arcs.origin[arcs.onward]]
    is_open = formulation.columns("open")[network.node_site[arcs.destination[arcs.onward]]]
    yield _rows(formulation, 0, (formulation.columns("flow")[arcs.onward], 1), (is_open, -most))


def _link_remanufacturing(formulation: Formulation) -> Iterator[Rows]:
    """what a plant's warehouses send to other plants >= the least that they must forward x (1 - open)"""
    shape, network, least = formulation.shape, formulation.problem.network, least_forwarded(formulation.problem)
    flow, is_open = formulation.columns("flow"), formulation.columns("open")
    origin, destination = network.arcs.origin.tolist(), network.arcs.destination.tolist()
    reach = [{destination[arc] for arc in shape.returns_out[shape.node(market)]} for market in shape.markets]
    for bench in np.unique(network.arcs.destination[network.arcs.onward]).tolist():
        warehouses = {origin[arc] for arc in shape.returns_in[bench]}
        due = least[[bool(own) and own <= warehouses for own in reach]].sum(axis=0)
        elsewhere = [arc for node in warehouses for arc in shape.returns_out[node] if destination[arc] != bench]
        runs = is_open[network.node_site[bench]]
        yield _rows(formulation, -due, (runs, -due), *((flow[arc], -1) for arc in sorted(elsewhere)))


def _round_collections(formulation: Formulation) -> Iterator[Rows]:
    """collected + 2 x rounding <= returns: a whole return lapses only once shortages take half a unit off"""
    shape, problem = formulation.shape, formulation.problem
    flow, rounding = formulation.columns("flow"), formulation.columns("rounding")
    for market in shape.markets if rounding_room(problem).any() else ():
        collected = [(flow[arc], 1) for arc in shape.returns_out[shape.node(market)]]
        yield _rows(formulation, problem.returns[market], *collected, (rounding[market], 2))


def _rows(formulation: Formulation, limit: ArrayLike, *terms: tuple[Ints, ArrayLike]) -> Rows:
    """sum of coefficient x column <= limit, for every cell of the arrays once they are broadcast together"""
    limits, *arrays = (
        array.ravel() for array in np.broadcast_arrays(limit, *(part for term in terms for part in term))
    )
    places = np.tile(np.arange(len(limits)), len(terms)), np.concatenate(arrays[::2])
    size = len(limits), len(formulation.program.cost)
    return csr_array((np.concatenate(arrays[1::2]).astype(float), places), shape=size), limits
