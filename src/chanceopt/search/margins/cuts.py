"""The program in which every uncertain row keeps a margin, solved by cutting planes."""

from itertools import count

import numpy as np

from chanceopt.engines.program import Point, Program
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.search.margins.elastic import solve_elastic
from chanceopt.search.margins.records import Margins, Solution
from chanceopt.search.margins.rows import COLUMNS_PER_ROW, TOLERANCE, MarginRows
from chanceopt.search.margins.spread import Spread
from chanceopt.search.margins.trust_region import TrustRegion
from chanceopt.search.training import Training

# The most rounds of cuts. With integers each is a branch and bound, and a choice that misses its
# margins is still a candidate.
_ROUNDS = 200
_INTEGER_ROUNDS = 4
# Out of time, a point still gets so many rounds: with no cuts it would have no margin at all.
_LATE_ROUNDS = 2

# Most programs settle within so many rounds. The others get help.
_PLAIN_ROUNDS = 10
# Cuts zigzag on a deviation that is curved in more directions than this.
_FEW_DIRECTIONS = 6
# The first points of a solve are too wild to size a trust region by.
_WILD_POINTS = 3
# A trust region widens by a factor for new margins, and by another while it holds no point. After
# so many tries it is given up.
_WIDER_FOR_MARGINS = 3
_WIDER_IF_EMPTY = 4
_TRIES_IF_EMPTY = 5
# It has arrived once so many rounds gain less than this share of the margins' cost.
_ARRIVAL_ROUNDS = 3
_ARRIVAL_GAIN = 3 * TOLERANCE

# The cuts have stalled if `_PLAIN_ROUNDS` of them move the cost by less than this share of the
# margins' cost, and no margin is missed by more than the second share.
_STALL_GAIN = 10 * TOLERANCE
_STALL_MISS = 0.02
# Costs and slacks that differ by less than this are equal.
_NEGLIGIBLE = 1e-9

# Cones are faster than cuts once a solve has added so many coefficients, and still misses so many
# rows. But a cone with more than so many terms is too dense.
_DENSE_CUTS = 20_000
_MANY_ROWS = 16
_MOST_CONE_TERMS = 300


