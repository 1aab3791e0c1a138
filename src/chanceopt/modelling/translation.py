"""A model as a ScenarioProblem, and a solution of that as values of the model's variables."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from chanceopt.errors import ChanceOptWarning, InputError
from chanceopt.modelling.forms import ONE, Forms
from chanceopt.modelling.model import NOT_CONVEX, SQUARES, Model, Origin, Rows
from chanceopt.modelling.rules import Rules, for_every_outcome
from chanceopt.modelling.samples import ParameterSamples
from chanceopt.modelling.terms import Multipliers, Terms
from chanceopt.problem.convex import ConvexPart
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.names import Names
from chanceopt.problem.scenario_problem import ScenarioProblem

OBJECTIVE = Origin("The objective")
# A group's members, as (what a message calls it, its id).
Members = Sequence[tuple[str, int]]


class Translation:
    """The problem's variables are the user's, a bound on each certain term, and the rules' slopes.

    Attributes
    ----------
    problem : ScenarioProblem
        It has the scenarios of ``samples.table``.
    meanings : Forms
        Each column of the model, in the problem's variables and the factors.
    uncertain, equalities, epigraphs : Rows
        In those too: the chance constraint, the equalities as stated, and the rows that bound the
        certain maxima and minima of the constraints.
    is_term : ndarray of bool
        Which of the problem's variables bound a term.
    """

    def __init__(
        self,
        model: Model,
        samples: ParameterSamples,
        groups: Mapping[Any, Members] | str | None = None,
        solver: str | None = None,
        probabilities: Any = None,
        needs_mean: bool = False,
    ) -> None:
        self.model, self._solver, self._probabilities = model, solver, probabilities
        self._n_factors = n_factors = len(samples.names)
        if not model.variables:
            raise InputError("The model has no variable, so there is nothing to decide.")
        _require_use(model, samples)
        self._rules = rules = Rules(model, samples.names)
        self._terms = terms = Terms(model, rules.adapts)
        self._kept = np.flatnonzero(~terms.is_uncertain & ~terms.in_hessian)
        self.meanings = rules.meanings(self._kept)
        self._n = len(self._kept) + len(rules.columns)
        self.is_term = np.pad(self._kept >= len(model.variables), (0, len(rules.columns)))

        stated = terms.written_out(_finite(model.rows(model.inequalities)))
        epigraphs, pieces = terms.epigraphs(in_objective=False)
        rows = _finite(Rows.stacked([stated, rules.bounds(rules.adapts)]))
        self.epigraphs = rules.applied(_finite(epigraphs), self.meanings)
        self._multipliers = Multipliers(Rows.stacked([stated, pieces]), terms.signs, n_factors)
        self._multipliers.check(samples.table)
        rows = rules.applied(rows, self.meanings)
        is_uncertain = rows.forms.having(rows.forms.factors != ONE)
        self.uncertain = rows[is_uncertain]
        self._stated = rows[~is_uncertain]
        self._certain = Rows.stacked([self._stated, self.epigraphs])
        # A bound that is left slack would count as violations that the user's model doesn't have.
        self.has_slack_terms = bool(self.uncertain.forms.on(self.is_term).any())

        equalities = model.rows(model.equalities)
        equalities.refuse(~np.isfinite(equalities.forms.values), _NOT_FINITE)
        equalities.refuse(equalities.forms.on(terms.signs != 0), _CURVED_EQUALITY)
        self.equalities = rules.applied(equalities, self.meanings)
        self._equalities = for_every_outcome(self.equalities, samples.names)
        if not is_uncertain.any():
            raise InputError(
                "No inequality of the model depends on an uncertain parameter, so there is no "
                "chance constraint. Check uncertain, or solve the model as it is."
            )
        self._groups = _groups(groups, self.uncertain, model)
        shape = len(self.uncertain.forms), self._n
        self._rows = FactorRows.from_entries(shape, *self.uncertain.forms.entries, samples.table)

        objective = model.rows([(model.objective, OBJECTIVE, "")])
        objective.refuse(~np.isfinite(objective.forms.values), _NOT_FINITE)
        cost = Rows(
            objective.forms.times(np.array([-1 if model.maximize else 1])), [OBJECTIVE], [""]
        )
        epigraphs, pieces = terms.epigraphs(in_objective=True)
        self._nominal = _finite(epigraphs)
        self._cost_multipliers = Multipliers(Rows.stacked([cost, pieces]), terms.signs, n_factors)
        self.mean: np.ndarray | None = None
        if self._objective_varies() or needs_mean:
            unsettled = self._problem(np.zeros(self._n_factors), with_objective=False)
            self.problem = unsettled.replace(at_mean=self._at_mean)
        else:
            self.problem = self._problem(np.zeros(self._n_factors))

    def with_samples(self, table: np.ndarray) -> ScenarioProblem:
        self._multipliers.check(table)
        return self.problem.with_rows(self._rows.with_samples(table))

    def columns(self, x: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """Return the model's columns in one outcome, with every term at its true value."""
        return self._terms.exact(self.meanings.value(x, outcome), outcome)

    def tightened(self, x: np.ndarray) -> np.ndarray:
        """Return the point with each bound on a term lowered to the term."""
        tight = x.copy()
        if self.is_term.any():
            mean = np.zeros(self._n_factors) if self.mean is None else self.mean
            places = np.flatnonzero(self.is_term)
            tight[places] = self.columns(x, mean)[self._kept[places]]
        return tight

    def rounded(self, x: np.ndarray, rounding: Callable[[np.ndarray], Any]) -> np.ndarray:
        """Return the point after the user's rounding of the variables' values."""
        n = len(self.model.variables)
        values = x[:n] if self.mean is None else self.meanings[:n].value(x, self.mean)
        rounded = np.asarray(rounding(values.copy()), dtype=float)
        if rounded.shape != (n,) or not np.isfinite(rounded).all():
            raise InputError(f"rounding must return {n} finite numbers, one a variable.")
        adapts = self._rules.adapts[:n]
        changed = np.flatnonzero(adapts & (rounded != values))
        if len(changed):
            raise self.model.variables[changed[0]].refusal(
                "adapts, so it has no one value for rounding to change. Return its entry as it "
                "came, or take it out of adapt."
            )
        return np.concatenate([np.where(adapts, x[:n], rounded), x[n:]])

    def certain_statements(self) -> Rows:
        """Return the inequalities and bounds of the user's that are in no chance constraint."""
        bounds = self._rules.bounds(~self._rules.adapts)
        return Rows.stacked([self._stated, self._rules.applied(bounds, self.meanings)])

    def cone_inputs(self) -> Rows:
        """Return the affine parts of the constraints that only CVXPY can state."""
        cones = [curve for curve in self.model.curves if not len(curve.columns)]
        inputs = [(form, cone.origin, "") for cone in cones for form in cone.inputs]
        return self._rules.applied(self.model.rows(inputs), self.meanings)

    def convex_part(self, mean: np.ndarray) -> ConvexPart | None:
        if not self._terms.need_cvxpy:
            return None
        lift = self.meanings.at(mean, self._n)[0]
        return ConvexPart(self._terms.convex(lift, mean), self._solver)

    def _objective_varies(self) -> bool:
        model, terms = self.model, self._terms

        def varies(rows: Sequence[int]) -> bool:
            forms = model.forms[np.array(rows, dtype=np.int64)]
            return bool(((forms.factors != ONE) | forms.on(self._rules.adapts)).any())

        own = [term for term in model.terms if term.in_objective]
        squared = [piece for term in own if term.kind == SQUARES for piece in term.pieces]
        bent = [piece for term in own if term.kind != SQUARES for piece in term.pieces]
        for curve in model.curves:
            bent += curve.inputs.tolist() if terms.in_objective[curve.columns].any() else []
        # A square's mean exceeds its value at the mean by a variance, which only a rule can change.
        forms = model.forms[np.array(squared, dtype=np.int64)]
        if varies(bent) or forms.on(self._rules.adapts).any():
            warnings.warn(
                "The objective has an uncertain quantity inside abs, max or another nonlinear "
                "function, or squares a variable that adapts. It is taken at the mean outcome, "
                "which is not its expected value. To limit it in most outcomes, bound it by a "
                "variable in a constraint.",
                ChanceOptWarning,
                stacklevel=5,
            )
        return varies([model.objective, *squared, *bent])

    def _at_mean(self, mean: np.ndarray) -> ScenarioProblem:
        self._cost_multipliers.check(mean[None])
        if self.mean is None:
            self.mean = mean
        return self._problem(mean)

    def _problem(self, mean: np.ndarray, with_objective: bool = True) -> ScenarioProblem:
        model, n = self.model, self._n
        lift = self.meanings.at(mean, n)[0]
        certain, limits = self._certain.forms.at(mean, n)
        nominal, nominal_limits = self._nominal.forms.at(mean, model.n_columns)
        equalities, targets = self._equalities.forms.at(mean, n)
        c, offset, quadratic = np.zeros(n), 0.0, None
        if with_objective:
            c, offset, quadratic = self._objective(lift, mean)
        bounds = np.tile([-np.inf, np.inf], (n, 1))
        fixed = np.flatnonzero(~self._rules.adapts[: len(model.variables)])
        bounds[fixed] = np.column_stack([model.lower, model.upper])[fixed]
        columns = [origin.name for origin in model.variables]
        columns += [f"a term of {term.origin.name}" for term in model.terms]
        problem = ScenarioProblem(
            c,
            self._rows,
            None,
            model.maximize,
            sparse.vstack([certain, nominal @ lift], format="csr"),
            -np.concatenate([limits, nominal_limits]),
            equalities,
            -targets,
            bounds,
            offset=offset,
            names=Names(
                (*(columns[column] for column in self._kept), *self._rules.names()),
                self._certain.names + self._nominal.names,
                self._equalities.names,
                self.uncertain.names,
            ),
            integrality=np.pad(model.is_integer, (0, n - len(model.variables))),
            groups=self._groups,
            probabilities=self._probabilities,
            quadratic=quadratic,
        )
        return problem.replace(convex=self.convex_part(mean))

    def _objective(self, lift: sparse.csr_array, mean: np.ndarray) -> tuple[Any, float, Any]:
        model = self.model
        matrix, constant = model.forms[np.array([model.objective])].at(mean, model.n_columns)
        costs = matrix.toarray().ravel()
        bases, owners = self._terms.squares(self._terms.in_hessian)
        roots, shifts = bases.at(mean, model.n_columns)
        roots, weights = roots @ lift, costs[owners]
        c = costs @ lift + 2 * (weights * shifts) @ roots
        quadratic = 2 * roots.T @ roots.multiply(weights[:, None]) if len(owners) else None
        return c, constant[0] + weights @ shifts**2, quadratic


