"""Sharing out a table or a sampler between the searches and the test."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from chanceopt.certify import dependence
from chanceopt.certify.calls import compare_calls
from chanceopt.certify.design import SEARCHED, Design, Planner
from chanceopt.certify.holdout import AMPLE, guess_seconds
from chanceopt.certify.sampling import CheckedSampler, Chunk, chunk_size
from chanceopt.certify.timing import seconds_each
from chanceopt.engines.deadline import Deadline
from chanceopt.errors import InputError
from chanceopt.problem.scenario_problem import Problem

# The shares of the scenarios that the search's time could draw and test, to train and to test on.
# A search passes over its scenarios many times.
_TRAINING_SHARE = 1 / 15
_HOLDOUT_SHARE = 1 / 2


@dataclass(frozen=True)
class Sizes:
    """What the caller asked for. None leaves a size to the planner."""

    method: str
    n_scenarios: int | None
    n_holdout: int | None
    spacing: int | str | None


@dataclass(frozen=True)
class Shares:
    """The training scenarios, and the held-out ones.

    ``held_out(n, points)`` yields n of those, on which to test the points. Getting each of them
    takes ``seconds_to_draw``, which is only measured under a time limit.
    """

    design: Design
    training: Problem
    held_out: Callable[[int, np.ndarray], Iterator[Chunk]] = field(default=lambda *_: iter(()))
    spacing: int | None = None
    warnings: tuple[str, ...] = ()
    seconds_to_draw: float = 0.0


def share_table(table: Problem, planner: Planner, sizes: Sizes, rng: np.random.Generator) -> Shares:
    """Split a table at random, or in order if it is a series."""
    n_rows, samples, spacing = table.n_scenarios, table.rows.table, sizes.spacing
    n_seen = 0
    if spacing == "auto":
        # Only rows that a spaced test leaves for training may choose its spacing.
        n_seen = sizes.n_scenarios or n_rows // 4
        if (spacing := dependence.auto_spacing(samples[:n_seen])) == 1:
            spacing = None
    if isinstance(spacing, int):
        _refuse_sorted(samples)
        design = planner.for_series(n_rows, spacing, sizes.n_scenarios, sizes.n_holdout, n_seen)
        training = rng.permutation(design.n_scenarios)
        held = n_rows - 1 - spacing * np.arange(design.n_holdout)
        found = dependence.examine_spaced(samples, spacing)
    else:
        design = planner.for_table(sizes.method, n_rows, sizes.n_scenarios, sizes.n_holdout)
        found = dependence.examine(samples, is_series=sizes.spacing is not None)
        if design.n_scenarios == n_rows:
            return Shares(design, table, warnings=(found.message,) if found else ())
        # At random, since a table may be sorted.
        order = rng.permutation(n_rows)
        training = order[: design.n_scenarios]
        held = order[design.n_scenarios :][: design.n_holdout]

    def held_out(n: int, _: np.ndarray) -> Iterator[Chunk]:
        size = chunk_size(table)
        # Sorted for speed, but only once they are chosen.
        chosen = np.sort(held[:n])
        return (partial(table.take, chosen[i : i + size]) for i in range(0, n, size))

    warnings = (found.message,) if found else ()
    return Shares(design, table.take(training), held_out, spacing or None, warnings)  # type: ignore[arg-type]


def share_sampler(
    sampler: CheckedSampler,
    planner: Planner,
    sizes: Sizes,
    rngs: tuple[np.random.Generator, np.random.Generator],
    deadline: Deadline,
) -> Shares:
    """Draw the training scenarios now, and the held-out ones when they are needed."""
    design = planner.for_sampler(sizes.method, sizes.n_scenarios, sizes.n_holdout)
    pace = 0.0
    if np.isfinite(deadline.left()):
        # The trial's scenarios are thrown away.
        trial = partial(sampler.draw, np.random.default_rng(2))
        pace = seconds_each(trial, chunk_size(sampler.example), deadline)
        design = _in_time(planner, sizes, design, pace + guess_seconds(sampler.example), deadline)
    # Removal keeps to one stream of numbers, so that a seed gives the answer it always gave.
    may_split = sizes.method == SEARCHED
    held_out = partial(sampler.draws, rngs[1], may_split=may_split)
    n_drawn = design.n_scenarios + design.n_holdout
    # Sizes that were cut to fit a time limit leave little room for more draws.
    doubt = compare_calls(sampler, n_drawn // 4 if deadline.was_short else n_drawn, rngs[0])
    training = sampler.draw(rngs[0], design.n_scenarios)
    return Shares(
        design, training, held_out, warnings=(doubt,) if doubt else (), seconds_to_draw=pace
    )


def _in_time(
    planner: Planner, sizes: Sizes, design: Design, pace: float, deadline: Deadline
) -> Design:
    """Cut the sizes to what ``pace`` seconds a scenario allow. A given n_scenarios stays."""
    affordable = max(deadline.left(), 0) / pace
    fewest = planner.needed(sizes.method)
    most_trained = max(int(_TRAINING_SHARE * affordable), fewest)
    n_scenarios = sizes.n_scenarios or min(design.n_scenarios, most_trained)
    n_holdout = min(design.n_holdout, max(int(_HOLDOUT_SHARE * affordable), AMPLE * fewest))
    deadline.was_short |= (n_scenarios, n_holdout) != (design.n_scenarios, design.n_holdout)
    return planner.for_sampler(sizes.method, n_scenarios, n_holdout or None)


def _refuse_sorted(samples: np.ndarray) -> None:
    steps = np.diff(samples[:: 1 + len(samples) // 2000], axis=0)
    rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    if ((np.minimum(rises, falls) == 0) & (rises + falls > 0)).any() and len(samples) > 30:
        raise InputError(
            "A column of the table only rises or only falls, so later rows are no fair test of "
            "earlier ones. Drop spacing if the table was sorted, or else take the trend out."
        )
