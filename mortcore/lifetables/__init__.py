"""Old-age closure, and period and cohort life tables."""
