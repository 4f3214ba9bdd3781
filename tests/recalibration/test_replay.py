"""Twelve monthly re-calibrations through the German crisis of 2022, against a real MLflow server.

The table of docs/recalibration.md is left in the test's folder, as replay.csv.
"""

import pandas as pd
import pytest

from tests.recalibration.markets import changed, save
from tests.tracking.stores import Corner, mlflow_server

MODEL, CORRUPTED, MISSING = "two_scale", "2022-04", "2022-10"
GRID = ["markets=[germany]", f"models=[{MODEL}]", "cluster=serial", "grid.K=150", "grid.tau=6", "paths=4096"]


def delivered(prices, month):
    """The feed at the end of a month. It is repaired by the next."""
    if month == CORRUPTED:
        return changed(prices, month, lambda values: values / 10)
    return (
        prices[: pd.Period(month).start_time.tz_localize("Europe/Berlin").tz_convert("UTC")][:-1]
        if month == MISSING
        else prices
    )


@pytest.mark.slow
def test_the_champion_follows_2022_past_a_corrupted_and_a_missing_month(capoptix, reference_data, tmp_path):
    file = reference_data / "data" / "prices" / "germany.csv"
    prices = pd.read_csv(file, index_col=0, parse_dates=True)["price"][:"2023-01-15"]
    (tmp_path / "server").mkdir()
    with mlflow_server(tmp_path / "server") as address:
        corner, rows = Corner(address), {}
        for period in pd.period_range("2021-12", "2022-12", freq="M"):
            month, as_of = str(period), f"recalibrate.as_of={period.end_time.date()}"
            data = save(delivered(prices, month), tmp_path / "prices")
            code, _, errors = capoptix(
                "recalibrate", f"data={data}", as_of, f"out={month}", *GRID, *corner.keys
            )
            assert code == (month in (CORRUPTED, MISSING)), errors
            [rows[month]] = pd.read_parquet(f"{month}/drift.parquet").to_dict("records")
            assert corner.champion("germany", MODEL) == rows[month]["champion"]
            if code == 0:
                rows[month]["standing"] = pd.read_parquet(f"{month}/results.parquet")["premium"][0]
        table = pd.DataFrame.from_dict(rows, orient="index")
        table.to_csv(tmp_path / "replay.csv")

        assert "unit changes" in table["message"][CORRUPTED]
        assert "stale" in table["message"][MISSING]
        assert table["champion"].tolist() == [1, 2, 3, 4, 4, 5, 6, 7, 8, 9, 9, 10, 11]
        assert table["standing"]["2022-08"] > 1.5 * table["standing"]["2021-12"]
        versions = corner.versions("germany", MODEL)
        promoted = table[table["outcome"] == "promoted"]
        assert [version.tags["window"][-10:] for version in versions] == promoted["data_end"].tolist()
        assert [run.info.status for run in corner.runs("recalibrate")].count("FAILED") == 2

        def swept(reference, out):
            assert capoptix("sweep", f"calibration={reference}", f"out={out}", *GRID, *corner.keys)[0] == 0
            return pd.read_parquet(f"{out}/results.parquet")["premium"][0]

        assert capoptix("recalibrate", "recalibrate.rollback=previous", *GRID, *corner.keys)[0] == 0
        assert swept("champion", "back") == table["standing"]["2022-11"]
        assert swept(f"models:/{corner.name('germany', MODEL)}/1", "first") == table["standing"]["2021-12"]
