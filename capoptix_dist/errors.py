"""The errors and warnings that callers can catch."""


class InputError(ValueError):
    """Bad input or config. The message names the cause and the cure; the command line exits with 2."""


class FitError(RuntimeError):
    """A model could not be fitted to the data in a form that is safe to price."""


class RunError(RuntimeError):
    """The work started and could not finish. What was done is saved; the command line exits with 1."""


class DataWarning(UserWarning):
    """Prices were read, but something about them could mislead."""


class FitWarning(UserWarning):
    """A fit did not converge, reached a bound or has a degenerate regime."""


class PricingWarning(UserWarning):
    """A premium was computed, but there is a reason to distrust it."""
