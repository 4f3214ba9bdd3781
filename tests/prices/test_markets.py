"""Each market's aggregation, and what `data=PATH` means."""

import gzip
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from capoptix_dist.config.compose import compose_config
from capoptix_dist.errors import InputError
from capoptix_dist.markets import find_market, market_from_config
from capoptix_dist.prices.folder import markets_in, read_market
from tests.prices import table_writers as tables
from tests.prices import writers as w

PRICES = w.random_prices("2024-11-03", 1, w.NEW_YORK)
FIVE_MINUTES = w.random_prices("2024-11-03", 1, w.NEW_YORK, minutes=5).index
LOADS = pd.DataFrame(
    np.random.default_rng(2).uniform(100, 6000, (len(FIVE_MINUTES), 11)).round(1),
    FIVE_MINUTES,
    list(w.NYISO_ZONES),
)
HOURLY_LOADS = LOADS.resample("h").mean()
WEIGHTED = np.average(pd.DataFrame(w.by_zone(PRICES)), weights=HOURLY_LOADS, axis=1)


def from_folder(data, name, only_market=False, **settings):
    return read_market(data, replace(find_market(name), **settings), step_hours=1, only_market=only_market)


@pytest.mark.parametrize("write", [w.nyiso_day_ahead, w.eia_nyiso])
@pytest.mark.parametrize("load", [w.nyiso_load(LOADS), w.eia_load(HOURLY_LOADS)], ids=["nyiso", "eia"])
def test_nyiso_is_weighted_by_zonal_load(read, save, write, load):
    found = read(write(PRICES), market="nyiso", load=save(load, "load.csv"))
    assert found.values == pytest.approx(WEIGHTED)
    assert (found.series, found.warnings) == ("load-weighted mean of 11 zones", ())


def test_nyiso_without_load_warns(read):
    found = read(w.nyiso_day_ahead(PRICES), market="nyiso")
    assert found.values == pytest.approx(PRICES.to_numpy())
    assert "equal weights" in found.warnings[0]


def test_hours_without_load_are_left_out(read):
    found = read(w.eia_nyiso(PRICES), market="nyiso", load=HOURLY_LOADS[:20])
    assert found.values == pytest.approx(WEIGHTED[:20])
    assert "5 hours with prices but no load" in found.warnings[0]
    with pytest.raises(InputError, match="covers none"):
        read(w.eia_nyiso(PRICES), market="nyiso", load=HOURLY_LOADS.shift(9, "D"))
    with pytest.raises(InputError, match="no load for WEST"):
        read(w.eia_nyiso(PRICES), market="nyiso", load=HOURLY_LOADS.drop(columns="WEST"))


def test_a_mean_needs_all_its_zones(read, save):
    zones = {"NP-15 LMP": PRICES + 3, "SP-15 LMP": PRICES - 1, "ZP-26 LMP": (PRICES - 2)[1:]}
    files = [save(w.eia({name: values}, w.LOS_ANGELES), f"{name}.csv") for name, values in zones.items()]
    found = read(files, market="caiso")
    assert found.values == pytest.approx(PRICES[1:].to_numpy())
    assert "1 hour in which a zone has no price" in found.warnings[0]
    with pytest.raises(InputError, match="no prices for ZP-26"):
        read(files[:2], market="caiso")


def test_ercots_north_is_not_new_yorks(read, save):
    found = read([save(w.eia_nyiso(PRICES), "a.csv"), save(w.eia_ercot(PRICES), "b.csv")], market="nyiso")
    assert found.values == pytest.approx(PRICES.to_numpy())
    assert "left out. b.csv" in found.warnings[0]


def test_italy_is_the_pun_or_else_the_north(read):
    prices = w.random_prices("2024-01-15", 1, w.ROME)
    national, north = (
        read(w.gme_workbook(prices), market="italy"),
        read(w.smard_german(prices), market="italy"),
    )
    assert (national.series, north.series) == ("PUN", "North")
    assert north.values == pytest.approx(national.values + 10)
    assert "no PUN" in north.warnings[0]


