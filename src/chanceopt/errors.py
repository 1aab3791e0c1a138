"""The errors and the warning that the library raises."""


class ChanceOptError(Exception):
    """The base of every error that chanceopt raises on purpose."""


class InputError(ChanceOptError, ValueError):
    """An argument or a file cannot be used as given."""


class TooFewScenariosError(InputError):
    """The scenarios at hand cannot certify the risk that was asked for.

    ``needed`` scenarios would do; these could certify ``certifiable_risk`` (1 means nothing).
    """

    def __init__(self, message: str, needed: int = 0, certifiable_risk: float = 1.0) -> None:
        super().__init__(message)
        self.needed = needed
        self.certifiable_risk = certifiable_risk


class InfeasibleError(ChanceOptError):
    """No point meets all the constraints, or none was found that does.

    ``constraints`` names the deterministic rows and bounds in one conflict, and ``scenarios``
    holds the indices of the scenarios in it: none, if the problem is infeasible without them.

    If ``proven`` is false, a point may exist but none was found. ``least_violation`` is then the
    least share of scenarios that any point tried has violated, or NaN if none was tried.
    A table with probabilities has one beside a proof too, and ``scenarios`` are then that point's.
    """

    def __init__(
        self,
        message: str,
        constraints: tuple[str, ...] = (),
        scenarios: tuple[int, ...] = (),
        least_violation: float | None = None,
    ) -> None:
        super().__init__(message)
        self.constraints = constraints
        self.scenarios = scenarios
        self.least_violation = least_violation
        self.proven = least_violation is None


class UnboundedError(ChanceOptError):
    """The objective can improve without limit."""


class SolverError(ChanceOptError):
    """No answer was found that passes the checks."""


class ChanceOptWarning(UserWarning):
    """The call went through, but the user should know something about it."""


class Caution(ChanceOptWarning):
    """A notice that the input is probably wrong, and the answer with it."""
