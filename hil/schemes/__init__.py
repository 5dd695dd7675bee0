"""Messages to samples and back. A new scheme is one module and one line here."""

from hil.schemes.aptbm import AptbmSettings
from hil.schemes.autoencoder.scheme import AutoencoderSettings
from hil.schemes.base import SchemeSettings
from hil.schemes.cip.settings import CipSettings
from hil.schemes.ofdm.scheme import OfdmSettings
from hil.schemes.pskh.settings import PskhSettings
from hil.schemes.qam import QamSettings

SCHEMES: dict[str, type[SchemeSettings]] = {
    "qam": QamSettings,
    "aptbm": AptbmSettings,
    "pskh": PskhSettings,
    "cip": CipSettings,
    "ofdm": OfdmSettings,
    "autoencoder": AutoencoderSettings,
}
