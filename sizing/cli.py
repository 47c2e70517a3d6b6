"""The command line. Heavy imports wait inside the commands, so that --help answers at once."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from problems.errors import InputError
from sizing import __version__

if TYPE_CHECKING:
    from sizing.result import Result
    from sizing.study import Study

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A TOML study file, or a built-in example such as plant.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Where to write; by default a new folder in results/.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, help="Workers; by default one for each core.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Replace a dotted key of the study. Repeatable.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sizing {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How much PV and storage to buy, and how to run it. Start with: sizing run plant"""


def _open(source: str, settings: list[str] | None, out: Path | None, command: str) -> tuple["Study", Path]:
    from sizing.document import parse_setting
    from sizing.study import open_study

    study = open_study(source, [parse_setting(text) for text in settings or ()])
    return study, out or Path("results") / f"{study.name}-{command}-{study.fingerprint[:8]}"


def _show(result: "Result") -> None:
    from sizing.output.terminal import show

    show(result)
    if result.front is not None and result.front.empty:
        raise InputError(
            "no design is feasible; evaluations.csv gives each one's reason. Loosen search.constraints or the ranges"
        )


@app.command()
def run(study: StudyArgument, out: Out = None, jobs: Jobs = None, settings: Settings = None) -> None:
    """Search the free variables for the Pareto front."""
    from sizing.commands import run_study

    _show(run_study(*_open(study, settings, out, "run"), jobs, progress=True))


@app.command()
def simulate(study: StudyArgument, out: Out = None, jobs: Jobs = None, settings: Settings = None) -> None:
    """Work out one design in full."""
    from sizing.commands import simulate_study

    _show(simulate_study(*_open(study, settings, out, "simulate")))


@app.command()
def compare(study: StudyArgument, out: Out = None, jobs: Jobs = None, settings: Settings = None) -> None:
    """Run one design under several strategies, beside the bound."""
    from sizing.commands import compare_study

    _show(compare_study(*_open(study, settings, out, "compare"), progress=True))


@app.command()
def init(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="A built-in example.")] = "plant",
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write it.")] = Path(),
) -> None:
    """Write a commented study file to start from."""
    from sizing.examples import init as write_example

    path = write_example(example, out=out)
    print(f"Wrote {path}. It runs on synthetic data until you name your own files in it. Next: sizing run {path}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console must not stop at a name it cannot show
    try:
        app(prog_name="sizing")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
