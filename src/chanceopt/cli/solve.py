"""``chanceopt solve``: a certified solution from a model file and a table of scenarios."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click

from chanceopt.cli.output import OUTPUT_FILE, check_not_an_input, echo_json, json_option
from chanceopt.cli.parameters import COUNT, PROBABILITY, SPACING, beta_option
from chanceopt.cli.reading import table_options
from chanceopt.errors import InputError, UnboundedError
from chanceopt.files.notices import notify


class _Group(NamedTuple):
    name: str
    patterns: list[str]
    risk: float


class _GroupType(click.ParamType):
    name = "NAME=PATTERN,...:RISK"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> _Group:
        parts = re.fullmatch(r"([^=]*[^=\s])\s*=(.*):(\s*[\d.,][^:\])]*)", value.strip())
        # A comma inside brackets belongs to a name, as in flow[a,b].
        found = re.findall(r"(?:\[[^\]]*\]|\([^)]*\)|[^,])+", parts[2]) if parts else []
        patterns = [pattern.strip() for pattern in found if pattern.strip()]
        if not parts or not patterns:
            self.fail(f"{value!r} is not {self.name}, as in 'floods=flood_*:1%'.", param, ctx)
        return _Group(parts[1], patterns, PROBABILITY.convert(parts[3], param, ctx))


@click.command()
@click.argument("model")
@click.option("--scenarios", metavar="FILE", required=True, help="The table of scenarios.")
@click.option(
    "--risk",
    type=PROBABILITY,
    help="The allowed chance that any uncertain row fails. Required, unless every such row is in "
    "a --group.",
)
@click.option("--each", is_flag=True, help="Allow each uncertain row the risk on its own.")
@click.option(
    "--group",
    "groups",
    type=_GroupType(),
    multiple=True,
    help="Rows that hold together at a risk of their own; * stands for any text. Repeatable.",
)
@click.option("--maximize", is_flag=True, help="Maximise, whatever the file says.")
@click.option("--minimize", is_flag=True, help="Minimise, whatever the file says.")
@beta_option
@click.option("--seed", type=COUNT, default=0, show_default=True, help="Fixes the random choices.")
@click.option(
    "--method",
    type=click.Choice(["auto", "holdout", "apriori"]),
    default="auto",
    help="The kind of certificate.  [default: auto]",
)
@click.option(
    "--search",
    type=click.Choice(["auto", "margins", "removal"]),
    default="auto",
    help="How solutions are looked for.  [default: auto]",
)
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SECONDS",
    help="End by then, reading included, with the best solution that was certified.",
)
@click.option(
    "--spacing",
    type=SPACING,
    metavar=SPACING.name,
    help="For a table that is a time series: count only rows K apart as independent.",
)
@click.option("--bound-beta", type=PROBABILITY, help="Also bound the optimum, at this beta.")
@json_option
@click.option("-o", "--output", type=OUTPUT_FILE, help="Also write the variables to this CSV file.")
@table_options
def solve(
    model: str,
    scenarios: str,
    risk: float | None,
    each: bool,
    groups: Sequence[_Group],
    maximize: bool,
    minimize: bool,
    as_json: bool,
    output: Path | None,
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Solve a model whose uncertain rows must hold with a stated probability.

    MODEL is an MPS or LP file, which may have integer variables and a convex quadratic objective.
    The table has a row for each independent scenario. Rows of the model that it does not touch
    always hold. Its columns are headed:

    \b
      VARIABLE                  the variable is an uncertain quantity, not a decision
      ROW:VARIABLE, ROW:rhs     a coefficient, a right-hand side
      NAME:lower, NAME:upper    one end of a range, or a variable's bound
      probability               the table is the whole distribution

    \b
    Examples:
      chanceopt solve blend.lp --scenarios samples.csv --risk 0.05
      chanceopt solve dam.mps --scenarios inflows.csv --risk 10% --group 'floods=flood_*:1%'
    """
    _check_options(risk, each, groups, maximize and minimize)
    from chanceopt.certify.timing import Stopwatch

    # Loading the libraries counts too.
    stopwatch = Stopwatch(options["time_limit"])
    import pandas as pd

    from chanceopt.certify.solve import solve as solve_to_risk
    from chanceopt.cli.solution import Solved
    from chanceopt.files.models.formats.reader import read_program
    from chanceopt.files.models.reader import build_problem
    from chanceopt.files.tables.reader import read_table
    from chanceopt.files.writing import write_csv

    check_not_an_input(output, [model, scenarios])
    program = read_program(model, reading["encoding"])
    sense_from = "default" if program.maximize is None else "file"
    if maximize or minimize:
        program, sense_from = replace(program, maximize=maximize), "option"
    patterns = {group.name: group.patterns for group in groups}
    problem = build_problem(program, read_table(scenarios, **reading), patterns, each)
    options["time_limit"] = stopwatch.time_limit()
    try:
        answer = solve_to_risk(problem, _risks(problem.groups.names, groups, risk), **options)
    except UnboundedError as error:
        if sense_from != "default":
            raise
        raise UnboundedError(f"{error} {model} states no sense: is --maximize missing?") from None

    solved = Solved(problem, answer, sense_from)
    if as_json:
        echo_json(solved.to_dict())
    else:
        click.echo(solved.to_text())
    if output:
        x = solved.x
        write_csv(pd.DataFrame({"variable": list(x), "value": list(x.values())}), output)


def _check_options(
    risk: float | None, each: bool, groups: Sequence[_Group], has_both_senses: bool
) -> None:
    context, names = click.get_current_context(), [group.name for group in groups]
    if has_both_senses:
        context.fail("Give either --maximize or --minimize.")
    if risk is None and (each or not groups):
        context.fail("Missing option '--risk'.")
    for name in (name for name in names if names.count(name) > 1):
        context.fail(f"There are two groups called {name!r}. Give each its own name.")


def _risks(
    names: Sequence[str], groups: Sequence[_Group], risk: float | None
) -> float | dict[str, float]:
    """Return each group's risk; --risk serves the rows that no --group took."""
    risks = {group.name: group.risk for group in groups}
    others = [name for name in names if name not in risks]
    if risk is None:
        if others:
            raise InputError("Some uncertain rows are in no group. Give --risk for them.")
        return risks
    if not others:
        notify("--risk applies to no row, since all the uncertain rows are in groups.")
    return risks | dict.fromkeys(others, risk) if groups else risk
