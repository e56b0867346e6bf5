"""The equations of Mishra and Singh (2020) as printed, in the paper's symbols and with its numbers.

It shares no code with the optimizer, and reads tables in which every value has a row of its own. A place's name implies
its country, so `i` stands for the paper's (i, c). Three misprints are read as the appendix has them: (15) takes the
plant's limit, (16b) has no expansion term, and (31) has Y for X. No site is open before period 1.
"""

from itertools import product
from types import SimpleNamespace

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

M = 50_000
ONEPS = 0.99999
COMPONENTS = {
    "FC": "fixed",
    "PC": "production",
    "RMC": "remanufacturing",
    "IH": "holding",
    "TC": "transport",
    "IE": "duty",
    "DE": "depreciation",
    "RC": "repair",
}


def transcribe(tables):
    d, m = _data(tables), pyo.ConcreteModel()
    _variables(m, d)
    m.rows = pyo.ConstraintList()
    for rows in (_returns, _capacities, _site_choices, _balances):
        for row in rows(m, d):
            m.rows.add(row)
    m.cost = pyo.Expression(list(COMPONENTS), d.C, d.T, rule=lambda m, name, c, t: _cost(m, d, name, c, t))
    m.z = pyo.Objective(expr=pyo.quicksum(m.cost.values()))  # (9), (10)
    return m


