"""Both engines against cold solves of the full linear program."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from support.programs import GENERIC_KINDS, KINDS, random_program, transport

from chanceopt import InputError, ScenarioProblem, discard
from chanceopt.engines.highs.linear_program import LinearProgram
from chanceopt.problem.rows import ScenarioRows

pytestmark = pytest.mark.filterwarnings("error::chanceopt.ChanceOptWarning")
ENGINES = ("pivot", "highs")


def on_both(problem, *arguments, **options):
    """Return the pivot engine's solution, once HiGHS has taken the same path to the same point."""
    pivot, highs = (discard(problem, *arguments, engine=e, **options) for e in ENGINES)
    assert (pivot.engine, highs.engine) == ENGINES
    assert pivot.removed.tolist() == highs.removed.tolist()
    assert pivot.violated.tolist() == highs.violated.tolist()
    assert pivot.binding.tolist() == highs.binding.tolist()
    assert pivot.path == pytest.approx(highs.path, abs=1e-9)
    assert pivot.x == pytest.approx(highs.x, rel=1e-7, abs=1e-7)
    return pivot


@pytest.mark.parametrize("rule", ["greedy", "random"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_step_matches_a_cold_solve(kind, rule):
    for seed in range(10):
        program = random_program(seed, kind, n=120, boxed=True)
        solution = on_both(program.problem(), 12, rule, seed, reinstate=False)
        cold = [program.cold(solution.removed[: i + 1]).value for i in range(len(solution.path))]
        assert solution.path == pytest.approx(cold, abs=1e-8)
        assert solution.objective == pytest.approx(program.cold(solution.removed).value, abs=1e-8)
        violated = np.flatnonzero(program.least_slack(solution.x) < -1e-8)
        assert solution.violated.tolist() == violated.tolist()


@pytest.mark.parametrize("kind", GENERIC_KINDS)
def test_greedy_matches_trying_every_binding_scenario(kind):
    for seed in range(6):
        program, removed = random_program(seed, kind, n=80, boxed=True), []
        sign = 1 if program.maximize else -1
        for _ in range(8):
            slack = program.least_slack(program.cold(removed).x)
            binding = [i for i in np.flatnonzero(slack < 1e-8) if i not in removed]
            values = np.array([sign * program.cold([*removed, i]).value for i in binding])
            if binding:
                removed.append(binding[np.argmax(values > values.max() - 1e-11)])
        assert on_both(program.problem(), 8, reinstate=False).removed.tolist() == removed


def test_the_random_rule_draws_uniformly_among_the_binding_scenarios():
    problem = random_program(0, "portfolio", d=6).problem()
    binding = discard(problem, 0).binding
    firsts = [discard(problem, 1, "random", seed).removed[0] for seed in range(400)]
    shares = [firsts.count(scenario) / 400 for scenario in binding]
    assert len(binding) > 2 and sum(shares) == pytest.approx(1)
    assert shares == pytest.approx([1 / len(binding)] * len(binding), abs=0.07)


@pytest.mark.parametrize("rule", ["greedy", "random", "priced"])
@pytest.mark.parametrize("kind", GENERIC_KINDS)
def test_reinstating_leaves_every_removed_scenario_violated(kind, rule):
    n_improved = 0
    for seed in range(4):
        program = random_program(seed, kind, n=300, d=7, boxed=True)
        plain = discard(program.problem(), 40, rule, seed, reinstate=False)
        solution = on_both(program.problem(), 40, rule, seed)
        assert solution.violated.tolist() == sorted(solution.removed)
        assert len(solution.violated) == 40 or not len(solution.binding)
        assert solution.objective == pytest.approx(program.cold(solution.removed).value, abs=1e-8)
        gain = (solution.objective - plain.objective) * (1 if program.maximize else -1)
        assert gain > -1e-10
        assert (gain > 1e-10) == (len(plain.violated) < 40 and len(plain.binding) > 0)
        n_improved += gain > 1e-10
    assert n_improved or rule == "greedy" or kind == "rhs"


@pytest.mark.parametrize(
    ("kind", "n"), [("portfolio", 90_000), ("dense", 70_000), ("joint", 30_000)]
)
def test_nested_working_sets_miss_no_row(kind, n):
    program = random_program(1, kind, n=n, d=6, boxed=True)
    solution = on_both(program.problem(), 1200, "random", 0, reinstate=False)
    assert len(solution.removed) == 1200
    assert solution.objective == pytest.approx(program.cold(solution.removed).value, abs=1e-8)


def test_an_outlier_far_from_the_other_rows_still_binds():
    rng = np.random.default_rng(0)
    rows = np.column_stack((1 + 0.01 * rng.standard_normal(20_000), np.zeros(20_000)))
    limits = np.ones(20_000)
    rows[12_345], limits[12_345] = (1000, 1), 995
    solution = on_both(ScenarioProblem([1, 1e-6], rows, limits, maximize=True, bounds=(0, 50)), 0)
    assert solution.x[1] == pytest.approx(995 - 1000 * solution.x[0])


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.sampled_from(ENGINES))
def test_units_do_not_matter(seed, kind, engine):
    program = random_program(seed, kind, n=100, boxed=True)
    scaled, unit = program.in_other_units(np.random.default_rng(seed), decades=6)
    solution = discard(scaled.problem(), 8, "random", seed, engine=engine)
    assert solution.objective == pytest.approx(program.cold(solution.removed).value, abs=1e-8)
    violated = np.flatnonzero(program.least_slack(solution.x * unit) < -1e-8)
    assert solution.violated.tolist() == violated.tolist()


def test_the_portfolio_scales_with_the_allowed_loss():
    program = random_program(3, "portfolio", n=2000)
    program.h[:] = -0.98
    bold = discard(program.problem(), 50)
    program.h[:] = -0.99
    shy = discard(program.problem(), 50)
    assert bold.x[:-1] == pytest.approx(2 * shy.x[:-1], abs=1e-10)


@pytest.mark.parametrize("rule", ["greedy", "random", "priced"])
def test_repeated_scenarios_leave_together(rule):
    demand = np.random.default_rng(0).permutation(np.repeat(np.arange(10.0), 700))
    problem = ScenarioProblem([1], [[-1]], -demand)
    solution = on_both(problem, 2000, rule, 0)
    assert solution.objective == 7
    assert solution.violated.tolist() == np.flatnonzero(demand > 7).tolist()


def test_without_reinstatement_ties_go_one_by_one_from_the_lowest_index():
    solution = on_both(ScenarioProblem([1], [[-1]], [-1, -3, -2, -3, -3]), 3, reinstate=False)
    assert solution.removed.tolist() == [1, 3, 4]
    assert solution.path.tolist() == [3, 3, 2]


def test_removal_stops_when_no_scenario_binds():
    solution = on_both(ScenarioProblem([1], [[-1]], [-1, -5, -2, -7], bounds=(4, None)), 3)
    assert (solution.objective, solution.removed.tolist()) == (4, [3, 1])


def test_equal_optima_are_told_apart_whatever_the_sample():
    rng = np.random.default_rng(0)
    points = []
    for scale in (1, 1e-4, 1e4):
        rows = scale * rng.uniform(0, 0.1, (50, 4))
        problem = ScenarioProblem(np.ones(4), rows, scale, True, np.ones((1, 4)), [1])
        points.append(on_both(problem, 0).x)
    assert np.ptp(points, axis=0).max() < 1e-12


def test_the_priced_rule_shares_removals_between_joint_rows_by_their_cost():
    demand = np.random.default_rng(0).standard_normal((20_000, 2))
    problem = ScenarioProblem([1, 20], -np.eye(2)[None], -demand)
    ordered = -np.sort(-demand, axis=0)
    # Ignoring scenarios that are extreme in both rows, which can only help.
    best_split = min(ordered[j, 0] + 20 * ordered[1000 - j, 1] for j in range(1001))
    assert on_both(problem, 1000, "priced", 0).objective < 1.002 * best_split
    assert discard(problem, 1000, "random", 0).objective > 1.05 * best_split


def test_the_inputs_are_left_as_they_were():
    program = random_program(0, "joint", boxed=True)
    before = program.G.copy(), program.h.copy()
    on_both(program.problem(), 10)
    assert np.array_equal(program.G, before[0]) and np.array_equal(program.h, before[1])


def blend(first_content):
    """At (0, 7) every scenario binds, and only those with a content of at most 1 are in the way."""
    rows = np.column_stack((first_content, np.ones(len(first_content))))
    return ScenarioProblem([4, 4], -rows, -7, bounds=[(0, 2), (0, None)])


@pytest.mark.parametrize("decimals", [1, 12])
@pytest.mark.parametrize("rule", ["greedy", "random"])
def test_a_vertex_where_every_scenario_binds_is_left(rule, decimals):
    content = np.random.default_rng(0).uniform(0.9, 4, 3000).round(decimals)
    solution = on_both(blend(content), 300, rule, 0)
    assert solution.objective == pytest.approx(4 * (2 + 7 - 2 * np.sort(content)[300]))
    assert solution.violated.tolist() == sorted(solution.removed)
    assert solution.path[-1] == pytest.approx(solution.objective)
    assert on_both(blend(content), 40, rule, 0).objective == pytest.approx(4 * 7)


def test_a_benchmark_that_every_scenario_meets_exactly_is_beaten():
    rng = np.random.default_rng(0)
    means = np.array([1.0, 1.0, 1.0, 1.1])
    returns = means + 0.05 * rng.standard_normal((2000, 4))
    budget = {"A_eq": np.ones((1, 4)), "b_eq": [1]}
    problem = ScenarioProblem(means, -returns, -returns.mean(axis=1), maximize=True, **budget)
    assert discard(problem, 0).objective == pytest.approx(means.mean())
    solution = discard(problem, 120, "random", 0)
    assert solution.objective > 1.09
    assert ((returns @ solution.x) < returns.mean(axis=1) - 1e-9).sum() <= 120


def test_greedy_trials_on_few_variables_of_many_miss_no_gain():
    for seed in range(3):
        program = random_program(seed, "portfolio", n=600, d=150)
        program.G = program.G * np.random.default_rng(seed).lognormal(0, 0.1, (600, 1, 1))
        program.G[..., -1] = -1
        solution = on_both(program.problem(), 15, reinstate=False)
        assert solution.objective == pytest.approx(program.cold(solution.removed).value, abs=1e-8)


def test_greedy_on_random_demands_solves_about_one_program_a_removal(monkeypatch):
    program, solves = transport(0), []
    solve = LinearProgram.solve
    monkeypatch.setattr(LinearProgram, "solve", lambda self: solves.append(1) or solve(self))
    solution = on_both(program.problem(), 30, reinstate=False)
    assert len(solves) < 60
    assert solution.objective == pytest.approx(program.cold(solution.removed).value)


def test_rows_with_random_limits_mix_with_rows_with_random_coefficients():
    for seed in range(4):
        program = random_program(seed, "rhs", n=150, d=4, boxed=True)
        rows = program.problem().rows
        values = np.random.default_rng(seed).normal(size=(150, 2))
        fixed = rows.fixed.toarray()
        fixed[-1, :2] = 0
        program.G = np.repeat(fixed[None], 150, axis=0)
        program.G[:, -1, :2] = values
        places = np.full(2, len(fixed) - 1), np.arange(2)
        mixed = ScenarioRows(sparse.csr_array(fixed), *places, values, program.h)
        solution = on_both(program.problem().with_rows(mixed), 40)
        assert solution.objective == pytest.approx(program.cold(solution.removed).value, abs=1e-8)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("limits", [lambda w: 9900 + w / 1e6, lambda w: 200 + 0 * w])
def test_a_faint_or_constant_row_that_never_binds_changes_nothing(limits, engine):
    w = np.random.default_rng(0).normal(0, 10, 5000)
    problem = ScenarioProblem([1], [[[-1], [1]]], np.column_stack((-100 - w, limits(w))))
    assert discard(problem, 200, engine=engine).objective == pytest.approx(100 + np.sort(w)[-201])


def test_rows_that_bind_in_every_scenario_are_passed_over():
    # Four units share an error w in the demand. The dearest stays idle, and the cheapest full.
    w, units = np.random.default_rng(0).normal(0, 10, 6000), np.eye(4)
    output = np.concatenate((np.tile(units, (6000, 1, 1)), -w[:, None, None] * units), axis=2)
    rows, limits = np.concatenate((-output, output), axis=1), np.repeat([[0, 100]], 4, axis=1)
    balance = {"A_eq": np.kron(np.eye(2), np.ones(4)), "b_eq": [200, 1]}
    solution = discard(ScenarioProblem([1, 2, 3, 4, 0, 0, 0, 0], rows, limits, **balance), 60)
    ordered = np.sort(w)
    # Units 2 and 3 take the shares 1 - a and a, and each keeps room for the worst error kept.
    up, down = ordered[::-1][:61], -ordered[:61][::-1]
    assert solution.objective == pytest.approx(300 + (up * down / (up + down)).min(), abs=0.3)
    assert len(solution.violated) == 60


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("big", [1e4, 1e6, 1e8])
def test_a_big_m_does_not_drown_the_scenarios(big, engine):
    load = np.random.default_rng(0).normal(10, 1, 4000)
    rows = np.column_stack((load, np.full(4000, big)))
    problem = ScenarioProblem([1, 0], rows, big + 1, True, A_eq=[[0, 1]], b_eq=[1])
    solution = discard(problem, 100, engine=engine)
    assert solution.path == pytest.approx(1 / np.sort(load)[::-1][1:101], rel=1e-7)


@pytest.mark.parametrize("bounds", [(0, None), (None, None)])
def test_a_large_offset_is_solved_or_refused_by_name(bounds):
    duration = np.random.default_rng(0).normal(10, 1, 4000)

    def starting_at(start):
        return ScenarioProblem([-1, 1], [[[1, -1]]], -duration, bounds=[(start, None), bounds])

    solution = discard(starting_at(1.7e9), 100, engine="highs")
    assert solution.objective == pytest.approx(np.sort(duration)[-101], abs=1e-6)
    with pytest.raises(InputError, match="row 0 varies by only"):
        discard(starting_at(1e12), 100, engine="highs")
