"""What the commands share: argument types, common options, and the form of their output."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from engine.errors import InputError
from mgst_desktop.cli.terminal import print_json, print_lines

if TYPE_CHECKING:
    from mgst_desktop.content.blocks import Block, Section

FAILED_VERIFICATION = 1


class Output(NamedTuple):
    """A command's answer in both forms. Without --json, `content` is shown and then `lines`.

    `content` is a function so that --json need not load `mgst_desktop.content`.
    """

    json: Any
    content: "Callable[[], Iterable[Section | Block | None]] | None" = None
    lines: tuple[str, ...] = ()
    verified: bool = True


def command(*examples: str, name: str | None = None) -> Callable[..., click.Command]:
    """Make a command, with --json and --user, of a function that returns an `Output`."""

    def decorate(function: Callable[..., Output]) -> click.Command:
        @wraps(function)
        def run(as_json: bool, **arguments: Any) -> int:
            with _naming_source(arguments):
                output = function(**arguments)
            _print(output, as_json)
            return 0 if output.verified else FAILED_VERIFICATION

        made = click.command(name or function.__name__.replace("_", "-"), epilog=epilog(*examples))
        built = made(run)
        click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")(built)
        user_option(built)
        return built

    return decorate


@contextmanager
def _naming_source(arguments: dict[str, Any]) -> Iterator[None]:
    """A refusal that names no file names the flag at fault, or else the trial or design."""
    from mgst_desktop.files.source import FileError

    try:
        yield
    except FileError:
        raise
    except InputError as error:
        flag = f"--{error.field}".replace("_", "-")  # a use case's `trials` is the user's --trials
        for option in click.get_current_context().command.params:
            if flag in option.opts:
                raise InputError(error.cause, option.opts[0]) from error
        paths = (value for value in arguments.values() if isinstance(value, Path))
        if "path" not in arguments or any(f"{path.name}:" in str(error) for path in paths):
            raise
        raise FileError(error.cause, error.field, str(arguments["path"])) from error


def _print(output: Output, as_json: bool) -> None:
    if as_json:
        print_json(output.json)
        return
    if output.content:
        from mgst_desktop.cli.rendering import show

        show(*output.content())
    print_lines(*output.lines)


def epilog(*examples: str) -> str:
    heading = "Examples:" if len(examples) > 1 else "Example:"
    return "\n".join(["\b", heading, *(f"  mgst {example}".rstrip() for example in examples)])


@contextmanager
def blaming(design_file: Path) -> Iterator[None]:
    """Name the design file in a refusal about one of its keys."""
    from mgst_desktop.design.keys import TOP_KEYS
    from mgst_desktop.files.source import naming

    try:
        yield
    except InputError as error:
        if not (error.field or "").startswith(TOP_KEYS):
            raise
        with naming(str(design_file)):
            raise


def _keep_user(context: click.Context, _: click.Parameter, name: str | None) -> None:
    if name is not None:
        context.meta["user"] = name


def user() -> str | None:
    """The name given with --user, before the command or after it."""
    return click.get_current_context().meta.get("user")


class Numbers(click.ParamType):
    """Numbers with commas between them, or one of a few words."""

    name = "numbers"

    def __init__(self, *words: str) -> None:
        self._words = words

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...] | str:
        if value in self._words:
            return str(value)
        parts = str(value).replace("−", "-").strip("()[] ").split(",")
        try:
            numbers = tuple(map(float, parts))
        except ValueError:
            numbers = (math.nan,)
        if not all(map(math.isfinite, numbers)):
            wanted = " or ".join(["finite numbers with commas between them", *self._words])
            self.fail(f"needs {wanted}, not {value!r}", param, ctx)
        return numbers


class _Day(click.ParamType):
    name = "date"

    def convert(self, value: Any, param: Any, ctx: Any) -> date:
        try:
            return date.fromisoformat(value)
        except ValueError:
            self.fail(f"needs a date written as 2025-06-30, not {value!r}", param, ctx)


class _Location(click.ParamType):
    """A path that is not examined here: the use cases say what is wrong with it."""

    name = "file"

    def convert(self, value: Any, param: Any, ctx: Any) -> Path:
        if not str(value) or "\0" in str(value):
            self.fail(f"needs a path, not {value!r}", param, ctx)
        return Path(value)


DAY = _Day()
PATH = _Location()


def path_argument(name: str, metavar: str) -> Callable[[Any], Any]:
    return click.argument(name, type=PATH, metavar=metavar)


user_option = click.option(
    "--user",
    metavar="NAME",
    expose_value=False,
    callback=_keep_user,
    help="The name to log actions under. Default: the account's.",
)
yes_option = click.option("--yes", is_flag=True, help="On a terminal, ask no questions.")
look_option = click.option("--look", type=int, metavar="K", help="Default: the latest look.")
review_option = click.option(
    "--review", type=int, metavar="K", help="A review, in place of a look."
)
paper_option = click.option(
    "--paper",
    type=click.Choice(["a4", "letter"], case_sensitive=False),
    default="a4",
    help="The PDF's page size. Default: a4.",
)
cutoff_option = click.option(
    "--cutoff", type=DAY, metavar="YYYY-MM-DD", help="The data cut-off date."
)


def meeting_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a command that takes the latest meeting of either kind unless it is told which."""
    look = click.option("--look", type=int, metavar="K", help="Default: the latest look or review.")
    return look(review_option(function))
