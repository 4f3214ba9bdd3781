"""Input beyond the limits is refused before it is loaded."""

import gzip
import io
import zipfile

import pytest
from openpyxl import Workbook

from capoptix_dist.errors import InputError
from capoptix_dist.prices.files import limits
from tests.prices import table_writers as tables
from tests.prices import writers as w

PRICES = w.random_prices("2024-01-15", 20)


def test_the_limit_is_well_above_ten_years_of_five_minute_zonal_prices():
    day = w.nyiso_real_time(w.random_prices("2024-01-15", 1, minutes=5))
    assert 4 * 3653 * len(day) < limits.MAX_BYTES


def test_a_huge_file_is_refused_by_its_size(read, tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 10**8)
    with pytest.raises(InputError, match=r"huge.csv is too large: 4.1 GB .* limit is 4 GB"):
        read(path)


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda data: w.zipped({"a.csv": data}), lambda data: w.zipped({"xl/workbook.xml": data})],
    ids=["gzip", "zip", "workbook"],
)
def test_what_unpacks_far_beyond_its_size(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "RATIO_APPLIES_FROM", 10**6)
    with pytest.raises(InputError, match="more than 200 times its size"):
        read(pack(b"0" * 2 * 10**6))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: w.zipped({"a.csv": data})], ids=["gzip", "zip"])
def test_the_limit_counts_all_files_unpacked(read, save, monkeypatch, pack):
    content = w.plain(PRICES)
    monkeypatch.setattr(limits, "MAX_BYTES", 2 * len(content))
    files = [save(pack(content), name) for name in ("a", "b")]
    assert len(read(files[:1])) == len(PRICES)
    with pytest.raises(InputError, match="too large"):
        read(files)


def test_a_zip_member_that_understates_its_size(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", w.plain(PRICES))
        archive.infolist()[0].file_size = 100
    with pytest.raises(InputError, match="damaged"):
        read(content.getvalue())


def test_archives_within_archives(read):
    content = w.plain(PRICES)
    for _ in range(limits.MAX_NESTING + 2):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="too many archives"):
        read(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"many many"', 'SYSTEM "secret.txt"'])
def test_xml_entities(read, entity, encoding):
    content = (
        f"<!DOCTYPE a [<!ENTITY b {entity}>]><Publication_MarketDocument>&b;</Publication_MarketDocument>"
    )
    with pytest.raises(InputError, match="entities"):
        read(content.encode(encoding))


def test_a_short_xml_that_spans_centuries(read):
    content = w.entsoe_document(w.entsoe_series(PRICES[:2])).replace(b"<end>2024", b"<end>9024")
    with pytest.raises(InputError, match="too large"):
        read(content)


def test_a_sheet_with_a_stray_cell_far_away(read):
    book = Workbook()
    book.active["A1"], book.active["XFD1000000"] = "time", 1
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match="cells"):
        read(content.getvalue())


def test_parquet_is_measured_by_its_cells(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PARQUET_CELLS", len(PRICES))
    with pytest.raises(InputError, match="960 cells"):
        read(tables.parquet(PRICES))
