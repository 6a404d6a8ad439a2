"""How much a file may hold. docs/files.md states the chief ones."""

MAX_FILE_BYTES = 16 << 30
MAX_LINE_CHARS = 1 << 20
MAX_COLUMNS = 16_384
# What stands above the data: titles, comments and the header.
MAX_TITLE_LINES = 2_000
MAX_MANIFEST_BYTES = 16 << 20
MAX_ARCHIVE_MEMBERS = 1_000
# A workbook's shared strings are held in memory.
MAX_WORKBOOK_BYTES = 512 << 20
MAX_WORKBOOK_STRINGS_BYTES = 64 << 20
# A packed file may unpack to so many bytes plus so many times its size. A sensor at rest packs
# about 30 to 1. A workbook packs about 10 to 1, and is far slower to parse than text.
PACKING, WORKBOOK_PACKING = (32 << 20, 300), (1 << 20, 40)
# A file that lists its newest row first is turned round in memory.
MAX_REVERSED_ROWS = 2_000_000


def size_text(size_bytes: int) -> str:
    return f"{size_bytes >> 30} GiB" if size_bytes >= 1 << 30 else f"{size_bytes >> 20} MiB"