_NOT_FINITE = "has a NaN or an infinite number. Replace it, or drop the constraint."
_CURVED_EQUALITY = f"is an equality with a nonlinear term, so it {NOT_CONVEX}"


def _finite(rows: Rows) -> Rows:
    """Drop the rows whose limit is infinite, and refuse any other number that is not finite."""
    forms: Forms = rows.forms
    is_open = (forms.columns == ONE) & (forms.factors == ONE) & (forms.values == -np.inf)
    rows.refuse(~np.isfinite(forms.values) & ~is_open, _NOT_FINITE)
    return rows[~forms.having(is_open)] if is_open.any() else rows


def _require_use(model: Model, samples: ParameterSamples) -> None:
    is_used = np.bincount(model.forms.factors + 1, minlength=len(samples.names) + 1)[1:] > 0
    start = 0
    for parameter in samples.parameters:
        start, first = start + len(parameter.names), start
        if not is_used[first:start].any():
            raise InputError(
                f"Nothing in the model depends on the uncertain parameter {parameter.name}. "
                "Write the constraints with the parameter itself, not with its value, or take it "
                "out of uncertain."
            )


def _groups(given: Mapping[Any, Members] | str | None, rows: Rows, model: Model) -> Any:
    if given is None:
        return None
    found: dict[Any, list[int]] = {}
    if isinstance(given, str):
        names: dict[tuple[str, tuple[int, ...]], str] = {}
        for row, (name, owners, _) in enumerate(rows.origins):
            # Two constraints may carry one label.
            unique = name if name not in found else f"{name} ({row})"
            found.setdefault(names.setdefault((name, owners), unique), []).append(row)
        return found
    owned: dict[int, list[int]] = {}
    stated = [row[1] for row in model.inequalities + model.equalities]
    for origin in (*model.variables, *stated, *(curve.origin for curve in model.curves)):
        owned.update((owner, []) for owner in origin.owners)
    for row, origin in enumerate(rows.origins):
        for owner in origin.owners:
            owned[owner].append(row)
    for name, members in given.items():
        for member in (member for member, owner in members if owner not in owned):
            raise InputError(
                f"The group {name!r} lists {member}, which is not in the model. List the very "
                "objects that the model was built from."
            )
        found[name] = sorted({row for _, owner in members for row in owned[owner]})
        if not found[name]:
            raise InputError(
                f"The group {name!r} has no uncertain inequality, so it has no risk. Drop it."
            )
    return found
