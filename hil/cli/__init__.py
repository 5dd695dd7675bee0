"""The `hil` command. Heavy imports wait inside each command, so that `--help` is quick."""

import sys
from typing import Annotated

import typer

from hil import __version__
from hil.cli import batch, files, lab, live, radio, train
from hil.errors import HilError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
pa = typer.Typer(help="Measure, model and linearise amplifiers.", rich_markup_mode=None)

for command in (
    live.run,
    live.capture,
    live.replay,
    batch.sweep,
    batch.backoff,
    files.analyze,
    train.train,
    radio.doctor,
    radio.off,
    radio.emulate,
):
    app.command()(command)
for procedure in (files.fit, lab.measure, lab.linearize, lab.feedback):
    pa.command()(procedure)
app.add_typer(pa, name="pa")


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Test power amplifiers, and the waveforms that survive them.

    Exit status: 0 done, 1 a check failed or no frame was found, 2 bad input, 3 a radio or disk fault.
    """
    if version or context.invoked_subcommand is None:
        typer.echo(f"hil-sdr {__version__}" if version else context.get_help())
        raise typer.Exit


def execute(arguments: list[str]) -> int:
    """Run a command line and return its exit status."""
    try:
        return int(app(arguments, prog_name="hil", standalone_mode=False) or 0)
    except HilError as error:
        message, status = str(error), error.status
    except (KeyboardInterrupt, typer.Abort):
        message, status = "interrupted", 130
    except Exception as error:
        # Typer does not export the class of its usage errors.
        if not hasattr(error, "format_message"):
            raise
        message, status = f"{error.format_message().rstrip('.')}; see --help", 2
    print("hil:", " ".join(message.split("\n")), file=sys.stderr)
    return status


def main() -> None:
    sys.exit(execute(sys.argv[1:]))
