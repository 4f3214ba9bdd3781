"""Hard calibrations by name, and the comparison that most tests make."""

import numpy as np

from capoptix_dist.pricing.exact import strip_values
from tests.pricing.exact.oracles import jumps, regimes, summed

STRIKES = np.array([-40.0, 25, 60, 150, 400, 3000])
_SPIKES = [[0.95, 0.048, 0.002], [0.2, 0.77, 0.03], [0.02, 0.2, 0.78]]

# Narrow and wide steps side by side, which no even mesh can hold.
WIDE = {
    "spikes": regimes([900, 2500, 700], [22, 60, 2500], [250, 2500, 1e5], _SPIKES, price=20),
    "in a spike": regimes([900, 2500, 700], [22, 60, 2500], [250, 2500, 1e5], _SPIKES, price=2000, regime=2),
    "near unit root": regimes([0.5, 20000, 700], [5000, 60, 2500], [250, 2500, 1e5], _SPIKES, price=20),
    "huge jumps": jumps(1500, 25, 500, 400, 200, 1500, price=20),
    "fixed jumps": jumps(900, 40, 200, 60, 210, 0, price=30, step_hours=0.25),
    "slow jumps": jumps(0.5, 80, 120, 10, -20, 30, price=250, step_hours=0.5),
}

# Prices within −300 to 500, and steps wide enough for an even mesh.
_TWO = ([900, 1500], [30, 150], [900, 1900])
_THREE = ([900, 2500, 1200], [30, 150, 80], [900, 2500, 1200])
NARROW = {
    "slow chain": regimes(*_TWO, [[1 - 1e-5, 1e-5], [4e-6, 1 - 4e-6]], price=200, regime=1),
    "absorbing": regimes(*_THREE, [[0.9999, 1e-4, 0], [0, 0.999, 1e-3], [0, 0, 1]], price=-20),
    "two ends": regimes(*_THREE, [[0.999, 7e-4, 3e-4], [0, 1, 0], [0, 0, 1]], price=50),
    "alternating": regimes(*_TWO, [[0, 1], [1, 0]], price=50),
    "cycle of three": regimes(*_THREE, [[0, 1, 0], [0, 0, 1], [1, 0, 0]], price=50, step_hours=0.5),
    "jumps": jumps(2000, 30, 1200, 100, 25, 15, price=180),
}


def random_chain(random, size):
    """Sticky, one-way or cyclic, with chances of leaving from one in a million to one."""
    moves = random.dirichlet(np.full(size, 0.5), size)
    kind = random.integers(4)
    if kind == 0:
        moves = np.triu(moves) + 1e-9 * np.eye(size)
    leaving = log_uniform(random, 1e-6, 1, (size, 1))
    usual = np.roll(np.eye(size), kind == 1, axis=1)
    return leaving * moves / moves.sum(axis=1, keepdims=True) + (1 - leaving) * usual


def log_uniform(random, low, high, size=None):
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def assert_agrees(calibration, strikes, calls, *, accurate=True):
    """Strips of all lengths and places lie within their stated error of sums of ``calls`` [2, step, strike].

    If ``accurate``, that error is also within a millionth or 0.001.
    """
    random, steps = np.random.default_rng(0), calls.shape[1]
    starts = log_uniform(random, 1, steps, 60).astype(int) - 1
    ends = np.minimum(starts + log_uniform(random, 1, steps, 60).astype(int), steps)
    starts[:3], ends[:3], ends[3:20] = (0, 0, steps - 1), (1, steps, steps), starts[3:20] + 1
    columns, rates = random.integers(len(strikes), size=60), random.choice([0, 0.0264, -0.03, 0.4], 60)
    values, hours = summed(calibration, calls, columns, rates, starts, ends)

    found = strip_values(calibration, strikes[columns], rates, starts, ends)
    oracle_rounding = 2e-14 * (values + ends - starts)
    np.testing.assert_array_less(np.abs(found.value - values), found.error + oracle_rounding)
    assert (found.value >= 0).all()
    if accurate:
        np.testing.assert_array_less(found.error, np.maximum(1e-6 * values, 1e-3))
        np.testing.assert_array_less(np.abs(found.hours - hours), 1e-7 * (ends - starts))
    return found
