"""Pulses, filters, resampling and constellations: functions on arrays that know nothing of benches."""
