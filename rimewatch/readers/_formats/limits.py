"""How much a file may hold. Each limit is far above real use, and is checked before the work."""

from rimewatch.errors import InputError

GB = 10**9
MAX_FILE_BYTES = 20 * GB
MAX_UNPACKED_BYTES = 20 * GB
#: Text packs 5 to 50 times. The ratio counts only past the size that is harmless in any case.
MAX_PACKING_RATIO, HARMLESS_BYTES = 300, GB // 10
MAX_MEMBERS = 20_000
#: A workbook, and Parquet inside an archive, are held in memory whole.
MAX_IN_MEMORY_BYTES = GB
MAX_SHEET_CELLS = 100_000_000
MAX_COLUMNS = 5_000
MAX_LINE_BYTES = 1_000_000
MAX_TURBINES = 20_000
MAX_SPAN_YEARS = 50


def require_within(source: str, what: str, found: float, limit: float, remedy: str) -> None:
    if found > limit:
        raise InputError(f"{source}: {what} is over the limit of {limit:,.0f}. {remedy}")


def require_few_turbines(source: str, count: int) -> None:
    remedy = "Name the right column with --column turbine_id=HEADER."
    require_within(source, "the number of turbines", count, MAX_TURBINES, remedy)


def require_unpackable(source: str, unpacked_bytes: int, packed_bytes: int) -> None:
    limit = min(MAX_UNPACKED_BYTES, max(HARMLESS_BYTES, MAX_PACKING_RATIO * packed_bytes))
    remedy = "If the archive is sound, unpack it yourself."
    require_within(source, "the unpacked size in bytes", unpacked_bytes, limit, remedy)
