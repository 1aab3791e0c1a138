"""``chanceopt portfolio``: a certified portfolio from price files."""

from pathlib import Path
from typing import Any

import click

from chanceopt.cli.investing import (
    investing_options,
    library_arguments,
    named_files,
    per_asset_option,
    selection,
)
from chanceopt.cli.notices import Notices
from chanceopt.cli.output import (
    OUTPUT_FILE,
    assumptions_text,
    check_not_an_input,
    echo_json,
    json_option,
)
from chanceopt.cli.parameters import COUNT, PROBABILITY, SHARE, SPACING
from chanceopt.cli.reading import price_options


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1)
@investing_options
@click.option(
    "--model",
    type=click.Choice(["lognormal", "cautious", "bootstrap", "history"]),
    help="Where scenarios come from; cautious is the safest.  [default: lognormal]",
)
@click.option(
    "--scenarios",
    metavar="FILE",
    help="Your own scenarios in place of prices: a row of gross returns each.",
)
@per_asset_option("--expected-returns", "Your own gross returns for the objective.")
@per_asset_option("--holdings", "The current weights; the rest is cash.")
@click.option("--max-turnover", type=SHARE, help="A cap on purchases plus sales.")
@click.option("--decimals", type=int, help="Round weights to this many places.  [default: 4 or 6]")
@click.option(
    "--method",
    type=click.Choice(["auto", "holdout", "apriori"]),
    default="auto",
    help="The kind of certificate.  [default: holdout]",
)
@click.option("--n-holdout", type=COUNT, help="How many scenarios to test on.")
@click.option(
    "--spacing",
    type=SPACING,
    help="For history or scenarios that depend on each other: test on later rows this far apart.",
)
@click.option("--bound-beta", type=PROBABILITY, help="Also bound the best return, at this beta.")
@json_option
@click.option("-o", "--output", type=OUTPUT_FILE, help="Also write the weights to this CSV file.")
@click.option("--report", type=OUTPUT_FILE, help="Also write a one-page report: PDF, PNG or SVG.")
@price_options
def portfolio(
    files: tuple[str, ...],
    scenarios: str | None,
    as_json: bool,
    output: Path | None,
    report: Path | None,
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Find the best portfolio with at most a given chance of a given loss.

    Each FILE holds adjusted prices or returns, or is a folder of such files. For at most a 5%
    chance of losing more than 10% in a year:

        chanceopt portfolio prices.csv --floor 90% --risk 5% --model cautious

    Options marked [TICKER=]X|FILE may be repeated. They take a number for all assets, one for a
    ticker, or a file with a column of tickers and a column of numbers.
    """
    if bool(files) == bool(scenarios):
        raise click.UsageError("Give either price files or --scenarios, and not both.")
    if output and report and output.resolve() == report.resolve():
        raise click.UsageError("--output and --report name the same file.")

    from chanceopt.files.prices.reader import read_prices
    from chanceopt.files.writing import write_csv
    from chanceopt.portfolio.investor.inputs import read_scenarios
    from chanceopt.portfolio.markets.given import KNOWN_ASSETS
    from chanceopt.portfolio.optimize import optimize_portfolio
    from chanceopt.portfolio.report import check_report, write_report
    from chanceopt.portfolio.result import described

    for target in (output, report):
        check_not_an_input(target, [*(files or [str(scenarios)]), *named_files(options)])
    if report:
        check_report(report)
    reading = {**reading, **selection(options)}
    if scenarios:
        # Read first, so that the note on columns that are left out is never cut.
        options["scenarios"] = table = read_scenarios(scenarios, **reading)
        table.attrs[KNOWN_ASSETS] = list(table.columns)
    arguments = library_arguments(options, reading)
    if files:
        arguments["prices"] = read_prices(*files, **reading)

    answer = optimize_portfolio(**arguments)
    # Printed first, so that a file that cannot be written does not lose the answer.
    if as_json:
        echo_json(answer.to_dict())
    else:
        click.echo(f"{described(answer)}\n\n{assumptions_text(answer.certificate)}")
    if output:
        write_csv(answer.weights.reset_index(), output)
    if report:
        write_report(answer, click.get_current_context().ensure_object(Notices).cautions, report)
