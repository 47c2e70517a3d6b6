"""The command line. Heavy imports wait inside the commands, so that --help answers at once."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from problems.base.errors import Fault, InputError
from sizing.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A TOML study file, or a built-in example such as plant.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Where to write; by default a new folder in results/.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="How many workers to run; by default one for each core.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
Replace = Annotated[
    bool,
    typer.Option("--replace", help="Write into a folder that holds other results, and move those into a subfolder."),
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Replace a dotted key of the study. Repeatable.")
]
Strategies = Annotated[
    list[Path] | None, typer.Option(metavar="FILE.py", help="Load your own strategies from this file. Repeatable.")
]


def _define(files: list[Path] | None) -> None:
    for path in files or ():
        from sizing.study.strategy_files import run_strategies

        run_strategies(path)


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


def _execute(
    command: str,
    source: str,
    settings: list[str] | None,
    out: Path | None,
    jobs: int | None,
    replace: bool,
    scheduler: str | None = None,
) -> None:
    from sizing.commands import execute, opened
    from sizing.reports.terminal import show
    from sizing.search.session import Resources
    from sizing.study.document import parse_setting

    study = opened(source, [parse_setting(text) for text in settings or ()], progress=True)
    out = out or Path("results") / f"{study.name}-{command}-{study.fingerprint[:8]}"
    result = execute(command, study, out, Resources(jobs, scheduler, progress=True), replace)
    show(result)
    if "design" not in result.summary:
        raise InputError("no design is feasible; evaluations.csv says why. Loosen search.constraints or the ranges")


@app.command()
def run(
    study: StudyArgument,
    out: Out = None,
    jobs: Jobs = None,
    settings: Settings = None,
    scheduler: Scheduler = None,
    replace: Replace = False,
    strategies: Strategies = None,
) -> None:
    """Search the free variables for the Pareto front."""
    _define(strategies)
    _execute("run", study, settings, out, jobs, replace, scheduler)


@app.command()
def simulate(
    study: StudyArgument,
    out: Out = None,
    jobs: Jobs = None,
    settings: Settings = None,
    replace: Replace = False,
    strategies: Strategies = None,
) -> None:
    """Simulate one design and report on it in full."""
    _define(strategies)
    _execute("simulate", study, settings, out, jobs, replace)


@app.command()
def compare(
    study: StudyArgument,
    out: Out = None,
    jobs: Jobs = None,
    settings: Settings = None,
    replace: Replace = False,
    strategies: Strategies = None,
) -> None:
    """Run one design under several strategies, and compare them with the best possible."""
    _define(strategies)
    _execute("compare", study, settings, out, jobs, replace)


@app.command()
def sweep(
    study: StudyArgument,
    out: Out = None,
    jobs: Jobs = None,
    settings: Settings = None,
    scheduler: Scheduler = None,
    replace: Replace = False,
    strategies: Strategies = None,
) -> None:
    """Evaluate every combination of the free variables' values."""
    _define(strategies)
    _execute("sweep", study, settings, out, jobs, replace, scheduler)


@app.command()
def inspect(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="One file, or several that make one series.")],
    column: Annotated[
        str | None, typer.Option(help="The column's name, a unique part of it, or its position from 1.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only the rows with this value. Repeatable.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="The time zone to assume if the file does not state one.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Set any other key of the series. Repeatable."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show how a data file is read, and the line to paste into a study file."""
    from sizing.data import inspection
    from sizing.search.progress import side_stage
    from sizing.study.document import override, parse_setting

    for text in where or ():
        if "=" not in text:
            raise InputError(f"--where {text}: write it as COLUMN=VALUE")
    filters, more = dict(text.split("=", 1) for text in where or ()), dict[str, object]()
    for text in settings or ():
        override(more, *parse_setting(text))
    try:
        with side_stage("Reading the data", True):
            found = inspection.inspect(files, column=column, where=filters, timezone=timezone, overrides=more)
    except InputError as error:
        if "set column to" in str(error):
            raise InputError(f"{error}\nWith inspect, write that as --column NAME.") from None
        if " = " not in str(error):
            raise
        raise InputError(
            f"{error}\nWith inspect, write a setting as --set KEY=VALUE, and a filter (where) as --where COLUMN=VALUE."
        ) from None
    print(json.dumps(found, indent=2) if as_json else "\n".join(inspection.as_lines(found)))


@app.command()
def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER...", help="Saved results. With several folders, their fronts are overlaid."),
    ],
    design: Annotated[
        str | None, typer.Option(help="Report on another design: its row in front.csv from 1, or highest-npv.")
    ] = None,
    day: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The day to plot.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where to write; by default beside the results.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY.file=PATH", help="With --design: where data has moved to. Repeatable."),
    ] = None,
    strategies: Strategies = None,
) -> None:
    """Redraw plots, report and workbook from saved results."""
    _define(strategies)
    from sizing.reports import redraw
    from sizing.study.document import parse_setting

    overrides = dict(map(parse_setting, settings or ()))
    print(f"Wrote {redraw.report(*folders, design=design, day=day, out=out, overrides=overrides)}")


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
    from sizing.search.signals import prompt_exit

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a legacy console must not stop at a name it cannot show
    try:
        with prompt_exit(sys.argv[1:]):
            app(prog_name="sizing")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except Fault as error:
        print(f"Stopped: {error}", file=sys.stderr)
        sys.exit(1)
