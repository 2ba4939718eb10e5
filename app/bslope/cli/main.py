"""The `bslope` command."""

import os
import sys
from pkgutil import resolve_name
from typing import Annotated

import typer

from bslope.cli.help import PlainCommand, PlainGroup
from bslope.cli.options import Command
from bslope.cli.terminal import note
from bslope.errors import BslopeError

# Each is a function in this package. The studies come after them.
_SERVICE = {
    "serve": "service_commands:serve",
    "status": "status:status",
    "report": "report:report",
    "init": "init:init",
    "import": "imports:import_files",
    "imports": "imports:imports",
    "undo-import": "imports:undo_import",
    "accept-loss": "service_commands:accept_loss",
    "check": "checks:check",
    "test-webhook": "checks:send_test",
    "backup": "service_commands:backup",
    "restore": "service_commands:restore",
}
_FILES = {
    "simulate": "simulate:simulate",
    "analyze": "file_commands:analyze",
    "series": "file_commands:series",
    "replay": "file_commands:replay",
    "outlook": "outlook:outlook",
}


def make_app(asked: str = "") -> typer.Typer:
    """With only the command that is asked for, if there is one: loading them all takes long."""
    app = typer.Typer(
        cls=PlainGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_root)
    for name, command in _commands(asked).items():
        panel = "The service" if name in _SERVICE else "Files, with no database"
        app.command(name, cls=PlainCommand, rich_help_panel=panel)(command)
    return app


def _commands(asked: str) -> dict[str, Command]:
    places = _SERVICE | _FILES

    def load(name: str) -> Command:
        command: Command = resolve_name(f"bslope.cli.{places[name]}")
        return command

    if asked in places:
        return {asked: load(asked)}
    from bslope.cli.studies import COMMANDS

    if asked in COMMANDS:
        return {asked: COMMANDS[asked]}
    return {name: load(name) for name in places} | COMMANDS


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"bslope {version('bslope')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> None:
    """A b-value monitor for volcano observatories.

    To try it: bslope simulate example.csv, then bslope analyze example.csv.
    """


def main() -> None:
    try:
        make_app(*sys.argv[1:2])(prog_name="bslope")
    except BrokenPipeError:
        # As after `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (BslopeError, OSError) as error:
        note(f"bslope: {error}")
        sys.exit(1)
