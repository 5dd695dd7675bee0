"""Phase shift keying on the hypersphere, after Rachinger, Müller and Huber. See docs/pskh.md."""
