"""How much is read. Ten years of quarter-hours in 20 series are 7.4 million cells, some 70 MB."""

from .errors import Unreadable

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 2_000
MAX_MEMBERS = 5_000


def check_file_size(size: int) -> None:
    _check(size, MAX_FILE_BYTES, f"is larger than the limit of {MAX_FILE_BYTES // 10**6:,} MB")


def check_unpacked_size(size: int) -> None:
    limit = MAX_UNPACKED_BYTES
    _check(size, limit, f"unpacks to more than the limit of {limit // 10**6:,} MB")


def check_members(count: int) -> None:
    _check(count, MAX_MEMBERS, f"holds more than the limit of {MAX_MEMBERS:,} files")


def check_shape(rows: int, columns: int) -> None:
    _check(columns, MAX_COLUMNS, f"is wider than the limit of {MAX_COLUMNS:,} columns")
    _check(rows * columns, MAX_CELLS, f"spans more than the limit of {MAX_CELLS:,} cells")


def _check(amount: int, limit: int, excess: str) -> None:
    if amount > limit:
        raise Unreadable(f"the file {excess}. Split it into smaller files.")