@pytest.mark.parametrize(
    ("write", "series", "shift"),
    [
        (w.eia_ercot, "HB_NORTH", 2),
        (w.ercot_api, "hb_north", 2),
        (w.eia_nyiso, "N.Y.C.", 3),
        (w.oasis, "SP-15", -1),
    ],
)
def test_one_name_serves_every_publisher(read, write, series, shift):
    assert read(write(PRICES), series=series).values == pytest.approx(PRICES.to_numpy() + shift)


def test_a_market_without_yaml_finds_its_column(read):
    assert read(tables.ember(PRICES), market="france").values == pytest.approx(PRICES.to_numpy() + 4)


def test_folders_globs_and_brackets(read, save, tmp_path):
    save(w.plain(PRICES[:15]), "in [1]/b [2].csv")
    save(gzip.compress(w.plain(PRICES[10:])), "in [1]/deep/a.csv.gz")
    save(w.plain(PRICES + 1), "in 1/b 2.csv")
    save("not data", "in [1]/notes.md")
    save("not data", "in [1]/README.txt")
    found = read(tmp_path / "in [1]")
    assert found.values.tolist() == PRICES.tolist()
    assert found.source == "b [2].csv, a.csv.gz"
    assert "README.txt" in found.warnings[0]
    assert read(tmp_path / "in [1]" / "b [2].csv").values.tolist() == PRICES[:15].tolist()
    assert len(read(tmp_path / "in [1]" / "**" / "*.csv*")) == 25
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "*.xlsx")


def test_a_data_folder(save, tmp_path):
    save(w.plain(PRICES), "germany.CSV")
    save(tables.parquet(PRICES), "spain.parquet")
    save(w.nyiso_day_ahead(PRICES), "nyiso/20241103damlbmp_zone.csv")
    save(w.zipped({"20241103pal.csv": w.nyiso_load(LOADS)}), "nyiso/load/20241101pal_csv.zip")
    save("", "README.md")
    save("", ".hidden.csv")
    assert markets_in(tmp_path) == ["germany", "nyiso", "spain"]
    assert from_folder(tmp_path, "nyiso").values == pytest.approx(WEIGHTED)
    assert from_folder(tmp_path, "nyiso", series="N.Y.C.").values == pytest.approx(PRICES.to_numpy() + 3)
    assert len(from_folder(tmp_path, "spain")) == len(from_folder(tmp_path, "germany")) == 25


@pytest.mark.parametrize("name", ["germany.csv", "germany_2024.csv", "spain.csv", "spain/2024.csv"])
@pytest.mark.parametrize("market", ["france", "italy"])
def test_another_markets_file_is_never_borrowed(save, tmp_path, name, market):
    save(w.plain(PRICES), name)
    with pytest.raises(InputError, match=f"no prices for {market}"):
        from_folder(tmp_path, market, only_market=True)


def test_one_file_or_loose_downloads_serve_one_market(save, tmp_path):
    path = save(w.smard_german(PRICES), "Gro_handelspreise.csv")
    for data in (path, tmp_path):
        assert len(from_folder(data, "germany", only_market=True)) == 25
        with pytest.raises(InputError, match="markets="):
            from_folder(data, "germany")


def test_settings_come_from_the_config_and_cures_name_it(save, tmp_path):
    save("time;east;west\n01/02/2024 01:00;1;1.234\n01/02/2024 02:00;2;987\n", "france.csv")
    cures = ["day_first=true", "file_timezone=UTC", "decimal=comma"]

    def read_with(*settings):
        config = compose_config(
            [f"+market.france.{setting}" for setting in ("series=west", "stamp=end", *settings)]
        )
        market = market_from_config("france", config["market"]["france"])
        return read_market(tmp_path, market, step_hours=1, only_market=True)

    for known, cure in enumerate(cures):
        with pytest.raises(InputError, match=rf"\+market.france.{cure}"):
            read_with(*cures[:known])
    found = read_with(*cures)
    assert (found.first, found.values.tolist()) == (pd.Timestamp("2024-02-01T00:00Z"), [1234, 987])
