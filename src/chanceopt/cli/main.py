"""The ``chanceopt`` command: its subcommands, notices and exits."""

import io
import os
import sys
from collections.abc import Sequence
from copy import copy
from typing import NoReturn

import click

from chanceopt import __version__
from chanceopt.cli.backtest import backtest
from chanceopt.cli.notices import showing_notices
from chanceopt.cli.plan import plan
from chanceopt.cli.portfolio import portfolio
from chanceopt.cli.prices import prices
from chanceopt.cli.solve import solve
from chanceopt.errors import ChanceOptError

_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command:
            _refuse_two_values(click.Context(command, ctx, name), rest)
        return name, command, rest


def _refuse_two_values(context: click.Context, arguments: list[str]) -> None:
    """click keeps an option's last value, so parse once with copies that keep them all."""
    copies = [copy(each) for each in context.command.params if isinstance(each, click.Option)]
    single = [option for option in copies if not option.multiple]
    for option in single:
        option.multiple = True
    parser = click.Command(None, params=[*copies]).make_parser(context)
    given = parser.parse_args(list(arguments))[0]
    for option in single:
        texts = given.get(option.name or "", [])
        if len({option.type(text, option, context) for text in texts}) < 2:
            continue
        if option.secondary_opts:
            context.fail(f"Give either {option.opts[0]} or {option.secondary_opts[0]}.")
        values = " and as ".join(map(repr, dict.fromkeys(texts)))
        context.fail(f"{max(option.opts, key=len)} is given as {values}. Keep one.")


@click.group(
    cls=_Commands,
    commands=[plan, prices, portfolio, backtest, solve],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="chanceopt")
def chanceopt() -> None:
    """Solve linear programs whose constraints must hold with a stated probability."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command. Whatever the user can put right ends in one line on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # What is redirected to a file must read back, whatever the locale.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    sys.exit(_run(sys.argv[1:] if arguments is None else arguments))


def _run(arguments: Sequence[str]) -> int:
    try:
        with (
            showing_notices() as notices,
            chanceopt.make_context("chanceopt", list(arguments), obj=notices) as context,
        ):
            chanceopt.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        command = getattr(error, "ctx", None)
        hint = f" See '{command.command_path} --help'." if command else ""
        return _fail(" ".join(error.format_message().split()) + hint, error.exit_code)
    except ChanceOptError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("Out of memory. Use fewer scenarios or a smaller problem.")
    except (KeyboardInterrupt, click.Abort):
        click.echo("Interrupted.", err=True)
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        _discard_output()
        return _BROKEN_PIPE
    except OSError as error:
        _discard_output()
        return _fail(f"{error.filename or 'Input or output failed'}: {error.strerror or error}.")
    return 0


def _fail(message: str, status: int = 1) -> int:
    click.echo(f"Error: {message}", err=True)
    return status


def _discard_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    if sys.__stdout__ and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
