"""Arguments that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from hil.errors import BadInput
from hil.units import parse_hertz

BenchName = Annotated[
    str | None, typer.Argument(metavar="[BENCH]", help="A TOML file or a preset's name; `twin` if left out.")
]
Changes = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting.")]
Frames = Annotated[int | None, typer.Option(min=1, help="End once this many frames are decoded or lost.")]
Seconds = Annotated[float | None, typer.Option(help="End after this long.")]
Transmit = Annotated[bool, typer.Option("--transmit", help="Arm a real radio. Without this it stays muted.")]
Json = Annotated[bool, typer.Option("--json", help="Print the report as one JSON object.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the verdicts as JUnit XML.")]
Rate = Annotated[str | None, typer.Option(metavar="HZ", help="The sample rate, such as 800e6 or '800 MHz'.")]
Format = Annotated[
    str | None,
    typer.Option("--format", help="Of a file with no header: cf32, cs16, cs8, cu8, csv or a SigMF type."),
]
AcceptDamage = Annotated[
    bool, typer.Option("--accept-damage", help="Use a file that is cut short or altered.")
]
Bandwidth = Annotated[str | None, typer.Option(metavar="HZ", help="The whole channel's width, for ACLR.")]
Carriers = Annotated[
    int, typer.Option(min=1, max=1024, help="Equal carriers in the channel; neighbours are one carrier wide.")
]
Block = Annotated[
    int | None,
    typer.Option(min=16, max=1 << 22, help="Samples per FFT; a signal's frame length, if it has one."),
]
Plot = Annotated[
    Path | None, typer.Option(help="Write the plots: to one .png, .svg or .pdf, or into a folder.")
]
ModelFile = Annotated[
    Path, typer.Option("--output", "-o", metavar="MODEL", help="The file to write, for twin.pa.")
]
Model = Annotated[
    Literal["gmp", "mp", "rapp", "saleh"],
    typer.Option(help="A memory polynomial, generalised or not; or no memory."),
]
Order = Annotated[int, typer.Option(min=1, max=13, help="A polynomial's highest order.")]
Memory = Annotated[int, typer.Option(min=1, max=128, help="A polynomial's delays.")]
Note = Annotated[str, typer.Option(help="Text to keep in the model, such as where the data came from.")]


def hertz(flag: str, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        value = parse_hertz(text)
    except ValueError:
        value = math.nan
    if not 0 < value < 1e13:
        raise BadInput(f"{flag} must be a positive frequency such as 20e6 or '20 MHz', got {text!r}")
    return value
