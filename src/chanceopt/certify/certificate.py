"""What is guaranteed about a solution, by which method, and on which assumptions."""

from dataclasses import asdict, dataclass
from typing import Any

SAMPLING = (
    "The scenarios are independent draws from one distribution, and the risk is measured under "
    "that distribution."
)
ONE_RUN = "This is one run: the best of R runs holds with R times this beta."
ASSUMPTIONS = {
    "apriori": (
        SAMPLING,
        "The objective and the deterministic constraints were not estimated from the scenarios.",
        ONE_RUN,
    ),
    "holdout": (
        SAMPLING,
        "The held-out scenarios had no part in building the problem or the solution.",
        ONE_RUN,
    ),
    "exact": ("The scenarios, with their probabilities, are all that can happen.",),
}
SPACED = (
    "The rows are a series whose distribution does not change, rows {} apart are independent, and "
    "the risk is that of a row far from those seen."
)


@dataclass(frozen=True)
class Certificate:
    """With confidence ``1 - beta``, the solution's violation probability is at most ``risk``.

    Attributes
    ----------
    risk : float, or dict by group
    beta : float
        For all groups together, and 0 if the method is "exact".
    method : {"apriori", "holdout", "exact"}
    assumptions : tuple of str
    n_scenarios, n_violated : int
        The scenarios that the solution was optimised on, and how many of them it violates.
    dim : int or None
        The d that entered the a-priori bound.
    n_holdout, n_holdout_violated : int or None
        The scenarios that the solution was tested on, and how many of them it violates. With
        several groups, that is the most in any one.
    violation : float, dict by group, or None
        The share of the held-out scenarios that it violates, or the exact probability.
    spacing : int or None
        How far apart the held-out rows are, if they were taken in order.
    stopped_early : bool
        Whether the time limit cut the work short. The guarantee holds all the same.
    warnings : tuple of str
        Evidence in the scenarios that an assumption is false.
    optimal : bool
        Whether it is proven that no solution within the risk is better, to a gap of 1e-6 of the
        cost, without its constant and in the solver's units. Only the method "exact" proves that.
    """

    risk: Any
    beta: float
    method: str
    assumptions: tuple[str, ...]
    n_scenarios: int
    n_violated: int
    dim: int | None = None
    n_holdout: int | None = None
    n_holdout_violated: int | None = None
    violation: Any = None
    spacing: int | None = None
    stopped_early: bool = False
    warnings: tuple[str, ...] = ()
    optimal: bool = False

    @property
    def groups(self) -> tuple[Any, ...]:
        """The names of the separate chance constraints; none if all rows hold jointly."""
        return tuple(self.risk) if isinstance(self.risk, dict) else ()

    @property
    def statement(self) -> str:
        """The guarantee in one sentence, and then any reasons to doubt it."""
        claim = f"solution breaks {self._what()} (by {self._evidence()})."
        start = "The" if self.method == "exact" else f"With confidence 1 - {self.beta:.12g}, the"
        late = ["The time limit stopped the search early."] * self.stopped_early
        if self.method == "exact":
            claim += " It is proven optimal." if self.optimal else " A better one may exist."
        return " ".join([start, claim, *late, *(f"Warning: {text}" for text in self.warnings)])

    def to_dict(self) -> dict[str, Any]:
        """Return the certificate as plain data for JSON."""
        data = {**asdict(self), "assumptions": [*self.assumptions], "warnings": [*self.warnings]}
        if self.method != "exact":
            del data["optimal"]
        for key in ("risk", "violation") if self.groups else ():
            data[key] = {str(name): value for name, value in data[key].items()}
        return data

    def _what(self) -> str:
        if not self.groups:
            return f"an uncertain constraint with probability at most {_percent(self.risk)}"
        risks, each = set(self.risk.values()), f"each of {len(self.groups):,} groups of constraints"
        if len(risks) == 1:
            return f"{each} with probability at most {_percent(*risks)}"
        shown = [f"{name} {_percent(risk)}" for name, risk in self.risk.items()]
        more = ", ..." * (len(shown) > 6)
        return f"{each} with probability at most its risk: {', '.join(shown[:6])}{more}"

    def _evidence(self) -> str:
        if self.method == "exact":
            return f"the probabilities of its {self.n_scenarios:,} scenarios"
        if self.method == "apriori":
            counts = f"{self.n_violated:,} of {self.n_scenarios:,}"
            return f"the a-priori bound; it violates {counts} scenarios"
        who = "no group fails in more than" if self.groups else "it violates"
        counts = f"{self.n_holdout_violated:,} of {self.n_holdout:,}"
        apart = f", {self.spacing:,} rows apart" if (self.spacing or 1) > 1 else ""
        return f"a holdout test; {who} {counts} held-out scenarios{apart}"


def _percent(share: float) -> str:
    return f"{100 * share:.12g}%"
