"""The ADALM-Pluto, through pyadi-iio. Run against an emulator only; never tried on hardware."""
