"""`capoptix inspect`, and sweeps straight from downloads."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.prices import table_writers as tables
from tests.prices import writers as w

PRICES = w.random_prices("2024-03-30", 3, w.BERLIN, minutes=15)
SWEEP = ("sweep", "cluster=serial", "tracking=none", "models=[ou]", "grid.K=60", "grid.tau=1", "paths=512")


def test_inspect_json_describes_the_hourly_series(capoptix, save):
    kept = PRICES.drop(PRICES.index[40:48])
    code, out, err = capoptix("inspect", "--market", "germany", save(w.smard_german(kept)), "--json")
    found, hourly = json.loads(out), kept.resample("h").mean()
    assert code == 0
    assert (found["layout"], found["series"], found["resolution_minutes"]) == ("SMARD", "DE-LU", [15])
    assert (found["first"], found["last"]) == ("2024-03-29T23:00:00Z", "2024-04-01T21:00:00Z")
    assert (found["hours"], found["missing_hours"]) == (69, 2)
    assert found["longest_gaps"] == [{"start": "2024-03-30T09:00:00Z", "hours": 2}]
    assert [found["mean"], found["min"], found["max"]] == pytest.approx(hourly.agg(["mean", "min", "max"]))
    assert found["warnings"][0] in err


def test_inspect_as_text(capoptix, save):
    code, out, _ = capoptix("inspect", save(w.entsoe_new(PRICES)))
    assert code == 0
    for part in (
        "ENTSO-E",
        "DE-LU",
        "EUR/MWh",
        "Europe/Berlin",
        "15 minutes, averaged to 60",
        "hours       71",
    ):
        assert part in out


def test_each_cure_is_a_flag_that_works(capoptix, save):
    path = save("time;east;west\n01/02/2024 01:00;1;1.234\n01/02/2024 02:00;2;987\n01/02/2024 02:00;2;986\n")
    flags = ["--stamp", "end", "--unit", "ct/kWh", "--currency", "GBP", "--series", "west"]
    for cure in ("--month-first", "--timezone UTC", "--decimal comma", "--duplicates last"):
        code, _, err = capoptix("inspect", path, *flags)
        assert code == 2
        assert cure in err
        flags += cure.split()
    found = json.loads(capoptix("inspect", path, *flags, "--json")[1])
    assert (found["first"], found["min"], found["max"]) == ("2024-01-02T00:00:00Z", 9860, 12340)
    assert found["currency"] == "GBP"


def test_inspect_with_a_market_of_ones_own(capoptix, save, tmp_path):
    save("currency: EUR\naggregate: mean\nzones: {Germany: [], France: []}\n", "mine/market/core.yaml")
    arguments = (save(tables.ember(PRICES)), "--market", "core", "--config-dir", tmp_path / "mine", "--json")
    assert json.loads(capoptix("inspect", *arguments)[1])["mean"] == pytest.approx(PRICES.mean() + 2)


@pytest.mark.parametrize(
    "arguments", [(), ("missing.csv",), ("a.csv", "--markt", "x"), ("a.csv", "--step-hours", "x")]
)
def test_bad_arguments_exit_with_2(capoptix, arguments):
    code, out, err = capoptix("inspect", *arguments)
    assert (code, out) == (2, "")
    assert err.startswith("error: ")


def test_inspect_loads_no_heavy_library(save):
    script = "import sys; from capoptix_dist.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "inspect", save(w.plain(PRICES)), "--market", "germany"]
    words = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "pandas" in words
    assert words.isdisjoint({"numba", "hydra", "scipy", "requests", "ray", "mlflow"})


def mean_reverting(zone):
    prices = w.random_prices("2024-02-20", 45, zone)
    shocks = np.random.default_rng(5).normal(0, 60, len(prices))
    return (50 + pd.Series(shocks, prices.index, name="price").ewm(alpha=0.2).mean()).round(2)


def premia(capoptix, data, *arguments):
    code, _, err = capoptix(*SWEEP, f"data={data}", f"out={data}-out", *arguments)
    assert code == 0, err
    return pd.read_parquet(f"{data}-out/results.parquet").set_index("market")[["premium", "burn_premium"]]


def test_sweeps_from_raw_downloads_and_from_fetch_match_one_from_tidy_files(capoptix, save, services):
    germany, ercot = mean_reverting(w.BERLIN), mean_reverting(w.CHICAGO)
    save(w.plain(germany), "tidy/germany.csv")
    save(w.plain(ercot), "tidy/ercot.csv")
    save(w.smard_german(germany[:600]), "raw/germany/Gro_handelspreise_Stunde.csv")
    save(w.entsoe_xml(germany[576:]), "raw/germany/api.xml")
    save(w.zipped({"cdr.csv": w.ercot_daily(ercot)}), "raw/ercot/cdr.zip")
    services.publish("germany", germany)
    services.publish("ercot", ercot)
    assert capoptix("fetch", "data=fetched", "markets=[germany,ercot]", *services.overrides())[0] == 0

    expected = premia(capoptix, "tidy")
    assert (expected > 0).all(axis=None)
    assert sorted(expected.index) == ["ercot", "germany"]
    pd.testing.assert_frame_equal(premia(capoptix, "raw"), expected)
    pd.testing.assert_frame_equal(premia(capoptix, "fetched"), expected)
