"""Price models: parameters, fit and simulation step, one module each."""
