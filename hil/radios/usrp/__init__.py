"""USRPs, through UHD. Run against a stand-in only; never tried on hardware."""
