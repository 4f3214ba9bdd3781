"""Contracts and the two engines that price them: Monte Carlo and exact."""
