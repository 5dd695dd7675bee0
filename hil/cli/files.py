"""Commands that work on files of samples: `hil analyze` and `hil pa fit`."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options
from hil.cli.options import Force, Json, Rate, hertz


def analyze(
    file: Annotated[
        Path, typer.Argument(help="SigMF, raw, WAV, .npy, .mat or CSV, as FILE[:VARIABLE][:CHANNEL].")
    ],
    rate: Rate = None,
    form: options.Format = None,
    bandwidth: options.Bandwidth = None,
    carriers: options.Carriers = 1,
    block: options.Block = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The amplifier's input, of which FILE is the output.")
    ] = None,
    plot: options.Plot = None,
    accept_damage: options.AcceptDamage = False,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Measure a file's power, PAPR, CCDF, bandwidth and ACLR; and with a reference, AM/AM, AM/PM and NMSE."""
    from hil.cli.display import busy
    from hil.cli.output import show
    from hil.experiments.analyze import analyze_file
    from hil.experiments.figures import check_plot
    from hil.experiments.pairs import Reading
    from hil.measure.spectrum import BandPlan

    reading, width = Reading(hertz("--rate", rate), form, accept_damage), hertz("--bandwidth", bandwidth)
    check_plot(plot, force)
    with busy("Analysing"):
        report, figures = analyze_file(
            file, reading, BandPlan(width, carriers) if width else None, block, reference
        )
    show(report, as_json)
    if plot:
        figures.save(plot)


def fit(
    drive: Annotated[Path, typer.Argument(metavar="INPUT", help="The amplifier's input.")],
    response: Annotated[Path, typer.Argument(metavar="OUTPUT", help="Its output, at the same rate.")],
    output: options.ModelFile,
    model: options.Model = "gmp",
    order: options.Order = 7,
    memory: options.Memory = 24,
    rate: Rate = None,
    form: options.Format = None,
    note: options.Note = "",
    plot: options.Plot = None,
    accept_damage: options.AcceptDamage = False,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Align two files and fit a model, scored on the last fifth of the data, which it never sees."""
    from hil.cli.display import busy
    from hil.cli.output import check_outputs, show
    from hil.experiments.fit import Shape, fit_files
    from hil.experiments.pairs import Reading

    reading, shape = Reading(hertz("--rate", rate), form, accept_damage), Shape(model, order, memory)
    check_outputs(output, plot, force, drive, response)
    with busy("Fitting"):
        report, figures = fit_files(drive, response, output, reading, shape, note)
    show(report, as_json)
    if plot:
        figures.save(plot)
