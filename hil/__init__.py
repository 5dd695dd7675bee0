"""A hardware-in-the-loop transceiver for testing power amplifiers.

The public interface is the commands, the settings, the report keys and the file formats.
The modules of this package are internal.
"""

import os

__version__ = "0.1.0"
__all__ = ["__version__"]

# Our matrices are small. A BLAS thread pool would spin on the core that the radio's threads need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
