"""The engines against independent solves, and what they say when they stop early."""

import _thread
import signal
import threading
from itertools import product

import cvxpy as cp
import numpy as np
import pytest

from chanceopt import InputError, ScenarioProblem, solve_cvxpy
from chanceopt.engines import scip
from chanceopt.engines.background import interruptible
from chanceopt.engines.cuts import CutPool
from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.program import HighsProgram
from chanceopt.problem.averages import LinearRows
from chanceopt.problem.working_form import working_form

needs_scip = pytest.mark.skipif(not scip.is_installed(), reason="pyscipopt is not installed")


def program_of(c, **options):
    """Return the deterministic part of a problem in HiGHS."""
    problem = ScenarioProblem(c, np.zeros((1, len(c))), [1.0, 2.0], **options)
    return HighsProgram(working_form(problem, np.zeros(len(c))), 0, Deadline())


@pytest.mark.parametrize("with_scip", [False, pytest.param(True, marks=needs_scip)])
@pytest.mark.parametrize("seed", range(4))
def test_a_quadratic_cost_of_integers_matches_enumeration(monkeypatch, with_scip, seed):
    monkeypatch.setattr(scip, "is_installed", lambda: with_scip)
    rng = np.random.default_rng(seed)
    root, c = rng.normal(size=(5, 4)), 6 * rng.normal(size=4)
    limits = {"A_eq": [[1, 2, -1, 1]], "b_eq": [1], "bounds": (-3, 3)}
    program = program_of(c, quadratic=root.T @ root, integrality=np.ones(4), **limits)
    problem = program.form.problem
    points = [x for x in map(np.array, product(range(-3, 4), repeat=4)) if x @ [1, 2, -1, 1] == 1]
    least = min(map(problem.objective_at, points))
    relaxed = problem.objective_at(program.form.point(program.solve().y))
    found = problem.objective_at(program.form.point(program.solve(integer=True).y))
    assert least - 1e-9 <= found <= least + (1e-3 if with_scip else 0.05) * (least - relaxed)


def test_only_a_program_with_a_ray_is_boxed():
    # Its first linear program has no tangents, and is unbounded.
    bowl = program_of([-3.0, 0.0], quadratic=np.diag([1.0, 0.0]), bounds=(None, None))
    point = bowl.solve()
    assert not point.is_boxed and bowl.form.point(point.y)[0] == pytest.approx(3, abs=1e-3)
    assert (
        program_of([-3.0, 1.0], quadratic=np.diag([1.0, 0.0]), bounds=(None, None)).solve().is_boxed
    )


def test_a_node_limit_proves_nothing_and_a_full_tree_does():
    """Market split problems have hardly a solution, and very large trees."""
    weights = np.random.default_rng(0).integers(0, 100, (4, 30))
    options = {"bounds": (0, 1), "integrality": np.ones(30)}
    hard = program_of(np.zeros(30), A_eq=weights, b_eq=weights.sum(axis=1) // 2, **options)
    hard.integer_budget = 0
    assert not hard.is_infeasible() and hard.deadline.left_undecided
    odd = program_of(np.zeros(30), A_eq=2 * weights[:1], b_eq=[1001], **options)
    assert odd.is_infeasible() and not odd.deadline.left_undecided


def test_a_pool_drops_only_the_cuts_that_stay_idle():
    program = program_of([1.0])
    pool = CutPool(program, least_size=1, most_idle=2)
    pool.add(LinearRows(np.arange(3), np.zeros(3, int), -np.ones(3), -np.array([1.0, 3.0, 2.0])))
    for n_left in (3, 3, 1):
        pool.age(program.solve().duals)
        pool.purge()
        assert len(pool.ids) == n_left
    assert program.solve().y == pytest.approx([3])


def test_ctrl_c_stops_a_run_without_waiting_for_it(request):
    # A process that a shell starts in the background ignores Ctrl-C.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))
    stopped, may_end = threading.Event(), threading.Event()

    def run():
        _thread.interrupt_main()
        may_end.wait(30)

    # The simulated signal is seen once the wait for this many seconds ends.
    with pytest.raises(KeyboardInterrupt):
        interruptible(run, stopped.set, seconds=0.2)
    assert stopped.is_set()
    may_end.set()


def conic_with_integers():
    x, need = cp.Variable(2, integer=True), cp.Parameter()
    problem = cp.Problem(cp.Maximize(x[0]), [cp.norm(x) <= 9, x[1] >= need])
    solve_cvxpy(problem, {need: np.random.default_rng(0).uniform(3, 5, 1000)}, 0.1)
    return list(x.value)


@needs_scip
def test_integers_beside_a_cone():
    assert conic_with_integers() == [7, 5]


def test_without_scip_the_error_names_its_extra(monkeypatch):
    monkeypatch.setattr(scip, "is_installed", lambda: False)
    # HiGHS takes no cones.
    original = cp.Problem.solve
    monkeypatch.setattr(
        cp.Problem,
        "solve",
        lambda self, solver=None: original(self, "HIGHS" if self.is_mixed_integer() else solver),
    )
    with pytest.raises(InputError, match=r"chanceopt\[scip\]"):
        conic_with_integers()