def solve_transcription(m, gap):
    """The cost and the bound, with the solution loaded into the model; None if it is infeasible."""
    found = Highs().solve(m, rel_gap=gap, threads=1, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    if found.incumbent_objective is None:
        assert "nfeasible" in found.termination_condition.name
        return None
    found.solution_loader.load_vars()
    return found.incumbent_objective, found.objective_bound


def _data(tables):
    def column(table, name, *keys):
        rows = tables[table].dropna(subset=[name, *keys])
        return rows.set_index(list(keys))[name].to_dict()

    kind = column("sites", "type", "site")
    country = column("sites", "country", "site") | column("markets", "country", "market")
    d = SimpleNamespace(country=country, C=sorted(set(country.values())), K=list(tables["markets"]["market"]))
    d.I, d.J = ([site for site in kind if kind[site] == wanted] for wanted in ("plant", "warehouse"))
    d.share = {p: pct / 100 for p, pct in column("products", "remanufacture_pct", "product").items()}
    d.P, d.T = list(d.share), list(range(1, int(tables["demand"]["period"].max()) + 1))
    d.within = lambda places, c: [place for place in places if country[place] == c]
    d.near = lambda places, other: d.within(places, country[other])
    for symbol, name in (
        ("F", "fixed_cost"), ("FN", "opening_cost"), ("FE", "expansion_fixed_cost"), ("VE", "expansion_unit_cost"),
        ("UB", "expansion_limit"),
    ):  # fmt: skip
        setattr(d, symbol, column("sites", name, "site", "period"))
    for symbol, name in (
        ("Qmax", "capacity"), ("CP", "production_cost"), ("CR", "remanufacture_cost"), ("RF", "repair_cost"),
        ("DP", "production_depreciation"), ("DR", "remanufacture_depreciation"), ("H", "holding_cost"),
    ):  # fmt: skip
        setattr(d, symbol, column("operations", name, "product", "site", "period"))
    d.QS, d.R = (column(table, "quantity", "product", "market", "period") for table in ("demand", "returns"))
    d.freight = column("lanes", "unit_cost", "product", "from", "to", "period")  # T1 to T5, T7 and T8
    d.T6 = column("tariffs", "unit_duty", "product", "from_country", "to_country", "period") if len(d.C) > 1 else {}
    return d


def _variables(m, d):
    """(23) to (25). Q holds Q1 to Q5, by the two ends."""
    for name in ("X", "V", "NM1", "Z1"):
        m.add_component(name, pyo.Var(d.I, d.T, domain=pyo.Binary))
    for name in ("Y", "U", "NM2", "Z2"):
        m.add_component(name, pyo.Var(d.J, d.T, domain=pyo.Binary))
    m.K2, m.K1 = (pyo.Var(sites, d.T, domain=pyo.NonNegativeReals) for sites in (d.I, d.J))
    whole = {"domain": pyo.NonNegativeIntegers}
    m.QP, m.IN = pyo.Var(d.P, d.I, d.T, **whole), pyo.Var(d.P, d.J, d.T, **whole)
    d.ends = {i: [to for to in d.I + d.J + d.K if to != i] for i in d.I}
    d.ends |= {j: [to for to in d.J + d.K if to != j] for j in d.J}
    m.Q = pyo.Var(d.P, [(origin, to) for origin in d.ends for to in d.ends[origin]], d.T, **whole)
    collections = [(k, j) for k in d.K for j in d.near(d.J, k)]
    m.Q6, m.Q_6, m.QRF = (pyo.Var(d.P, collections, d.T, **whole) for _ in range(3))
    m.QRM = pyo.Var(d.P, [(k, j, i) for k, j in collections for i in d.near(d.I, k)], d.T, **whole)


def _returns(m, d):
    for p, c, t in product(d.P, d.C, d.T):
        I, J, K = d.within(d.I, c), d.within(d.J, c), d.within(d.K, c)  # noqa: E741
        mended = sum(m.QRF[p, k, j, t] + sum(m.QRM[p, k, j, i, t] for i in I) for k in K for j in J)
        yield sum(d.R[p, k, t] for k in K) == mended  # (11)
        for k in K:
            yield d.R[p, k, t] == sum(m.Q6[p, k, j, t] for j in J)  # (12)
        for k, j in product(K, J):
            remanufactured = sum(m.QRM[p, k, j, i, t] for i in I)
            yield m.Q6[p, k, j, t] == m.QRF[p, k, j, t] + remanufactured  # (13)
            yield remanufactured == m.Q_6[p, k, j, t]  # this and the next two are only in the appendix
            yield m.Q_6[p, k, j, t] >= d.share[p] * m.Q6[p, k, j, t]
            yield m.Q_6[p, k, j, t] <= d.share[p] * m.Q6[p, k, j, t] + ONEPS


def _capacities(m, d):
    for p, i, t in product(d.P, d.I, d.T):
        load, own = m.QP[p, i, t] + _remanufactured(m, d, p, i, t), d.Qmax[p, i, t] * m.X[i, t]
        yield load - m.NM1[i, t] * M <= own + sum(m.K2[i, n] for n in d.T[:t])  # (14a)
        yield load - (1 - m.NM1[i, t]) * M <= own  # (14b)
    for p, j, t in product(d.P, d.J, d.T):
        load = _inflow(m, d, p, j, t) + sum(m.QRF[p, k, j, t] for k in d.near(d.K, j))
        own = d.Qmax[p, j, t] * m.Y[j, t]
        yield load - m.NM2[j, t] * M <= own + sum(m.K1[j, n] for n in d.T[:t])  # (16a)
        yield load - (1 - m.NM2[j, t]) * M <= own  # (16b)


def _site_choices(m, d):
    for sites, is_open, expand, added, new in ((d.I, m.X, m.V, m.K2, m.Z1), (d.J, m.Y, m.U, m.K1, m.Z2)):
        for s, t in product(sites, d.T):
            yield added[s, t] <= d.UB[s, t] * expand[s, t]  # (15), (17)
            yield (len(d.T) - t + 1) * expand[s, t] <= sum(is_open[s, n] for n in d.T[t - 1 :])  # (18), (19)
            before = is_open[s, t - 1] if t > 1 else 0
            yield new[s, t] <= is_open[s, t]  # (26), (29)
            yield new[s, t] <= 1 - before  # (27), (30)
            yield new[s, t] >= is_open[s, t] + (1 - before) - 1  # (28), (31)


def _balances(m, d):
    for p, t in product(d.P, d.T):
        for k in d.K:
            yield d.QS[p, k, t] == _inflow(m, d, p, k, t)  # (20)
        for i in d.I:
            yield m.QP[p, i, t] + _inflow(m, d, p, i, t) == sum(m.Q[p, i, to, t] for to in d.ends[i])  # (21)
        for j in d.J:
            had = _inflow(m, d, p, j, t) + (m.IN[p, j, t - 1] if t > 1 else 0)
            yield had == sum(m.Q[p, j, to, t] for to in d.ends[j]) + m.IN[p, j, t]  # (22)


def _inflow(m, d, p, to, t):
    return sum(m.Q[p, origin, to, t] for origin in (d.I if to in d.I else d.I + d.J) if origin != to)


def _remanufactured(m, d, p, i, t):
    return sum(m.QRM[p, k, j, i, t] for j in d.near(d.J, i) for k in d.near(d.K, i))


def _cost(m, d, name, c, t):
    I, J, K = d.within(d.I, c), d.within(d.J, c), d.within(d.K, c)  # noqa: E741
    shipments = [(p, origin, to, t) for p in d.P for origin in I + J for to in d.ends[origin]]
    match name:
        case "FC":  # (1), linearized
            return sum(
                d.F[s, t] * is_open[s, t]
                + d.FN[s, t] * new[s, t]
                + d.FE[s, t] * expand[s, t]
                + d.VE[s, t] * added[s, t]
                for sites, is_open, new, expand, added in ((I, m.X, m.Z1, m.V, m.K2), (J, m.Y, m.Z2, m.U, m.K1))
                for s in sites
            )
        case "PC":  # (2)
            return sum(m.QP[p, i, t] * d.CP[p, i, t] for p in d.P for i in I)
        case "RMC":  # (3)
            return sum(_remanufactured(m, d, p, i, t) * d.CR[p, i, t] for p in d.P for i in I)
        case "IH":  # (4)
            return sum(d.H[p, j, t] * m.IN[p, j, t] for p in d.P for j in J)
        case "TC":  # (5)
            onward = sum(d.freight[p, j, i, t] * m.QRM[p, k, j, i, t] for p, k, j, i in product(d.P, K, J, I))
            repaired = sum(d.freight[p, k, j, t] * m.QRF[p, k, j, t] for p, k, j in product(d.P, K, J))
            return sum(d.freight[key] * m.Q[key] for key in shipments) + onward + repaired
        case "IE":  # (6)
            return sum(d.T6.get((key[0], c, d.country[key[2]], t), 0) * m.Q[key] for key in shipments)
        case "DE":  # (7)
            made = sum(d.DP[p, i, t] * m.QP[p, i, t] for p in d.P for i in I)
            return made + sum(d.DR[p, i, t] * _remanufactured(m, d, p, i, t) for p in d.P for i in I)
        case "RC":  # (8)
            return sum(d.RF[p, j, t] * m.QRF[p, k, j, t] for p, k, j in product(d.P, K, J))
