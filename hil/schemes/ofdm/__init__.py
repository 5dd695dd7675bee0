"""OFDM, with clipping and its recovery. See docs/ofdm.md."""
