"""Commands that measure an amplifier on a bench: `hil pa measure`, `linearize` and `feedback`."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hil.cli import options
from hil.cli.options import BenchName, Changes, Force, Json, Transmit, hertz
from hil.errors import BadInput
from hil.signals import interrupt, on_termination

if TYPE_CHECKING:
    from hil.bench import Bench

_LEAST_ISOLATION_DB = 40


def _bench(name: str | None, changes: list[str] | None, transmit: bool) -> "Bench":
    from hil import radios
    from hil.bench import load_bench, parse_changes

    bench = load_bench(name, parse_changes(changes or []))
    if not (transmit or radios.driver(bench.radio.driver).simulated):
        raise BadInput(
            f"this drives the amplifier through the {bench.radio.driver}; add --transmit to allow it"
        )
    return bench


def _inputs(name: str | None, bench: "Bench") -> list[Path]:
    return [Path(name or "twin"), *(path for key, path in bench.files().items() if key != "drive.dpd")]


def measure(
    output: options.ModelFile,
    bench: BenchName = None,
    changes: Changes = None,
    transmit: Transmit = False,
    start: Annotated[float | None, typer.Option(metavar="DBM", help="The first step's peak input.")] = None,
    limit: Annotated[
        float | None,
        typer.Option(metavar="DBM", help="Keep the peaks at the amplifier's input under this too."),
    ] = None,
    model: options.Model = "gmp",
    order: options.Order = 7,
    memory: options.Memory = 24,
    note: options.Note = "",
    plot: options.Plot = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Step the drive into saturation, whatever the bench's own; report gain and compression; fit a model."""
    from hil.cli.output import check_outputs, show
    from hil.cli.session import guided
    from hil.experiments.characterise import characterise
    from hil.experiments.fit import Shape
    from hil.measure.lab_report import amplifier_summary

    for flag, value in (("--start", start), ("--limit", limit)):
        if value is not None and not math.isfinite(value):
            raise BadInput(f"{flag} must be a power in dBm, got {value}")
    loaded, shape = _bench(bench, changes, transmit), Shape(model, order, memory)
    check_outputs(output, plot, force, *_inputs(bench, loaded))
    with on_termination(interrupt), guided("Stepping the drive up") as arm:
        report, figures = characterise(loaded, arm, output, shape, (start, limit), note)
    show(report, as_json, amplifier_summary)
    if plot:
        figures.save(plot)


def linearize(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DPD", help="The file to write, for drive.dpd.")
    ],
    bench: BenchName = None,
    changes: Changes = None,
    transmit: Transmit = False,
    method: Annotated[
        Literal["ila", "ilc"], typer.Option(help="Indirect learning, or iterative learning control.")
    ] = "ila",
    model: Annotated[
        Literal["gmp", "mp"], typer.Option(help="A memory polynomial, generalised or not.")
    ] = "gmp",
    order: options.Order = 7,
    memory: options.Memory = 24,
    iterations: Annotated[
        int | None, typer.Option(min=1, max=100, help="4 for ila and 16 for ilc if left out.")
    ] = None,
    target_gain: Annotated[
        float | None,
        typer.Option(metavar="DB", help="Against the present mean gain; by default the peaks stay put."),
    ] = None,
    signal: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Send this, instead of the scheme.")
    ] = None,
    test_signal: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Score on this, instead of the end of --signal.")
    ] = None,
    form: options.Format = None,
    bandwidth: options.Bandwidth = None,
    carriers: options.Carriers = 1,
    block: options.Block = None,
    plot: options.Plot = None,
    as_json: Json = False,
    force: Force = False,
) -> int:
    """Learn a predistorter at the bench's drive, and compare it with none and with plain back-off."""
    from hil.cli.output import check_outputs, show
    from hil.cli.session import guided
    from hil.experiments import linearize as experiment
    from hil.experiments.fit import Shape
    from hil.experiments.own_signal import read_signal
    from hil.measure.lab_report import predistortion_summary
    from hil.measure.spectrum import BandPlan

    width = hertz("--bandwidth", bandwidth)
    if target_gain is not None and not -20 <= target_gain <= 0:
        raise BadInput(f"--target-gain must be from -20 to 0 dB, got {target_gain}")
    if bool(signal) != bool(width) or (not signal and (test_signal or block or form or carriers > 1)):
        raise BadInput(
            "--signal needs --bandwidth, and the options that describe it need --signal; give both"
        )
    loaded = _bench(bench, changes, transmit)
    how = experiment.Method(method, Shape(model, order, memory), iterations, target_gain)
    check_outputs(output, plot, force, *_inputs(bench, loaded), *filter(None, (signal, test_signal)))
    own = (
        read_signal(signal, test_signal, form, loaded, BandPlan(width, carriers), block)
        if signal and width
        else None
    )
    with on_termination(interrupt), guided("Linearising") as arm:
        report, figures = experiment.linearize(loaded, arm, output, how, own)
    show(report, as_json, predistortion_summary)
    if plot and figures.spectra:
        figures.save(plot)
    return int(report["file"] is None)


def feedback(
    bench: BenchName = None, changes: Changes = None, transmit: Transmit = False, as_json: Json = False
) -> int:
    """Check that the feedback comes through its cable, and not round it."""
    from hil import radios
    from hil.cli.output import print_rows
    from hil.cli.session import arm
    from hil.experiments.linearize import isolation_db

    def unplug() -> None:
        request = "Muted. Unplug the feedback cable at the receiver, leaving the amplifier its load"
        print(f"{request}; then press Enter to transmit again.", file=sys.stderr, flush=True)
        if not (sys.stdin and sys.stdin.readline()):
            raise KeyboardInterrupt

    loaded = _bench(bench, changes, transmit)
    if radios.driver(loaded.radio.driver).simulated:
        raise BadInput("the twin has no cable to unplug; name a bench with a radio")
    with on_termination(interrupt):
        source, found_db = isolation_db(loaded, arm, unplug)
    passed = found_db >= _LEAST_ISOLATION_DB
    if as_json:
        print(json.dumps({"source": source, "isolation_db": found_db, "passed": passed}, indent=1))
    else:
        verdict = (
            "passed"
            if passed
            else f"FAILED: under {_LEAST_ISOLATION_DB} dB; shield it, or couple more tightly"
        )
        print_rows([("Source", source), ("Isolation", f"{found_db:.1f} dB or more"), ("Check", verdict)])
    return int(not passed)
