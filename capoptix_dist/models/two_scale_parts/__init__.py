"""The parts of the two_scale model: its parameters, the fit of each scale, its paths and its laws."""
