"""Commands that work on files of samples: `hil analyze` and `hil pa fit`."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli.options import Force, Json, Rate, hertz
from hil.errors import BadInput


def analyze(
    file: Annotated[Path, typer.Argument(help="CSV or text with I and Q columns, or a SigMF recording.")],
    rate: Rate = None,
    bandwidth: Annotated[
        str | None, typer.Option(metavar="HZ", help="The whole channel's width, for ACLR.")
    ] = None,
    carriers: Annotated[
        int,
        typer.Option(min=1, max=1024, help="Equal carriers in the channel; neighbours are one carrier wide."),
    ] = 1,
    block: Annotated[
        int | None,
        typer.Option(min=16, max=1 << 22, help="Samples per FFT; a signal's frame length, if it has one."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure a file's power, PAPR and ACLR."""
    from hil.cli.output import show
    from hil.experiments.analyze import analyze_file

    show(analyze_file(file, hertz("--rate", rate), hertz("--bandwidth", bandwidth), carriers, block), as_json)


def fit(
    drive: Annotated[Path, typer.Argument(metavar="INPUT", help="The amplifier's input.")],
    response: Annotated[Path, typer.Argument(metavar="OUTPUT", help="Its output, aligned with the input.")],
    model: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The file to write, for twin.pa.")
    ],
    rate: Rate = None,
    note: Annotated[
        str, typer.Option(help="Text to keep in the model, such as where the data came from.")
    ] = "",
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Fit a generalised memory polynomial, scored on the last fifth of the data, which it never sees."""
    from hil.cli.output import show
    from hil.experiments.fit import fit_files
    from hil.files import check_writable

    if model.resolve() in (drive.resolve(), response.resolve()):
        raise BadInput(f"{model} is one of the data files; give the model another name")
    check_writable(model, force)
    show(fit_files(drive, response, model, hertz("--rate", rate), note), as_json)
