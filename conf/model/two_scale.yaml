# One set of priors serves every market, so the fit has no options. docs/two_scale.md describes the model.
{}
