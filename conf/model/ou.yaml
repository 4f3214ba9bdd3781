# Mean-reverting prices. Its fit has no options; docs/models.md describes each model.
{}
