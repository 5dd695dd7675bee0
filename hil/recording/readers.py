"""Opens any file of samples by its name."""

from pathlib import Path

from hil.errors import BadInput
from hil.recording.samples import IqFile
from hil.recording.sigmf import open_sigmf, pair
from hil.recording.text import open_text


def open_samples(path: Path) -> IqFile:
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        file = open_text(path)
    elif pair(path)[0].is_file() or path in pair(path):
        file = open_sigmf(path).samples
    elif not path.exists():
        raise BadInput(f"there is no file {path}; check the path")
    else:
        raise BadInput(f"{path} is neither CSV nor a SigMF pair; give a .csv, .txt or .sigmf-meta file")
    if not file.count:
        raise BadInput(f"{file.path} holds no samples; record it again")
    return file
