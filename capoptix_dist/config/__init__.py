"""Hydra composition, and the checks that turn its output into frozen dataclasses."""
