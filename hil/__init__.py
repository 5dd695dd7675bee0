"""A hardware-in-the-loop transceiver for testing power amplifiers.

The public interface is the commands, the settings, the report keys, the file formats, and the modules
`hil.api` and `hil.plugin`. The other modules are internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
