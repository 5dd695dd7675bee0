"""Naming recordings, and finding them."""

from pathlib import Path

from hil.errors import BadInput
from hil.files import check_writable
from hil.recording.sigmf import META, pair


def monitor_name(name: Path) -> Path:
    """The pair that holds a recording's monitor stream."""
    return pair(name)[0].with_suffix(".monitor" + META)


def check_name(name: Path, force: bool, monitor: bool, **wording: str) -> None:
    if name.is_dir():
        raise BadInput(f"-o {name} is a folder; give the recording a name")
    for path in (*pair(name), *(pair(monitor_name(name)) if monitor else ())):
        check_writable(path, force, **wording)


def is_recording(name: Path) -> bool:
    return name.is_dir() or (pair(name)[0].is_file() and (name in pair(name) or not name.exists()))


def find_recordings(names: list[Path]) -> list[Path]:
    """Metadata files. A folder or a wildcard names both files of each pair, and monitors' too."""
    metas = []
    for name in names:
        inside = (
            sorted(one for one in name.iterdir() if one.suffix == META and one.name[0] != ".")
            if name.is_dir()
            else [name]
        )
        if not inside:
            raise BadInput(f"the folder {name} holds no {META} file; check the path")
        metas += [pair(one)[0] for one in inside]
    monitors = set(map(monitor_name, metas))
    return [meta for meta in dict.fromkeys(metas) if meta not in monitors]