class MarginProgram:
    """Solves, for one set of `Margins` after another::

        minimize    cost(y)
        subject to  the deterministic constraints
                    u(y) + centre @ w(y) + multiple * deviation(y) + offset <= 0    for each row

    The method is that of Kelley (1960), "The cutting-plane method for solving convex programs":
    solve with the deviations' tangents so far, and add the tangents at that solution. It is slow
    in two cases. A few rows that are curved in many directions get a trust region. Many curved
    rows go to an interior-point engine as cones, for good.
    """

    def __init__(self, training: Training) -> None:
        self._training = training
        self.spread = Spread(training.sample, training.n_draws, float(training.aim.rates.min()))
        program = training.program(COLUMNS_PER_ROW * training.sample.rows.n_joint)
        self._rows = MarginRows(training, self.spread, program)
        self._region: TrustRegion | None = None
        self._lower = training.form.lower
        self._upper = training.form.upper

    @property
    def program(self) -> Program:
        """The engine's program, which a change to cones replaces."""
        return self._rows.program

    def pin(self, y: np.ndarray | None) -> None:
        """Hold the integer variables at their values in ``y``, or free them."""
        form = self._training.form
        is_integer = form.problem.integrality
        self._lower = form.lower if y is None else np.where(is_integer, y, form.lower)
        self._upper = form.upper if y is None else np.where(is_integer, y, form.upper)
        self.forget_point()

    def forget_point(self) -> None:
        """Expect the next solution far from the last."""
        self._region = None

    def solve(self, margins: Margins, integer: bool = False) -> Solution | None:
        """Return the optimum, or the point that misses the margins by least if there is none.

        Integers are relaxed unless ``integer``. None means that the engine found no point at all.
        """
        try:
            return self._cutting_planes(margins, integer)
        except NumericalTrouble:
            if not self._can_use_cones():
                raise
        return self._solve_by_cones(margins, integer)

    def _cutting_planes(self, margins: Margins, integer: bool) -> Solution | None:
        rows = self._rows
        rows.set_margins(margins)
        if integer:
            self._region = None
        if self._region is not None:
            self._region.widen(_WIDER_FOR_MARGINS)
        costs: list[float] = []
        unguided: list[np.ndarray] = []
        n_coefficients = 0
        for n_rounds in count():
            point = self._next_point(integer)
            if point is None:
                return None
            solution, is_missed = rows.measure(point)
            costs.append(solution.cost)
            is_final = self._is_final(solution, is_missed, costs)
            if is_final and not rows.back_off_round_off(solution):
                break

            # A point that breaks a row which the program has never seen is no answer, however late.
            has_all_rows = rows.is_stated[is_missed].all()
            worst = rows.most_missed(solution, is_missed)
            rows.cut(worst, point)
            if has_all_rows and self._is_late(n_rounds, integer):
                break

            n_coefficients += rows.sizes.n_random[worst].sum()
            if n_coefficients > _DENSE_CUTS and len(worst) >= _MANY_ROWS and self._can_use_cones():
                return self._solve_by_cones(margins, integer)
            if n_rounds >= _PLAIN_ROUNDS:
                rows.back_off_vanishing(solution, is_missed)
            if integer or point.is_boxed or self._region is not None or self.program.takes_norms:
                unguided.clear()
            else:
                unguided.append(point.y)
            if len(unguided) >= _PLAIN_ROUNDS and self._zigzags(solution, is_missed):
                self._region = TrustRegion(rows.sizes.random_columns, unguided[_WILD_POINTS:])
        return solution

    def _next_point(self, integer: bool) -> Point | None:
        """Solve with the cuts so far: in the trust region, else without it, else elastically."""
        region = self._region
        if region is not None:
            for _ in range(_TRIES_IF_EMPTY):
                lower, upper = region.tightened(self._lower, self._upper)
                point = self._rows.solve(lower, upper, integer)
                if point is not None:
                    region.move(point.y)
                    return point
                region.widen(_WIDER_IF_EMPTY)
            self._region = None
        point = self._rows.solve(self._lower, self._upper, integer)
        if point is not None:
            return point
        if self._training.deadline.timed_out and not self.program.has_proof:
            # The time ran out in that solve, and the elastic program is no quicker.
            return None
        return solve_elastic(self.program, self._rows.elastic_columns, integer)

    def _is_final(self, solution: Solution, is_missed: np.ndarray, costs: list[float]) -> bool:
        """Say whether more rounds would gain nothing. A box that holds the point is widened."""
        if solution.is_boxed:
            return not is_missed.any() and not self.program.widen()
        if _has_stalled(solution, costs):
            return True
        if is_missed.any():
            return False
        if self._region is None:
            return True
        # A point that meets its margins may still be held by the trust region alone.
        gain = max(costs[-_ARRIVAL_ROUNDS:]) - costs[-1]
        is_gaining = gain > _ARRIVAL_GAIN * solution.margin_cost + _NEGLIGIBLE
        return not (self._region.is_drifting or is_gaining)

    def _is_late(self, n_rounds: int, integer: bool) -> bool:
        most_rounds = _ROUNDS
        if integer:
            most_rounds = 0 if self.program.is_spent else _INTEGER_ROUNDS
        if n_rounds >= most_rounds:
            return True
        return n_rounds >= _LATE_ROUNDS and self._training.deadline.is_up()

    def _zigzags(self, solution: Solution, is_missed: np.ndarray) -> bool:
        """Tell a few rows that are curved in many directions from many that need a few cuts."""
        sizes = self._rows.sizes
        n_directions = np.minimum(sizes.n_terms, sizes.n_random)[is_missed].max(initial=0)
        n_binding = np.count_nonzero(solution.duals[sizes.n_random > 0])
        return bool(n_directions > max(_FEW_DIRECTIONS, n_binding))

    def _can_use_cones(self) -> bool:
        problem = self._training.form.problem
        if problem.convex or problem.integrality.any() or self.program.takes_norms:
            return False
        return bool(self._rows.sizes.n_terms.max() <= _MOST_CONE_TERMS)

    def _solve_by_cones(self, margins: Margins, integer: bool) -> Solution | None:
        """Change the engine. The loop then has only to bring in the rows that are missed."""
        self._rows = self._rows.in_cones()
        self._region = None
        return self._cutting_planes(margins, integer)


def _has_stalled(solution: Solution, costs: list[float]) -> bool:
    """Say whether the cost has long stood still, with every margin nearly met.

    On a flat optimum, cuts go on for hundreds of solves that change nothing of worth.
    """
    if len(costs) < 2 * _PLAIN_ROUNDS:
        return False
    if (solution.slack < -_STALL_MISS * solution.margin - _NEGLIGIBLE).any():
        return False
    return bool(np.ptp(costs[-_PLAIN_ROUNDS:]) < _STALL_GAIN * solution.margin_cost)
