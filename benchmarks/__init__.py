"""Benchmarks: `make benchmark` runs them all."""
