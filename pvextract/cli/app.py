"""The entry point: gathers the commands, and turns errors into messages and exit codes."""

import atexit
import gc
import io
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pvextract import __version__
from pvextract.cli import commands
from pvextract.cli.output import tell
from pvextract.errors import PvextractError

_HELP_SECTIONS = {
    "Set up and run a fleet": ("demo", "init", "inspect", "run", "serve", "refit"),
    "Read its results": ("health", "alerts", "report", "plot", "status", "query", "export"),
    "Fit and simulate": ("fit", "reference-model", "datasheet", "compare", "simulate"),
}


class _Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """List the commands in the order of use, each with the whole of its first sentence."""
        for title, names in _HELP_SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(n, self.commands[n].get_short_help_str(200)) for n in names])


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pvextract {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Faults, diode parameters and degradation rates from PV I-V curves.

    Start with `pvextract demo`. `pvextract COMMAND --help` describes a command.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Commands,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # Searching the libraries for garbage, as they load and again at exit, takes seconds.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Results hold Ω and users' names, which the code page of a Windows pipe may lack.
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        build_app()(prog_name="pvextract")
    except PvextractError as error:
        tell(f"Error: {error}")
        sys.exit(error.exit_code)
    except OSError as error:
        tell(f"Error: {error}")
        sys.exit(1)
