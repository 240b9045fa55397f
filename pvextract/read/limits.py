"""Limits far above real files. They keep a damaged or hostile one from stalling a run."""

from pvextract.errors import ReadError

MB = 10**6

FILE_BYTES = 50_000 * MB  # of a file that is streamed, packed or unpacked
WHOLE_FILE_BYTES = 100 * MB  # of a file that is held in memory: workbooks, blocks, tracer files
UNPACKED_RATIO = 200  # how many times its own size an archive may unpack to,
UNPACKED_ALLOWANCE = 50 * MB  # beyond this much
ARCHIVE_MEMBERS = 100_000
SHEET_CELLS = 20_000_000
LINE_CHARACTERS = 10 * MB
SIDE_BY_SIDE = 500  # sweeps in one table
COLUMNS = 20_000
NESTING = 32  # levels of XML or JSON
SWEEP_POINTS = 100_000
UNDIVIDED_ROWS = 5_000_000  # that share one device, time and sweep number

CHUNK_POINTS = 2_000_000  # handed on at a time
CHUNK_ROWS = 250_000  # worked on at a time, of a table with a row per point


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ReadError(
            f"{what} is over the limit of {limit / MB:,.0f} MB; split it into smaller files"
        )


def exceeded(limit: int, things: str) -> ReadError:
    return ReadError(f"it is over the limit of {limit:,} {things}; split it into smaller files")


def unpacked_limit(packed_size: int) -> int:
    return min(FILE_BYTES, UNPACKED_ALLOWANCE + UNPACKED_RATIO * packed_size)
