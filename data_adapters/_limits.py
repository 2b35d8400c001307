"""Ceilings on input size, set well above real use. Read them as `_limits.NAME`, so that one assignment changes them."""

MAX_DECOMPRESSED_BYTES = 8 * 2**30
# Networks, gene sets, clinical tables and models are held in memory as text, so their ceiling is lower.
MAX_TEXT_BYTES = 512 * 2**20
MAX_MATRIX_CELLS = 1_000_000_000
MAX_ARCHIVE_MEMBERS = 100_000
MAX_NETWORK_EDGES = 20_000_000
MAX_XML_BYTES = 256 * 2**20
MAX_XML_DEPTH = 64
