"""The choice of method and sample sizes. It sees sizes only, so it costs no confidence."""

import math
from dataclasses import dataclass

from chanceopt.errors import InputError, TooFewScenariosError
from chanceopt.problem.memory import usable_bytes
from chanceopt.problem.scenario_problem import Problem
from chanceopt.theory import apriori, holdout
from chanceopt.theory.binomial import first_true

# The holdout for the default searches. They can go beyond the worst scenario seen, so they need
# fewer to train on than removal does.
SEARCHED = "searched"
# What a sampler is asked for by default: about this many violated scenarios, at the stated risk.
_VIOLATIONS = {"apriori": 50_000, "holdout": 25_000, "test": 200_000, "sparse": 2_000}
# Training stays within this many scenarios, and this many numbers held at once.
_MOST_TRAINING = 10**6
_MOST_HELD = 4e7
# The test stays within this many scenarios, and this many numbers drawn,
_MOST_TESTED = 10**7
_MOST_DRAWN = 4e8
# unless it would see fewer violations than this, and so leave a tenth of the risk unused.
_FEWEST_VIOLATIONS = 2000
# What a caller may ask for. A solve holds each training number twice at least, and a larger
# holdout would take hours.
_BYTES_PER_NUMBER, _MOST_HELD_OUT = 16, 2 * 10**9
# Unless every possible sample is feasible, which no sample can show, the a-priori bound needs one
# dimension more than there are variables. docs/method.md has a problem that attains it.
_EXTRA_DIMENSION = 1
# The share of a table that the default searches train on: as a rule; for many groups, or with few
# rows for each thing to learn; and for right-hand sides alone, in a table with few violations.
_USUAL_SHARE = 0.27
_LARGE_SHARE = 0.35
_SMALL_SHARE = 0.17
_FEW_ROWS_EACH = 20
_FEW_VIOLATIONS = 200
# Things to learn are the variables, and the balance between up to so many rows. Each gets at most
# this share of the table, and all together at least that one.
_ROWS_TO_BALANCE = 4
_SHARE_EACH = 1 / 16
_LEAST_SHARE = 0.1


def training_size(n_violations: float, risk: float, width: int) -> int:
    """Return how many draws of ``width`` numbers show so many violations, if memory allows."""
    return round(min(n_violations / risk, _MOST_TRAINING, _MOST_HELD / width))


def holdout_size(n_violations: float, risk: float, most: float) -> int:
    """Return how many draws show so many violations, within ``most`` if that leaves enough."""
    return round(max(min(n_violations / risk, most), _FEWEST_VIOLATIONS / risk))


@dataclass(frozen=True)
class Design:
    """``allowed`` violations pass: among the scenarios a priori, or else among the holdout."""

    method: str
    n_scenarios: int
    n_holdout: int
    allowed: int


