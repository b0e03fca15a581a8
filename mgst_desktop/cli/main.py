"""The entry point: finds the command, and turns whatever ends it into an exit status."""

import io
import os
import sys
from collections.abc import Sequence

import click

from engine.errors import Cancelled, InputError
from mgst_desktop.cli import auditing, designing, monitoring, opening, setting_up
from mgst_desktop.cli.options import epilog, user_option
from mgst_desktop.cli.terminal import discard_output, tell, tolerating_closed_pipe
from mgst_desktop.version import __version__

REFUSED = 2
FAULT = 3
INTERRUPTED = 130

_TOPICS = {
    "Start": opening.COMMANDS,
    "Design": designing.COMMANDS,
    "Set up a trial": setting_up.COMMANDS,
    "Monitor": monitoring.COMMANDS,
    "Report and audit": auditing.COMMANDS,
}
_ALIASES = {"analyze": "analyse"}
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _Program(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, _ALIASES.get(cmd_name, cmd_name))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for topic, commands in _TOPICS.items():
            with formatter.section(topic):
                formatter.write_dl(
                    [(f"{each.name:<{width}}", each.get_short_help_str(100)) for each in commands]
                )


@click.group(
    "mgst",
    cls=_Program,
    commands=[command for commands in _TOPICS.values() for command in commands],
    invoke_without_command=True,
    subcommand_metavar="[COMMAND [ARGUMENTS]...]",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=epilog(
        "demo my-demo",
        "design design.toml",
        "new trial.mgst --design design.toml",
        "analyse trial.mgst cut1.csv",
        "report trial.mgst look1.pdf",
    ),
)
@click.version_option(__version__, message="mgst %(version)s")
@user_option
@click.pass_context
def program(context: click.Context) -> None:
    """Design and monitor group sequential trials with several endpoints.

    With no command, the window opens. `mgst COMMAND --help` explains a command.

    Exit status: 0 done, whatever the decision; 1 a verification failed; 2 input refused.
    """
    if context.invoked_subcommand is None:
        context.exit(context.invoke(opening.open_window))


def main(arguments: Sequence[str] | None = None) -> int:
    _prepare_process()
    try:
        return _run(list(sys.argv[1:] if arguments is None else arguments))
    except click.UsageError as error:
        help_command = f"{error.ctx.command_path if error.ctx else 'mgst'} --help"
        return _end(f"{error.format_message()} (see `{help_command}`)", REFUSED)
    except InputError as error:
        return _end(str(error), REFUSED)
    except (KeyboardInterrupt, click.Abort, Cancelled):
        return _end("interrupted", INTERRUPTED)
    except Exception as error:
        if os.environ.get("MGST_DEBUG"):
            raise
        discard_output()
        return _end(_describe_fault(error), FAULT)


def _run(arguments: list[str]) -> int:
    status = 0
    with tolerating_closed_pipe():
        try:
            with program.make_context("mgst", arguments) as context:
                status = program.invoke(context)
        except click.exceptions.Exit as end:
            status = end.exit_code
    return status


def _prepare_process() -> None:
    # The matrices are small, so more BLAS threads only get in each other's way.
    if not any(name in os.environ for name in _THREAD_SETTINGS):
        os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _describe_fault(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "ran out of memory"
    if isinstance(error, OSError):
        return f"{error.filename or 'input or output failed'}: {error.strerror or error}"
    return (
        f"a fault in MGST ({type(error).__name__}: {error}). Please report it; "
        "setting MGST_DEBUG=1 shows where it happened"
    )


def _end(message: str, status: int) -> int:
    tell(f"mgst: {message}")
    return status
