"""How much one upload may hold. A week of a 25-zone day (2.9 million bids, 105 MB) takes under a third of each."""

from workers.tables.problems import InputError, Problem

MB = 1_000_000
GB = 1_000 * MB

UPLOAD_BYTES = 500 * MB  # all files as sent, and any one file taken out of a zip
UNPACKED_BYTES = 4_000 * MB  # everything inside zips and workbooks
FILES = 50_000  # bid documents come a hundred bids to a file
ZIP_DEPTH = 3
SHEETS = 200
ROWS = 10_000_000
REPEATS = 500_000  # quarter-hours filled in from hourly or omitted points
SAMPLES = 100_000  # in the table of imbalances
COLUMNS = 300  # a day of five-minute values fits in a row
CELLS = 150_000_000  # rows times columns, in one file
SHEET_CELLS = 30_000_000  # in one worksheet, from A1 to its last cell
LINE_CHARACTERS = 100_000
NAME_CHARACTERS = 200
LINK_CHARACTERS = 2_000  # a cell that lists several names
ADJUSTMENTS = 200
SETTINGS_BYTES = 1 * MB
XML_DEPTH = 32
XML_ELEMENTS = 1_100_000  # in one time series, and series or rows in one file
XML_TEXT_BYTES = 5 * MB  # between one tag and the next
JSON_BYTES = 100 * MB  # parsed, it may take thirty times as much
SERIES_CELLS = 20_000_000  # in one of PyPSA's time series
PROBLEMS = 1_000  # listed; the rest are counted
GRID_SNAPSHOTS = 200  # read at once
# For one snapshot of a grid that another library opens in a subprocess.
GRID_BYTES = 400 * MB
GRID_SECONDS = 600
GRID_MEMORY_BYTES = 6_000 * MB

# Beyond this a solver's tolerances swallow whole megawatts, and the value is a slip or a stand-in for "no limit".
MAGNITUDE = 1e9
PRICE_MAGNITUDE = 1e7
LEAST_REACTANCE_PU = 1e-9


class LimitError(InputError):
    """An upload past a limit. Reading stops at once."""


def enforce(amount: float, limit: int, what: str, file: str = "") -> None:
    if amount > limit:
        raise LimitError([Problem(f"There are more than {limit:,} {what}, which is the limit.", file)])


def enforce_size(size_bytes: int, limit: int, what: str, file: str = "") -> None:
    if size_bytes > limit:
        raise LimitError([Problem(f"{what} is larger than the limit of {limit / MB:,g} MB.", file)])
