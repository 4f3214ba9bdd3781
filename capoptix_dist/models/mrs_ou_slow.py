"""Regime-switching OU."""

from capoptix_dist.models.base import Model
from capoptix_dist.models.regime_process import (
    RegimeParams,
    RegimeState,
    check_regime,
    expected_regime_prices,
    regime_stepper,
)

MODEL = Model(
    params=RegimeParams,
    state=RegimeState,
    fit=None,
    stepper=regime_stepper,
    expected_prices=expected_regime_prices,
    check=check_regime,
)
