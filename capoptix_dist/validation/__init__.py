"""How far to trust a model: tail distances, model choice, backtest and bootstrap."""
