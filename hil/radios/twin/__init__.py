"""The simulated bench: DAC, amplifier, channel, noise, offsets and ADC."""
