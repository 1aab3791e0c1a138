"""The HiGHS engine: warm-started, with scenario rows added as they are violated."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from chanceopt.engines.highs.linear_program import TOLERANCE, Status
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.removal.highs import rules
from chanceopt.removal.highs.diagnosis import descent_ray, infeasible_error, unbounded_error
from chanceopt.removal.highs.nearby_rows import Pool
from chanceopt.removal.highs.relaxation import Relaxation
from chanceopt.removal.ledger import GREEDY, KEPT, ON_TRIAL, PRICED, Ledger, Optimum
from chanceopt.removal.row_distances import Reach
from chanceopt.removal.standard_form import TIED, StandardForm

# Rows kept beyond the basis when the model is shrunk, and rows gathered before it is again.
SPARE_ROWS = 30
GROWTH = 15
# Violated rows added at a time.
BATCH = 16


class HighsEngine:
    """An `Engine` for sparse problems of any size. It also explains a missing optimum."""

    def __init__(self, form: StandardForm, reach: Reach, ledger: Ledger) -> None:
        self._form, self._reach, self._ledger = form, reach, ledger
        self._model = Relaxation(form, ledger)
        self._pool = Pool(reach, ledger.status, ledger.group_ties)
        self._n_trying, self._shrink_at = 0, 0
        self._y = np.zeros(len(form.cost))
        self._optimum: Optimum | None = None
        self._settle()

    def remove(self, until: int, budget: int) -> None:
        ledger, rows = self._ledger, self._form.rows
        while ledger.n_out[0] < until:
            n_left = budget - ledger.n_out[0]
            candidates = rules.list_candidates(rows, self._binding, self._y, ledger, n_left)
            if not candidates:
                break
            if len(self._model.numbers) > self._shrink_at and not self._model.rhs_rows.are_all:
                self._shrink()
            if ledger.rule == GREEDY:
                chosen = self._remove_best(candidates)
            else:
                chosen = self._remove_drawn(candidates)
            rules.record(ledger, chosen.members, self._cost)

    def restore(self) -> None:
        was_off, is_off = self._model.is_off.copy(), self._ledger.status != KEPT
        self._model.switch(np.flatnonzero(was_off & ~is_off).tolist(), on=True)
        self._model.switch(np.flatnonzero(is_off & ~was_off).tolist(), on=False)
        self._pool.forget()
        self._settle()

    def optimum(self) -> Optimum:
        if self._optimum is None:
            self._optimum = self._model.optimum()
        return self._optimum

    def _is_kept(self) -> np.ndarray:
        return self._ledger.status[self._model.numbers // self._form.rows.n_joint] == KEPT

    def _shrink(self) -> None:
        # Breaking a tie leaves the program unsolved.
        self._model.program.solve()
        self._model.shrink(self._is_kept(), SPARE_ROWS)
        self._shrink_at = len(self._model.numbers) + GROWTH + len(self._form.rhs) // 4

    def _remove_drawn(self, candidates: list[rules.Candidate]) -> rules.Candidate:
        ledger, n_joint, joint_row = self._ledger, self._form.rows.n_joint, -1
        if ledger.rule == PRICED:
            numbers, row_duals = self._duals
            duals = np.bincount(numbers % n_joint, row_duals, n_joint)
            joint_row = rules.best_joint_row(candidates, duals, ledger)
        chosen = rules.draw_candidate(candidates, joint_row, ledger)
        gain = self._solve_without(chosen, self._cost)
        if joint_row >= 0:
            rules.learn_gap(ledger, joint_row, len(chosen.members), gain / duals[joint_row])
        return chosen

    def _remove_best(self, candidates: list[rules.Candidate]) -> rules.Candidate:
        before, (numbers, duals) = self._cost, self._duals
        n_rhs_rows = len(self._model.ranks)
        active = set(
            (numbers[n_rhs_rows:][duals[n_rhs_rows:] > 0] // self._form.rows.n_joint).tolist()
        )
        bounds = self._gain_bounds(candidates, duals[:n_rhs_rows])
        gains = [
            bound if active.isdisjoint(candidate.members) else self._try(candidate, before)
            for candidate, bound in zip(candidates, bounds, strict=True)
        ]
        tied = TIED * max(1.0, abs(before))
        while True:
            best = rules.first_best(gains, tied)
            hoped, gains[best] = gains[best], self._solve_without(candidates[best], before)
            # Fewer rows can only flatter a trial, so a loser there also loses on the full problem.
            if gains[best] > hoped - tied / 8 or rules.first_best(gains, tied) == best:
                return candidates[best]
            self._model.switch(candidates[best].members, on=True)

    def _gain_bounds(self, candidates: list[rules.Candidate], duals: np.ndarray) -> list[float]:
        """Return the most that each can gain per scenario in the `RhsRows`, by weak duality."""
        model, rhs_rows = self._model, self._model.rhs_rows
        if not duals.any():
            return [0.0] * len(candidates)
        limits, is_off = rhs_rows.limits_at(model.ranks), model.is_off

        def worth(ranks: np.ndarray) -> np.ndarray:
            return duals * (rhs_rows.limits_at(ranks) - limits)

        def of_group(members: list[int]) -> float:
            is_off[members] = True
            gain = worth(rhs_rows.first_kept(is_off, model.ranks)).sum()
            is_off[members] = False
            return float(gain) / len(members)

        tightest = rhs_rows.numbers(model.ranks) // self._form.rows.n_joint
        next_ranks = rhs_rows.first_kept(is_off, model.ranks + 1)
        alone: dict[int, float] = defaultdict(float)
        for scenario, gain in zip(tightest.tolist(), worth(next_ranks).tolist(), strict=True):
            alone[scenario] += gain
        return [of_group(m) if len(m) > 1 else alone[m[0]] for m, _ in candidates]

    def _try(self, candidate: rules.Candidate, before: float) -> float:
        """Return the gain per scenario on the rows that the model holds."""
        program = self._model.program
        self._model.switch(candidate.members, on=False)
        gain = before - program.cost() if program.solve() == Status.kOptimal else np.inf
        self._model.switch(candidate.members, on=True)
        return gain / len(candidate.members)

    def _solve_without(self, candidate: rules.Candidate, before: float) -> float:
        """Return the gain per scenario on the full problem, and leave the rows switched off."""
        self._model.switch(candidate.members, on=False)
        self._ledger.status[candidate.members], self._n_trying = ON_TRIAL, len(candidate.members)
        try:
            self._settle()
        finally:
            self._ledger.status[candidate.members], self._n_trying = KEPT, 0
        return (before - self._cost) / len(candidate.members)

    def _settle(self) -> None:
        """Reach the optimum over all kept scenarios."""
        model = self._model
        while True:
            if model.program.solve() == Status.kOptimal:
                if not len(missing := self._read()):
                    return
            else:
                missing = self._blocking_rows()
            model.add(missing)

    def _read(self) -> np.ndarray:
        """Take note of the model's optimum, and return rows that it lacks and violates."""
        model, rhs_rows, none = self._model, self._model.rhs_rows, np.zeros(0, dtype=np.int64)
        self._optimum = None
        if rhs_rows.are_all and (duals := model.row_duals()).min() > TOLERANCE:
            # Every row binds at every optimum, so the slow choice among them can wait.
            self._cost, self._duals = model.program.cost(), (model.numbers, duals)
            self._binding = rhs_rows.binding(
                rhs_rows.limits_at(model.ranks), model.is_off, model.ranks
            )
            return none
        self._y, _, numbers, duals = self.optimum()
        self._cost, self._duals = float(self._form.cost @ self._y), (numbers, duals)
        if rhs_rows.are_all:
            self._binding = rhs_rows.binding(
                self._form.rows.fixed @ self._y, model.is_off, model.ranks
            )
            return none
        missing, self._binding = self._pool.look(self._y, model.has_row, BATCH)
        return missing

    def _blocking_rows(self) -> np.ndarray:
        """Return rows that close the model's open direction, or raise the error that applies."""
        form, ledger, numbers = self._form, self._ledger, self._model.numbers[self._is_kept()]
        ray = descent_ray(form, numbers)
        if ray is None:
            raise infeasible_error(form, numbers)
        slack = replace(form.rows, rhs=np.zeros((1, form.rows.n_joint))).slack(ray)
        slack[(ledger.status != KEPT)[:, None] | (form.rows.rhs >= NO_BOUND)] = 0
        slack.reshape(-1)[numbers] = 0
        worst = slack.argmin(axis=0) * form.rows.n_joint + np.arange(form.rows.n_joint)
        if len(worst := worst[slack.reshape(-1)[worst] < -TOLERANCE]):
            return worst
        # An open direction means nothing if no point is feasible, and this raises if none is.
        HighsEngine(replace(form, cost=np.zeros(len(form.cost))), self._reach, ledger)
        raise unbounded_error(form, ray, ledger.n_out[0] + self._n_trying)