class Planner:
    """Designs the certificate for problems of one shape, and the least risk of their groups.

    A ``method`` here is `SEARCHED`, or one of removal's: "apriori", "holdout", or "auto" for the
    better of those two. A `Design` has the method that the certificate names.
    """

    def __init__(self, problem: Problem, risk: float, beta: float) -> None:
        self._problem, self._risk, self._beta = problem, risk, beta

    @property
    def dim(self) -> int:
        return self._problem.dim + _EXTRA_DIMENSION

    @property
    def _support(self) -> int:
        """How many scenarios can hold a solution in place. This guides, and certifies nothing."""
        return min(self.dim, self._problem.rows.width)

    def for_sampler(self, method: str, n_scenarios: int | None, n_holdout: int | None) -> Design:
        """Fill in the sizes that were left open. With scenarios for free, the holdout wins."""
        method = "holdout" if method == "auto" else method
        rows = self._problem.rows
        risk = self._risk
        # Factors are few to store, but each row is still work.
        width = max(rows.width, rows.n_joint)
        if n_scenarios is None and method == SEARCHED:
            # Each group's level is set by the training scenarios alone.
            wanted = _VIOLATIONS["holdout"] * min(len(self._problem.groups), 2)
            n_scenarios = max(training_size(wanted, risk, width), 100)
        if n_scenarios is None:
            from chanceopt.removal.pivot.engine import suits_kernel

            wanted = _VIOLATIONS[method if suits_kernel(self._problem) else "sparse"]
            n_scenarios = training_size(wanted, risk, width)
            needed = self.needed(method)
            if needed * width <= 10 * _MOST_HELD:
                n_scenarios = max(n_scenarios, 2 * needed)
            if n_scenarios < needed:
                raise TooFewScenariosError(
                    f"A risk of {risk:g} needs about {needed} scenarios in memory at once. Pass "
                    "that as n_scenarios if they fit, or raise the risk.",
                    needed,
                    self._least_risk(method, n_scenarios),
                )
        self._refuse_too_many(n_scenarios, n_holdout)
        if method == "apriori":
            return self.for_table(method, n_scenarios, None, None)
        if n_holdout is None:
            most = _MOST_DRAWN / (3 if method == SEARCHED else 1)
            n_holdout = holdout_size(_VIOLATIONS["test"], risk, min(_MOST_TESTED, most / width))
        return self._split_as_told(n_scenarios, n_holdout)

    def for_table(
        self, method: str, n_rows: int, n_scenarios: int | None, n_holdout: int | None
    ) -> Design:
        """Share out a fixed set of scenarios, by the method that allows the higher violation."""
        if (n_scenarios or 1) + (n_holdout or 0) > n_rows:
            raise InputError(
                f"n_scenarios and n_holdout ask for more than the {n_rows} scenarios that the "
                "problem has. Lower them, or leave them out."
            )
        if method == "apriori":
            n_rows = n_scenarios or n_rows
        elif n_holdout or (n_scenarios and (n_scenarios < n_rows or method == "holdout")):
            n_scenarios = n_scenarios or n_rows - (n_holdout or 0)
            return self._split_as_told(n_scenarios, n_holdout or n_rows - n_scenarios)
        if design := self._best(method, n_rows):
            return design
        raise self._too_few(method, n_rows)

    def for_series(
        self, n_rows: int, spacing: int, n_scenarios: int | None, n_holdout: int | None, n_seen: int
    ) -> Design:
        """Share out rows of which only every ``spacing``-th after ``n_seen`` can be held out."""
        fewest = holdout.fewest_scenarios(0, self._risk, self._beta)
        # The training rows need not be far apart, so they give way first.
        least_training = n_scenarios or max(n_rows // 10, n_seen, 1)
        n_most = max(n_rows - least_training, 0) // spacing
        if n_most < (n_holdout or fewest):
            needed = (n_holdout or fewest) * spacing
            testable = 0.75 if n_seen else 0.9
            needed = needed + n_scenarios if n_scenarios else math.ceil(needed / testable) + 1
            least = math.ceil(1e4 * (1 - self._beta ** (1 / n_most))) / 1e4 if n_most else 1.0
            raise TooFewScenariosError(
                f"With held-out rows {spacing} apart, a risk of {self._risk:g} with beta "
                f"{self._beta:g} needs at least {needed} rows, and the table has {n_rows}."
                + (f" These could certify a risk of {least:g}." if least < 1 else ""),
                needed,
                least,
            )
        usual = n_most if n_scenarios else max(fewest, (n_rows - max(n_rows // 4, 1)) // spacing)
        n_holdout = n_holdout or usual
        return self._split_as_told(n_scenarios or n_rows - n_holdout * spacing, n_holdout)

    def _refuse_too_many(self, n_scenarios: int, n_holdout: int | None) -> None:
        needed = n_scenarios * self._problem.rows.width * _BYTES_PER_NUMBER
        if needed > (usable := usable_bytes()):
            raise InputError(
                f"{n_scenarios:,} training scenarios need at least {needed / 1e9:,.1f} GB of "
                f"memory, and this process may use {usable / 1e9:,.1f} GB. Lower n_scenarios."
            )
        n_tested = n_holdout or holdout.fewest_scenarios(0, self._risk, self._beta)
        if n_tested > _MOST_HELD_OUT:
            raise InputError(
                f"A test on {n_tested:,} scenarios would take too long, and the limit is "
                f"{_MOST_HELD_OUT:,}. {'Lower n_holdout' if n_holdout else 'Raise the risk'}."
            )

    def _too_few(self, method: str, n_rows: int) -> TooFewScenariosError:
        needed, least_risk = self.needed(method), self._least_risk(method, n_rows)
        error = apriori.too_few(n_rows, self._risk, self._beta, needed, least_risk)
        least_beta = 1.1 * (1 - self._risk) ** (n_rows - max(1, n_rows // 30))
        if method != SEARCHED or least_beta > 0.2:
            return error
        also = f"At the same risk, they could certify a beta of {least_beta:.2g}."
        return TooFewScenariosError(f"{error} {also}", needed, least_risk)

    def needed(self, method: str) -> int:
        """Return the fewest scenarios with which the method can certify the risk."""
        return first_true(lambda n: self._is_enough(method, n), 1)

    def _least_risk(self, method: str, n_rows: int) -> float:
        def is_enough(step: int) -> bool:
            planner = Planner(self._problem, step / 10_000, self._beta)
            return step >= 10_000 or planner._is_enough(method, n_rows)

        return first_true(is_enough, 1) / 10_000

    def _is_enough(self, method: str, n_rows: int) -> bool:
        if method == SEARCHED:
            fewest = holdout.fewest_scenarios(0, self._risk, self._beta)
            return n_rows >= fewest + max(1, fewest // 30)
        failure = apriori.failure_probability(n_rows, 0, self.dim, self._risk)
        if method != "holdout" and failure <= self._beta:
            return True
        return method != "apriori" and self._split(n_rows) is not None

    def _best(self, method: str, n_rows: int) -> Design | None:
        if method == SEARCHED:
            return self._searched_split(n_rows) if self._is_enough(method, n_rows) else None
        split = self._split(n_rows) if method != "apriori" else None
        if method == "holdout" or not self._is_enough("apriori", n_rows):
            return split
        k = apriori.max_removals(n_rows, self.dim, self._risk, self._beta, summed=True)
        if split and split.allowed / split.n_holdout > (k + 1) / n_rows:
            return split
        return Design("apriori", n_rows, 0, k)

    def _searched_split(self, n_rows: int) -> Design:
        """Train on a share of the rows, and on those that would not raise the holdout's count."""
        rows = self._problem.rows
        n_groups = len(self._problem.groups)
        n_to_learn = min(self._problem.n_variables, rows.width)
        n_to_learn += min(rows.n_joint, _ROWS_TO_BALANCE) - 1
        share = _USUAL_SHARE
        if n_to_learn > n_rows / _FEW_ROWS_EACH or n_groups > 1:
            share = _LARGE_SHARE
        if rows.is_rhs_only.all() and n_groups == 1 and n_rows * self._risk < _FEW_VIOLATIONS:
            # A row's level is all that there is to learn.
            share = _SMALL_SHARE
        share = min(share, max(_LEAST_SHARE, _SHARE_EACH * n_to_learn), _MOST_TRAINING / n_rows)
        most = min(round((1 - share) * n_rows), n_rows - 1)
        allowed = max(0, holdout.max_violations(most, self._risk, self._beta))
        n_holdout = holdout.fewest_scenarios(allowed, self._risk, self._beta)
        return Design("holdout", n_rows - n_holdout, n_holdout, allowed)

    def _split(self, n_rows: int) -> Design | None:
        """Return a split in which the solution with nothing removed will very likely pass."""
        # Beyond a few hundred violations for each variable, more testing pays better.
        ample = math.ceil(200 * self._support / self._risk)
        n_scenarios = max(min(n_rows // 2, ample), min(n_rows // 3, _MOST_TRAINING), 1)
        n_holdout = n_rows - n_scenarios
        allowed = holdout.max_violations(n_holdout, self._risk, self._beta)
        likely = (math.sqrt(self._support) + 1.5) ** 2 * n_holdout / n_scenarios
        return Design("holdout", n_scenarios, n_holdout, allowed) if allowed >= likely else None

    def _split_as_told(self, n_scenarios: int, n_holdout: int) -> Design:
        allowed = holdout.max_violations(n_holdout, self._risk, self._beta)
        if allowed < 0:
            needed = holdout.fewest_scenarios(0, self._risk, self._beta)
            least = 1 - self._beta ** (1 / n_holdout) if n_holdout else 1.0
            error = apriori.too_few(n_holdout, self._risk, self._beta, needed, least)
            raise TooFewScenariosError(f"As a holdout, {error}", needed, least)
        return Design("holdout", n_scenarios, n_holdout, allowed)
