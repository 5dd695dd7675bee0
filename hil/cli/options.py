"""Arguments that several commands share."""

import math
from typing import Annotated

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
Rate = Annotated[str | None, typer.Option(metavar="HZ", help="The sample rate, such as 800e6 or '800 MHz'.")]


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
