# The factor by which the long-run variance of the price may differ from the data's.
variance_tolerance: 4.0
