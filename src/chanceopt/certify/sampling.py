"""Drawing from a user's sampler, with checks on what the guarantees assume of it."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from chanceopt.errors import InputError
from chanceopt.problem.scenario_problem import Problem, Sampler, ScenarioProblem

# Numbers drawn at a time: enough to hide the cost of building a problem around them.
CHUNK = 1 << 19
_PROBE = 128
# Two draws of a rare event can agree by chance, but not if they change so often from row to row.
_MANY_CHANGES = 16
# Draws that agree, and change less, are made again so many times as large, up to beyond a chunk.
_PROBE_GROWTH = 8

Chunk = Callable[[], Problem]


class CheckedSampler:
    """A sampler whose draws differ in their scenarios, and in nothing else.

    ``example`` is a small draw, which shows the problem's sizes and is used for nothing more.

    A sampler may have two attributes. ``thread_safe`` lets any thread call it. And
    ``marginal(columns)`` returns a cheaper sampler, which must keep the joint distribution of all
    that matters to a point that is zero outside those columns.
    """

    def __init__(self, sampler: Sampler) -> None:
        if not _takes_two_arguments(sampler):
            raise InputError(
                "The source must be a ScenarioProblem, or a function of (rng, n) that returns one "
                f"with n scenarios, not {type(sampler).__name__}."
            )
        self._sampler = sampler
        self.example = _drawn(sampler, np.random.default_rng(0), _PROBE)
        self._refuse_repeats()

    def _refuse_repeats(self) -> None:
        """Raise an error if a draw overwrites the one before, or is the same."""
        first = self.example
        size = _PROBE
        while True:
            # A part that is taken anew shows the arrays as they are now.
            before = first.rows.take(slice(None)).table.copy()
            second = self.draw(np.random.default_rng(1), size)
            if not np.array_equal(before, first.rows.take(slice(None)).table):
                raise InputError(
                    "The sampler overwrites the scenarios that it returned before, which are still "
                    "in use. Return new arrays from each call."
                )
            if not np.array_equal(before, second.rows.table):
                return
            if np.diff(before, axis=0).any(axis=1).sum() >= _MANY_CHANGES:
                raise InputError(
                    "The sampler returns the same scenarios each time, so a certificate would be "
                    "false. Draw with the generator that it is given, or pass a fixed set of "
                    "scenarios as a ScenarioProblem."
                )
            if size > chunk_size(self.example):
                return
            size *= _PROBE_GROWTH
            first = self.draw(np.random.default_rng(0), size)

    def draw(self, rng: np.random.Generator, n: int) -> Problem:
        return self._checked(_drawn(self._sampler, rng, n))

    def draws(
        self, rng: np.random.Generator, n: int, points: np.ndarray, may_split: bool = True
    ) -> Iterator[Chunk]:
        """Yield ``n`` scenarios on which to test ``points``, a chunk at a time.

        The drawing is left to any thread if the sampler says that is safe.
        """
        sampler = self._sampler
        if hasattr(sampler, "marginal"):
            sampler = sampler.marginal(np.flatnonzero(points.any(axis=0)))

        def draw(stream: np.random.Generator, size: int) -> Problem:
            return self._checked(_drawn(sampler, stream, size))

        size = chunk_size(self.example)
        for start in range(0, n, size):
            if may_split and getattr(self._sampler, "thread_safe", False):
                yield partial(draw, rng.spawn(1)[0], min(size, n - start))
            else:
                drawn = draw(rng, min(size, n - start))
                yield partial(lambda problem: problem, drawn)

    def _checked(self, drawn: Problem) -> Problem:
        if part := _difference(drawn, self.example):
            raise InputError(
                f"The sampler changes {part} from draw to draw, and only G and h may vary. "
                "Estimate the rest once, outside the sampler."
            )
        return drawn


def chunk_size(problem: Problem) -> int:
    return max(_PROBE, CHUNK // problem.rows.width)


def _takes_two_arguments(function: Sampler) -> bool:
    try:
        inspect.signature(function).bind(None, None)
    except TypeError:
        return False
    except ValueError:
        # A compiled function may have no signature to check.
        pass
    return True


def _drawn(sampler: Sampler, rng: np.random.Generator, n: int) -> Problem:
    drawn = sampler(rng, n)
    if not isinstance(drawn, ScenarioProblem) or drawn.n_scenarios != n:
        got = repr(drawn) if isinstance(drawn, ScenarioProblem) else type(drawn).__name__
        raise InputError(
            f"The sampler must return a ScenarioProblem with the {n} scenarios that it was asked "
            f"for, but returned {got}."
        )
    if drawn.probabilities is not None:
        raise InputError(
            "A sampler's scenarios are equally likely draws, and take no probabilities. Pass a "
            "table with probabilities as a ScenarioProblem."
        )
    return drawn


def _difference(one: Problem, other: Problem) -> str | None:
    for name in ("c", "maximize", "offset", "lower", "upper", "b_ub", "b_eq", "integrality"):
        if not np.array_equal(getattr(one, name), getattr(other, name)):
            return "the bounds" if name in ("lower", "upper") else name
    for name in ("A_ub", "A_eq", "quadratic"):
        first, second = getattr(one, name), getattr(other, name)
        if first is second:
            continue
        if first is None or second is None or (first.nnz + second.nnz and (first != second).nnz):
            return name
    if one.rows.n_joint != other.rows.n_joint:
        return "the number of joint rows"
    same = one.groups.names == other.groups.names
    return None if same and np.array_equal(one.groups.of_row, other.groups.of_row) else "groups"
