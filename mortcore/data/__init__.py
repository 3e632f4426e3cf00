"""Deaths and exposures: finding, reading and checking them."""
