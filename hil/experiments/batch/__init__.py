"""Many measurements in one go: sweeps and the back-off search."""
