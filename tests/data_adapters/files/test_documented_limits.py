"""The manual states the limits that the code enforces."""

from pathlib import Path

import pytest

from aftnet_bio._cli import study_file
from data_adapters._cohort.sources.workspace import _MAX_NESTING
from data_adapters._files import limits, text
from data_adapters._files.limits import _FLOATS_PER_TEXT_CELL
from data_adapters._files.workbooks import _BYTES_PER_CELL
from data_adapters._files.xml import _MAX_TAG_CHARACTERS
from data_adapters._formats.geo.platform import _CELLS_PER_PROBE
from data_adapters._formats.r.objects import _CELLS_PER_OBJECT
from data_adapters._formats.r.tables import _MAX_TABLES

DOCS = Path(__file__).parents[3] / "docs"
MAX_TEXT_CELLS = limits.MAX_MATRIX_CELLS // _FLOATS_PER_TEXT_CELL


def size(n_bytes):
    return f"{n_bytes / 2**30:g} GiB" if n_bytes >= 2**30 else f"{n_bytes / 2**20:g} MiB"


@pytest.mark.parametrize(
    ("page", "limits"),
    [
        (
            "inputs.md",
            [
                size(limits.MAX_DECOMPRESSED_BYTES),
                f"{text._MAX_RATIO}-fold",
                size(limits.MAX_TEXT_BYTES),
                f"{limits.MAX_MATRIX_CELLS:,} cells",
                f"{MAX_TEXT_CELLS:,} cells",
                f"{MAX_TEXT_CELLS // _CELLS_PER_PROBE:,} probes",
                f"{limits.MAX_TEXT_BYTES // _BYTES_PER_CELL:,} cells",
                f"{text._MAX_LINE:,} characters",
                f"{limits.MAX_ARCHIVE_MEMBERS:,}",
                f"{_MAX_NESTING} deep",
                f"{MAX_TEXT_CELLS // _CELLS_PER_OBJECT:,}",
                f"{_MAX_TABLES}",
                f"{study_file._MAX_BYTES / 1e6:g} MB, and {study_file._MAX_DOTS} dots in a line",
            ],
        ),
        (
            "networks.md",
            [
                f"{limits.MAX_NETWORK_EDGES:,}",
                size(limits.MAX_TEXT_BYTES),
                size(limits.MAX_XML_BYTES),
                f"{_MAX_TAG_CHARACTERS:,} characters",
                f"{limits.MAX_XML_DEPTH} levels",
            ],
        ),
    ],
)
def test_the_table_of_limits(page, limits):
    section = (DOCS / page).read_text(encoding="utf-8").partition("## Limits")[2]
    rows = [line for line in section.splitlines() if line.startswith("| ")]
    assert [row.split("|")[2].strip() for row in rows[1:]] == limits
