"""Writes a SigMF pair as the samples arrive."""

import hashlib
import json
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
        self._captures: list[dict[str, Any]] = []
        self.count = 0
        try:
            self._file = self._data_path.open("wb", buffering=0)
        except OSError as error:
            raise self._fault(error) from None
        self.mark({}, {})

    def _fault(self, error: OSError) -> Fault:
        return Fault(f"cannot write {self._data_path}: {error.strerror}; check the disk")

    def _save_metadata(self) -> None:
        meta = {"global": self._info, "captures": self._captures, "annotations": []}
        write_text(self._meta_path, json.dumps(meta, indent=1) + "\n")

    def mark(self, fields: dict[str, Any], counts: dict[str, int]) -> None:
        """Start a capture segment at the next sample. Marks at one sample merge, and their counts add."""
        if not self._captures or self._captures[-1]["core:sample_start"] != self.count:
            now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
            self._captures.append(
                {"core:sample_start": self.count, "core:frequency": self._frequency, "core:datetime": now}
            )
        segment = self._captures[-1]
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
        self._file.close()
        self._info.update({**info, "core:sha512": self._digest.hexdigest()})
        self._save_metadata()
