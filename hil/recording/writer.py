"""Writes a SigMF pair as the samples arrive."""

import hashlib
import json
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hil import __version__
from hil.dsp.arrays import Samples
from hil.errors import Fault
from hil.files import write_text
from hil.recording.samples import SampleType
from hil.recording.sigmf import pair


class SigmfWriter:
    """The metadata is on disk before the first sample, so a capture that is killed still opens."""

    def __init__(
        self,
        name: Path,
        datatype: str,
        channels: int,
        sample_rate: float,
        frequency: float,
        info: dict[str, Any],
    ) -> None:
        self._meta_path, self._data_path = pair(name)
        self._kind = SampleType.named(datatype)
        self._frequency = frequency
        self._digest = hashlib.sha512()
        self._info = {
            "core:version": "1.2.0",
            "core:datatype": datatype,
            "core:num_channels": channels,
            "core:sample_rate": sample_rate,
            "core:recorder": f"hil-sdr {__version__}",
            "core:extensions": [{"name": "hil", "version": "1.0.0", "optional": True}],
            **info,
        }
        self._closed: list[str] = []  # as JSON already, since a long cyclic capture has many
        self._segment: dict[str, Any] = {}
        self.count = 0
        try:
            self._file = self._data_path.open("wb", buffering=0)
        except OSError as error:
            raise self._fault(error) from None
        self.mark({}, {})

    def _fault(self, error: OSError) -> Fault:
        return Fault(f"cannot write {self._data_path}: {error.strerror}; check the disk")

    def _save_metadata(self) -> None:
        head = json.dumps({"global": self._info, "annotations": []}, indent=1)[:-2]
        segments = ",\n  ".join([*self._closed, json.dumps(self._segment)])
        write_text(self._meta_path, f'{head},\n "captures": [\n  {segments}\n ]\n}}\n')

    def mark(self, fields: dict[str, Any], counts: dict[str, int]) -> None:
        """Start a capture segment at the next sample. Marks at one sample merge, and their counts add."""
        if self._segment.get("core:sample_start") != self.count:
            self._closed += [json.dumps(self._segment)] * bool(self._segment)
            now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
            self._segment = {
                "core:sample_start": self.count,
                "core:frequency": self._frequency,
                "core:datetime": now,
            }
        segment = self._segment
        segment.update({key: value for key, value in fields.items() if value})
        segment.update({key: segment.get(key, 0) + count for key, count in counts.items() if count})
        self._save_metadata()

    def write(self, samples: Samples) -> None:
        data = memoryview(self._kind.encode(samples))
        try:
            while data:
                written = self._file.write(data)
                self._digest.update(data[:written])
                data = data[written:]
        except OSError as error:
            raise self._fault(error) from None
        self.count += samples.shape[1]

    def close(self, info: dict[str, Any]) -> None:
        """Add the checksum, and whatever became known only at the end."""
        try:
            with self._file:
                os.fsync(self._file.fileno())  # the checksum must not reach the disk before the samples
        except OSError as error:
            raise self._fault(error) from None
        self._info.update({**info, "core:sha512": self._digest.hexdigest()})
        self._save_metadata()
