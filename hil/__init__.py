"""A hardware-in-the-loop transceiver for testing power amplifiers.

The public interface is the commands, the settings, the report keys and the file formats.
The modules of this package are internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
