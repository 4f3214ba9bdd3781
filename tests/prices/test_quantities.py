import numpy as np
import pandas as pd
import pytest

from capoptix_dist.errors import InputError
from capoptix_dist.prices.quantities import read_quantities
from tests.prices import writers as w


@pytest.mark.parametrize("minutes", [60, 15])
def test_smards_energy_becomes_hourly_power(save, minutes):
    power = (w.random_prices("2024-10-27", 1, w.BERLIN, minutes=minutes).abs() * 400).round()
    power.iloc[[5, 6, 7]] = np.nan
    header = (
        "Datum von;Datum bis;Wind Onshore [MWh] Originalauflösungen;Kernenergie [MWh] Originalauflösungen"
    )
    rows = (
        f"{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M};{w.german(v * minutes / 60)};-"
        for a, b, v in w.spans(power, w.BERLIN)
    )
    expected = pd.DataFrame({"Wind Onshore": power.resample("h").mean(), "Kernenergie": np.nan})
    pd.testing.assert_frame_equal(read_quantities(save(w.lines(header, *rows))), expected, check_freq=False)


def test_an_ordinary_table(save):
    path = save(
        "time,demand,wind (GW),note\n2024-01-15 01:00,900,1.5,a\n2024-01-15 02:00,800,,b\n2024-01-15 "
        "04:00,700,2,c\n"
    )
    found = read_quantities(path, timezone=w.BERLIN)
    assert found.index[0] == pd.Timestamp("2024-01-15T00:00Z")
    assert list(found) == ["demand", "wind"]
    np.testing.assert_array_equal(found, [[900, 1500], [800, np.nan], [np.nan, np.nan], [700, 2000]])
    with pytest.raises(InputError, match="timezone=UTC"):
        read_quantities(path)


def test_no_cure_is_offered_that_quantities_lack(save):
    with pytest.raises(InputError, match=r"may come first\. To be safe, write"):
        read_quantities(save("time,demand\n01/02/2024 00:00Z,900\n01/02/2024 01:00Z,800\n"))
