"""The margin search: a family of solutions from beyond the worst scenario seen to too bold."""

from contextlib import suppress

import numpy as np

from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.search import ladder
from chanceopt.search.margins.allocation import Allocation, allocate, first_allocation
from chanceopt.search.margins.cuts import MarginProgram, Margins
from chanceopt.search.training import Training

# A bisection solves the first number of integer programs, and up to the second while the
# engine is not spent.
_INTEGER_STEPS = 4, 9


def margin_candidates(training: Training) -> np.ndarray:
    """Return points of the working form, safest first; none if the engine finds none."""
    program, none = MarginProgram(training), np.zeros((0, len(training.form.cost)))
    if (allocation := allocate(training, program, first_allocation(training).margins)) is None:
        return none
    if not len(training.integers):
        return _family(training, program, allocation)
    whole = _WholePoints(training, program)
    whole.search(allocation)
    points = np.vstack((none, *whole.points))
    return ladder.front(training, points, keep_ties=True) if len(points) else none


def _at_level(training: Training, allocation: Allocation, level: float) -> Margins:
    """Groups move by their own noise near the aim, and alike when far from it."""
    noise = training.noise()
    share = np.minimum(noise / noise.max() + abs(level) / (20 * noise.max()), 1)
    return allocation.safer(level * share[training.groups.of_row], training.sample.rows.is_rigid)


def _family(training: Training, program: MarginProgram, allocation: Allocation) -> np.ndarray:
    """Solve at a few levels. By convexity, points between their solutions keep the margins."""
    noise = float(training.noise().max())
    levels, knots = ladder.levels(noise), [0.0]
    for side in (levels[levels > 0][::-1], levels[levels < 0]):
        last = 0.0
        for level in side.tolist():
            gap = max(
                min(2 * noise, 0.3), 0.03, abs(last) * (0.4 if abs(last) < 2.5 * noise else 1.5)
            )
            if abs(level - last) >= gap or level == side[-1]:
                knots.append(last := level)
    solved, is_late = dict[float, np.ndarray](), training.clock.is_up()
    # Out of time, the ends and the middle still make a family.
    for knot in (0.0, min(levels[0], 1 + 3 * noise), levels[-1]) if is_late else knots:
        if not is_late and training.clock.is_up() and len(solved) > 1 and knot < 0:
            break
        if knot < 0 <= min(solved, default=-1):
            program.forget_point()
        # One level that the engine fails on leaves the others as good as they were.
        with suppress(*[NumericalTrouble] * bool(solved)):
            found = program.solve(_at_level(training, allocation, knot))
            if found and not found.is_boxed:
                solved[knot] = found.y
    if not solved:
        return np.zeros((0, len(training.form.cost)))
    at = np.array(sorted(solved))
    # A bolder point that costs more was not solved to the end.
    costs = np.array([training.form.cost_of(solved[knot]) for knot in at.tolist()])
    at = at[(at >= 0) | (costs <= np.minimum.accumulate(costs[::-1])[::-1])]
    # Margins that conflict can make a point less safe, and one such would end the test.
    usage = training.usage(np.array([solved[knot] for knot in at.tolist()]))
    at = at[usage <= np.minimum.accumulate(usage)]
    points = ladder.between(np.array([solved[knot] for knot in at.tolist()]), at, levels)
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]


class _WholePoints:
    """Chooses the integers at several levels, and for each choice shares out the risk anew."""

    def __init__(self, training: Training, program: MarginProgram) -> None:
        self._training, self._program = training, program
        self._noise, self._seen = float(training.noise().max()), set[bytes]()
        self._refined: list[Allocation] = []
        self.points: list[np.ndarray] = []

    def search(self, allocation: Allocation) -> None:
        # A safe point comes first, in case the time runs out.
        self._usage_at(allocation, ladder.levels(self._noise)[0] / 2, refine=False)
        self._bisect(allocation)
        if self._refined:
            self._usage_at(self._refined[0], 0)
        self._usage_at(allocation, max(3 * self._noise, 0.1), refine=False)
        # Prices of the relaxation can mislead, where integers leave most rows room anyway.
        if len(self._training.groups) < len(self._training.groups.of_row):
            self._bisect(first_allocation(self._training))

    def _bisect(self, allocation: Allocation) -> None:
        """Look for the level at which the integers' choice uses just its rate."""
        level, safe, bold = 0.0, np.inf, -np.inf
        for turn in range(_INTEGER_STEPS[1]):
            is_spent = self._program.program.is_spent
            if (turn >= _INTEGER_STEPS[0] and is_spent) or safe - bold < self._noise / 2:
                break
            usage = self._usage_at(allocation, level)
            if abs(usage - 1) < self._noise / 2:
                break
            safe, bold = (level, bold) if usage <= 1 else (safe, level)
            stride = np.clip(abs(np.log(usage + 1e-3)), self._noise, 1) * 1.5**turn
            level = (
                (safe + bold) / 2
                if np.isfinite(safe - bold)
                else level + np.sign(usage - 1) * stride
            )

    def _usage_at(self, allocation: Allocation, level: float, refine: bool = True) -> float:
        training, program = self._training, self._program
        if self.points and training.clock.is_up():
            return 1.0
        program.pin(None)
        found = program.solve(_at_level(training, allocation, level), whole=True)
        if found is None or found.is_boxed:
            return 1.0
        self.points.append(found.y[None])
        choice = (found.y[training.integers] + 0.0).tobytes()
        if refine and choice not in self._seen and len(training.integers) < len(found.y):
            self._seen.add(choice)
            program.pin(found.y)
            own = allocate(training, program, allocation.margins) or allocation
            self._refined.append(own)
            self.points.append(_family(training, program, own))
        return float(training.usage(found.y[None])[0])
