"""Messages to samples and back. A new scheme is one module and one line here."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points

from hil.errors import BadInput
from hil.schemes.aptbm import AptbmSettings
from hil.schemes.autoencoder.scheme import AutoencoderSettings
from hil.schemes.base import SchemeSettings
from hil.schemes.cip.settings import CipSettings
from hil.schemes.ofdm.scheme import OfdmSettings
from hil.schemes.pskh.settings import PskhSettings
from hil.schemes.qam import QamSettings

_BUILT_IN: dict[str, type[SchemeSettings]] = {
    "qam": QamSettings,
    "aptbm": AptbmSettings,
    "pskh": PskhSettings,
    "cip": CipSettings,
    "ofdm": OfdmSettings,
    "autoencoder": AutoencoderSettings,
}


class _Schemes(Mapping[str, type[SchemeSettings]]):
    """Ours, then other packages'. One of theirs is imported only when it is asked for."""

    @cached_property
    def _installed(self) -> dict[str, EntryPoint]:
        return {point.name.lower(): point for point in entry_points(group="hil.schemes")}

    def __iter__(self) -> Iterator[str]:
        yield from _BUILT_IN
        yield from sorted(self._installed.keys() - _BUILT_IN.keys())

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in _BUILT_IN or name in self._installed

    def __getitem__(self, name: str) -> type[SchemeSettings]:
        if name in _BUILT_IN:
            return _BUILT_IN[name]
        point = self._installed[name]
        try:
            kind: type[SchemeSettings] = point.load()
            if not issubclass(kind, SchemeSettings) or kind.model_fields["name"].default != name:
                raise TypeError(f"it is no SchemeSettings whose name is {name!r}")
        except Exception as error:
            raise BadInput(
                f"scheme.name {name} cannot be loaded from {point.value} ({error}); mend that"
            ) from None
        return kind


SCHEMES = _Schemes()
