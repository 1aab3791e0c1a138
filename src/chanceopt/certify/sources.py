"""Sharing out a table or a sampler between the searches and the test."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from chanceopt.certify import dependence
from chanceopt.certify.calls import compare_calls
from chanceopt.certify.design import Design, Planner
from chanceopt.certify.sampling import CheckedSampler, Chunk, chunk_size
from chanceopt.engines.deadline import Deadline
from chanceopt.errors import InputError
from chanceopt.problem.scenario_problem import Problem


@dataclass(frozen=True)
class Sizes:
    """What the caller asked for. None leaves a size to the planner."""

    method: str
    n_scenarios: int | None
    n_holdout: int | None
    spacing: int | str | None


@dataclass(frozen=True)
class Shares:
    """The training scenarios, and a function of points that yields the held-out ones."""

    design: Design
    training: Problem
    held_out: Callable[[np.ndarray], Iterator[Chunk]] = field(default=lambda _: iter(()))
    spacing: int | None = None
    warnings: tuple[str, ...] = ()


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
        held = n_rows - 1 - spacing * np.arange(design.n_holdout)[::-1]
        found = dependence.examine_spaced(samples, spacing)
    else:
        design = planner.for_table(sizes.method, n_rows, sizes.n_scenarios, sizes.n_holdout)
        found = dependence.examine(samples, is_series=sizes.spacing is not None)
        if design.n_scenarios == n_rows:
            return Shares(design, table, warnings=(found.message,) if found else ())
        # At random, since a table may be sorted.
        order = rng.permutation(n_rows)
        training = order[: design.n_scenarios]
        held = np.sort(order[design.n_scenarios :][: design.n_holdout])

    def held_out(_: np.ndarray) -> Iterator[Chunk]:
        size = chunk_size(table)
        return (partial(table.take, held[i : i + size]) for i in range(0, len(held), size))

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
    if np.isfinite(deadline.left()):
        design = _in_time(sampler, planner, sizes, design, deadline)
    # Removal keeps to one stream of numbers, so that a seed gives the answer it always gave.
    may_split = sizes.method == "searched"
    held_out = partial(sampler.draws, rngs[1], design.n_holdout, may_split=may_split)
    n_drawn = design.n_scenarios + design.n_holdout
    # Sizes that were cut to fit a time limit leave little room for more draws.
    doubt = compare_calls(sampler, n_drawn // 4 if deadline.was_short else n_drawn, rngs[0])
    training = sampler.draw(rngs[0], design.n_scenarios)
    return Shares(design, training, held_out, warnings=(doubt,) if doubt else ())


def _in_time(
    sampler: CheckedSampler, planner: Planner, sizes: Sizes, design: Design, deadline: Deadline
) -> Design:
    """Cut the sizes that were left open, by a trial whose scenarios are then thrown away."""
    size, seconds = 128, 0.0
    while seconds < deadline.left() / 100 and size < min(chunk_size(sampler.example), 2**15):
        size, start = 4 * size, time.monotonic()
        sampler.draw(np.random.default_rng(2), size)
        seconds = time.monotonic() - start
    # Judging a scenario takes a few times as long as drawing a quick one.
    each = seconds / size + 4e-8 * max(sampler.example.rows.n_joint, 4)
    affordable, fewest = max(deadline.left(), 0) / each, planner.needed(sizes.method)
    n_scenarios = sizes.n_scenarios or min(design.n_scenarios, max(int(affordable / 15), fewest))
    n_holdout = sizes.n_holdout or min(design.n_holdout, max(int(affordable / 2), 4 * fewest))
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
