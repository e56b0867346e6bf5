"""Rows that every plan satisfies, and that stop a site which is partly open from doing a whole site's work."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from optimizer.columns import supply_of
from optimizer.formulation import Formulation
from optimizer.program import Program
from optimizer.rules import rounding_room, share_up
from optimizer.whole_units.splits import all_collected
from scenarios.network import Floats, Ints

Rows = tuple[csr_array, Floats]  # with their upper limits


def with_links(formulation: Formulation) -> Program:
    """The program with the links as further rows."""
    program = formulation.program
    if formulation.shape.rules.closed_sites_idle:
        links = [*_link_lanes(formulation)]
    else:
        links = [*_link_deliveries(formulation), *_link_forwarding(formulation)]
    links += [*_link_remanufacturing(formulation), *_round_collections(formulation)]
    upper = np.concatenate([program.row_upper, *(limits for _, limits in links)])
    lower = np.append(program.row_lower, np.full(len(upper) - len(program.row_lower), -np.inf))
    matrix = vstack([program.matrix, *(rows for rows, _ in links)], format="csc")
    return replace(program, matrix=matrix, row_lower=lower, row_upper=upper)


def _link_lanes(formulation: Formulation) -> Iterator[Rows]:
    """flow between a site and a market <= its most x open"""
    shape, lanes = formulation.shape, formulation.problem.network.lanes
    served = shape.deliveries + shape.collections
    flow, site = formulation.columns("flow")[served], np.minimum(lanes.origin, lanes.destination)[served]
    is_open = formulation.columns("open")[site, None]
    yield _rows(formulation, 0, (flow, 1), (is_open, -formulation.program.upper[flow]))


def _link_deliveries(formulation: Formulation) -> Iterator[Rows]:
    """delivered from a warehouse <= demand x open + what it had, and <= demand x ever open + what it was given"""
    shape, supply = formulation.shape, supply_of(formulation.problem)
    lanes = [lane for lane in shape.deliveries if not shape.is_plant[shape.origin[lane]]]
    flow, site = formulation.columns("flow")[lanes], formulation.problem.network.lanes.origin[lanes]
    is_open, opened = (formulation.columns(name)[site, None] for name in ("open", "opened"))
    stock, most = formulation.columns("stock")[site], formulation.program.upper[flow]
    for step in range(formulation.problem.steps):
        delivered, demand = (flow[..., step], 1), most[..., step]
        openings = [(opened[..., earlier], -demand) for earlier in range(1, step + 1)]
        given = supply[site, :, : step + 1].sum(axis=2)
        yield _rows(formulation, given, delivered, (is_open[..., 0], -demand), *openings)
        if step:
            had = (stock[..., step - 1], -1)
            yield _rows(formulation, supply[site, :, step], delivered, (is_open[..., step], -demand), had)


def _link_forwarding(formulation: Formulation) -> Iterator[Rows]:
    """sent from a warehouse to a plant <= the most that the warehouse could forward x the plant's open"""
    shape, lanes = formulation.shape, formulation.problem.network.lanes
    most = np.zeros(formulation.problem.repair_cost.shape)
    forwarded = formulation.columns("forwarded")[shape.collections]
    np.add.at(most, lanes.destination[shape.collections], formulation.program.upper[forwarded])
    onward = [lane for plant in shape.plants for lane in shape.returns_in[plant]]
    is_open = formulation.columns("open")[lanes.destination[onward], None]
    yield _rows(formulation, 0, (formulation.columns("flow")[onward], 1), (is_open, -most[lanes.origin[onward]]))


def _link_remanufacturing(formulation: Formulation) -> Iterator[Rows]:
    """what a plant's warehouses send to other plants >= the least that they must forward x (1 - open)"""
    shape, problem = formulation.shape, formulation.problem
    least = share_up(problem.returns, problem.network.products.remanufacture_share) * all_collected(problem)
    flow, is_open = formulation.columns("flow"), formulation.columns("open")
    reach = [{shape.destination[lane] for lane in shape.returns_out[shape.place(market)]} for market in shape.markets]
    for plant in shape.plants:
        warehouses = {shape.origin[lane] for lane in shape.returns_in[plant]}
        due = least[[bool(own) and own <= warehouses for own in reach]].sum(axis=0)
        elsewhere = [
            lane for site in warehouses for lane in shape.returns_out[site] if shape.destination[lane] != plant
        ]
        yield _rows(formulation, -due, (is_open[plant], -due), *((flow[lane], -1) for lane in sorted(elsewhere)))


def _round_collections(formulation: Formulation) -> Iterator[Rows]:
    """collected + 2 x rounding <= returns: a whole return lapses only once shortages take half a unit off"""
    shape, problem = formulation.shape, formulation.problem
    flow, rounding = formulation.columns("flow"), formulation.columns("rounding")
    for market in shape.markets if rounding_room(problem).any() else ():
        collected = [(flow[lane], 1) for lane in shape.returns_out[shape.place(market)]]
        yield _rows(formulation, problem.returns[market], *collected, (rounding[market], 2))


def _rows(formulation: Formulation, limit: ArrayLike, *terms: tuple[Ints, ArrayLike]) -> Rows:
    """sum of coefficient x column <= limit, for every cell of the arrays once they are broadcast together"""
    limits, *arrays = (
        array.ravel() for array in np.broadcast_arrays(limit, *(part for term in terms for part in term))
    )
    places = np.tile(np.arange(len(limits)), len(terms)), np.concatenate(arrays[::2])
    size = len(limits), len(formulation.program.cost)
    return csr_array((np.concatenate(arrays[1::2]).astype(float), places), shape=size), limits
