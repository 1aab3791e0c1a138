"""The margin search with integers."""

import numpy as np

from chanceopt.search import families
from chanceopt.search.integers.neighbours import better_neighbours
from chanceopt.search.margins.allocation import Allocation, allocate, first_allocation
from chanceopt.search.margins.cuts import MarginProgram
from chanceopt.search.margins.search import at_level, family
from chanceopt.search.training import Training

_INTEGER_STEPS = 4, 9


def integer_candidates(training: Training) -> np.ndarray:
    """Return points of the working form, safest first; none if the engine finds none."""
    program, none = MarginProgram(training), np.zeros((0, len(training.form.cost)))
    if (allocation := allocate(training, program, first_allocation(training).margins)) is None:
        return none
    whole = _WholePoints(training, program)
    whole.search(allocation)
    points = np.vstack((none, *whole.points))
    if not len(points):
        return none
    best = np.lexsort(([*map(training.form.cost_of, points)], training.usage(points).clip(1)))  # type: ignore
    points = np.vstack((points, *better_neighbours(training, training.sample, points[best[0]])))
    return families.pareto_front(training, points, keep_ties=True)


class _WholePoints:
    """Chooses the integers at several levels, and for each choice shares out the risk anew."""

    def __init__(self, training: Training, program: MarginProgram) -> None:
        self._training, self._program = training, program
        self._noise, self._seen = float(training.noise().max()), set[bytes]()
        self._refined: list[Allocation] = []
        self.points: list[np.ndarray] = []

    def search(self, allocation: Allocation) -> None:
        # A safe point comes first, in case the time runs out.
        self._usage_at(allocation, families.levels(self._noise)[0] / 2, refine=False)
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
        if self.points and training.deadline.is_up():
            return 1.0
        program.pin(None)
        found = program.solve(at_level(training, allocation, level), integer=True)
        if found is None or found.is_boxed:
            return 1.0
        self.points.append(found.y[None])
        choice = (found.y[training.integers] + 0.0).tobytes()
        if refine and choice not in self._seen and len(training.integers) < len(found.y):
            self._seen.add(choice)
            program.pin(found.y)
            own = allocate(training, program, allocation.margins) or allocation
            self._refined.append(own)
            self.points.append(family(training, program, own))
        return float(training.usage(found.y[None])[0])
