"""`hil train`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.options import BenchName, Changes, Force, Json
from hil.errors import BadInput


def train(
    bench: BenchName = None,
    changes: Changes = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The file to write, for scheme.weights.")
    ] = Path("autoencoder.npz"),
    ebn0: Annotated[float, typer.Option(metavar="DB", help="Eb/N0 to train at.")] = 20.0,
    steps: Annotated[int, typer.Option(min=50, max=10**6, help="Batches of 1024 carriers.")] = 6000,
    oversampling: Annotated[int, typer.Option(min=1, max=8, help="At the amplifier; the paper has 1.")] = 4,
    fading: Annotated[bool, typer.Option(help="Rayleigh fading on each carrier, as in the paper.")] = True,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Train the autoencoder through the bench's twin.pa at its drive.ibo_db, seeded by twin.seed."""
    from hil.amplifier.catalogue import load_amplifier
    from hil.bench import load_bench, parse_changes
    from hil.cli.display import busy
    from hil.cli.output import print_rows
    from hil.files import check_writable

    loaded = load_bench(bench, parse_changes(changes or []))
    twin, ibo_db = loaded.twin, loaded.drive.ibo_db
    if ibo_db is None:
        raise BadInput("drive.ibo_db is not set; training needs the back-off to train at")
    if not -10 <= ebn0 <= 60:
        raise BadInput(f"--ebn0 must be from -10 to 60 dB, got {ebn0}")
    amplifier = load_amplifier(twin.pa)
    check_writable(output, force)
    try:
        from hil.experiments import train as training
    except ImportError as error:
        raise BadInput(
            f"training needs JAX and Optax ({error}); "
            "in a clone, run `pip install -c constraints.txt '.[train]'`"
        ) from None

    conditions = training.Conditions(ibo_db, ebn0, oversampling, fading, steps, twin.seed)
    with busy("Training the autoencoder"):
        weights, losses = training.train(amplifier, conditions, f"{Path(twin.pa).name}: {conditions}")
    weights.save(output)
    if as_json:
        print(json.dumps({"source": "simulated", "file": str(output), "loss": losses}, indent=1))
    else:
        print_rows(
            [
                ("Weights", str(output)),
                ("Cross-entropy", f"{losses[0]:.3f} at first, {losses[-1]:.3f} at last"),
            ]
        )
