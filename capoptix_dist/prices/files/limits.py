"""How much input is accepted. Ten years of NYISO's five-minute zonal prices are 0.9 GB."""

from capoptix_dist.errors import InputError

MAX_BYTES = 4 * 10**9
MAX_FILES = 100_000
# Workbooks, XML and JSON take many times their size in memory.
MAX_WORKBOOK_BYTES = 10**9
MAX_MARKUP_BYTES = 250 * 10**6
MAX_WORKBOOK_CELLS = 50 * 10**6
MAX_PARQUET_CELLS = 400 * 10**6
MAX_COLUMNS = 20_000
MAX_NESTING = 3
# Price files shrink less than 40-fold; beyond this ratio and size, an archive holds something else.
MAX_RATIO = 200
RATIO_APPLIES_FROM = 32 * 10**6


def _size(count: int) -> str:
    return f"{count / 1e9:.3g} GB" if count >= 10**9 else f"{count / 1e6:.3g} MB"


def check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{name} is too large: {_size(size)} unpacked, and the size limit is {_size(limit)}. "
            "Export only the zones and years that you need."
        )


def check_ratio(name: str, packed: int, unpacked: int) -> None:
    if unpacked > RATIO_APPLIES_FROM and unpacked > MAX_RATIO * packed:
        raise InputError(
            f"{name} is too large: it unpacks to more than {MAX_RATIO} times its size, the limit for "
            "compressed input. If it does hold prices, unpack it first."
        )


def check_count(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} is too large: it holds {count:,} {what}, and the limit is {limit:,}. "
            "Export only the zones and years that you need."
        )
