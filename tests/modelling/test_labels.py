"""ParameterSamples meet their parameters, and one another, by label."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from support.modelling import translated

from chanceopt import ChanceOptWarning, InputError, solve_cvxpy, solve_pyomo

SITES = {"mill": 40, "dock": 70, "yard": 10}
LOADS = pd.DataFrame(
    np.random.default_rng(0).normal(list(SITES.values()), 1, (900, 3)), None, SITES
)


def depot(index):
    m = pyo.ConcreteModel()
    if hasattr(index, "construct"):
        m.sites = index
    m.need, m.room = pyo.Param(index, mutable=True), pyo.Var(index)
    m.fits = pyo.Constraint(index, rule=lambda m, site: m.room[site] >= m.need[site])
    m.cost = pyo.Objective(expr=sum(m.room.values()))
    return m


@pytest.mark.parametrize(
    "index",
    [
        lambda: SITES,
        SITES.keys,
        lambda: set(SITES),
        lambda: pyo.Set(initialize=set(SITES)),
        lambda: pyo.Set(initialize=list(SITES), ordered=False),
    ],
)
def test_an_index_without_an_order_takes_labels_only(index):
    m = depot(index())
    for unlabelled in (LOADS.to_numpy(), pd.DataFrame(LOADS.to_numpy())):
        with pytest.raises(InputError, match=r"index of need has no order.*DataFrame"):
            solve_pyomo(m, {m.need: unlabelled}, 0.1)
    solve_pyomo(m, {m.need: LOADS}, 0.1)
    assert all(0 < m.room[site].value - mean < 4 for site, mean in SITES.items())


def test_whole_numbers_have_an_order_only_if_they_rise():
    m = depot({0: "a", 1: "b", 2: "c"})
    assert translated(m, {m.need: LOADS.to_numpy()})[0].samples.names[2] == "need[2]"
    m = depot({2: "a", 1: "b", 0: "c"})
    with pytest.raises(InputError, match="has no order"):
        translated(m, {m.need: LOADS.to_numpy()})


def test_a_reference_gathers_the_parameters_of_blocks():
    m = pyo.ConcreteModel()
    m.room, m.site = pyo.Var(), pyo.Block(list(SITES))
    for block in m.site.values():
        block.need = pyo.Param(mutable=True)
    m.fits = pyo.Constraint(expr=m.room >= m.site["dock"].need - m.site["yard"].need)
    m.cost = pyo.Objective(expr=m.room)
    m.loads = pyo.Reference(m.site[:].need)
    assert 61.8 < solve_pyomo(m, {m.loads: LOADS.iloc[:, ::-1]}, 0.1).objective < 63


def table_of(first, second, third=None):
    p, q, r, x = cp.Parameter(), cp.Parameter(), cp.Parameter(), cp.Variable()
    given = {p: first, q: second} | ({} if third is None else {r: third})
    problem = cp.Problem(cp.Minimize(x), [x >= sum(given)])
    return translated(problem, given)[0].samples.table


@pytest.mark.parametrize(
    "index",
    [LOADS.index, pd.date_range("2001-01-01", periods=900), LOADS.index.map("{:04}".format)],
)
def test_rows_are_paired_by_label_in_the_sorted_order(index):
    loads = LOADS.set_axis(index)
    shuffled = loads.sample(frac=1, random_state=1)
    for first, second in ((loads, shuffled), (shuffled, loads)):
        assert np.array_equal(table_of(first["mill"], second["dock"]), LOADS[["mill", "dock"]])
    with pytest.raises(InputError, match="none of their labels"):
        table_of(loads["mill"], shuffled["dock"], LOADS["yard"].to_numpy())


def test_series_by_index_and_outcomes_are_paired_too():
    m = depot(list(SITES))
    columns = {
        site: LOADS[site].sample(frac=1, random_state=len(site) + ord(site[0])) for site in SITES
    }
    table = translated(m, {m.need: columns})[0].samples.table
    assert np.array_equal(table, LOADS.loc[columns["mill"].index])

    p, q, x, top = cp.Parameter(), cp.Parameter(), cp.Variable(), cp.Variable()
    problem = cp.Problem(cp.Minimize(top), [x == p - q, x <= top])
    answer = solve_cvxpy(problem, {p: LOADS["mill"], q: LOADS["dock"]}, 0.1, adapt={x: [p, q]})
    values = answer.at({p: pd.Series({"a": 5, "b": 7}), q: pd.Series({"b": 1, "a": 2})})
    assert values[x] == pytest.approx([3, 6])


def test_other_row_numbers_beside_the_default_ones_get_a_warning():
    with pytest.warns(ChanceOptWarning, match="paired by position"):
        table = table_of(LOADS["mill"][:-1], LOADS["dock"][1:])
    assert table[0].tolist() == [LOADS["mill"][0], LOADS["dock"][1]]
