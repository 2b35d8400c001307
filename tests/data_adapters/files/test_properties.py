"""Whatever the file, a parser gives a valid result or an InputError. `--hypothesis-profile long` searches further."""

import gzip
import io
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_adapters import InputError, describe, read, read_survival
from data_adapters._files.rows import read_rows
from tests.data_adapters import samples as made
from tests.data_adapters.samples import write

PIECES = st.sampled_from(
    [
        *'\t\n\r",;:= #!^-.0\0é١|/(',
        *["", "NA", "1e999", "-inf", "1e308", "1e-320", "1,234", "-1", "007", "²", "///", "\t\t\t", "\n\n", "sep=\n"],
        *[
            "time",
            "event",
            "OS",
            "status (1=",
            "days_to_death",
            "follow up",
            "Dead",
            "gene",
            "sample",
            "Total",
            "title",
        ],
        *["TP53", "GSM101", "P-01", "TCGA-A3-3306-11", "patient", "tissue: normal", "geo_accession", "unstranded"],
        *["^SAMPLE = GSM1\n", "^PLATFORM = GPL2\n", "!sample_table_end\n", "!platform_table_begin\n", "!Sample_title"],
    ]
) | st.text(max_size=3)


@st.composite
def edited(draw, text):
    """The text with a few of its cells or lines replaced, dropped or repeated, and perhaps cut short."""
    for _ in range(draw(st.integers(1, 4))):
        parts = re.split(draw(st.sampled_from(["([\t\n,])", "(\n)"])), text)
        position = draw(st.integers(0, len(parts) - 1))
        old, piece = parts[position], draw(PIECES)
        parts[position] = draw(
            st.sampled_from([piece, old + piece, piece + old, f"{old}\n{old}", parts[-1 - position]])
        )
        text = "".join(parts)
    return text[: draw(st.sampled_from([None] * 4) | st.integers(0, len(text)))].encode(errors="replace")


@st.composite
def corrupted(draw, content):
    position = draw(st.integers(0, len(content) - 1))
    return content[:position] + draw(st.binary(max_size=4)) + content[position + draw(st.integers(0, 4)) :]


SMALL_TABLES = st.builds(
    lambda rows, separator: "\n".join(map(separator.join, rows)).encode(errors="replace"),
    st.lists(st.lists(PIECES | st.sampled_from(["1", "0", "2.5"]), max_size=4), max_size=5),
    st.sampled_from("\t,; "),
)
EXPRESSION = made.expression().iloc[:4, :4]
CLINICAL = made.clinical().assign(stage="II").iloc[:4]


def workbook():
    buffer = io.BytesIO()
    EXPRESSION.to_excel(buffer, engine="openpyxl")
    return buffer.getvalue()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return made.write_cohort(tmp_path_factory.mktemp("properties"))


def check_outcome(table):
    assert len(table)
    assert table.index.is_unique
    assert table["event"].dtype == bool
    assert np.all(np.isfinite(table["time"]) & (table["time"] > 0))


def check_cohort(source, **options):
    try:
        adata = read(source, **options)
    except InputError:
        return
    record = adata.uns["cohort"]
    left_out = record["exclusions"]["kind"].value_counts()
    assert adata.n_obs + left_out.get("sample", 0) == record["n_samples_read"]
    assert adata.n_vars + left_out.get("gene", 0) == record["n_genes_read"]
    assert adata.X.dtype == float
    assert adata.X.size
    assert not np.isinf(adata.X).any()
    assert adata.var_names.is_unique
    assert adata.obs_names.is_unique
    assert describe(adata)
    if options.get("survival", True):
        check_outcome(adata.obs)


@given(content=edited(made.series_matrix()))
def test_series_matrix(folder, content):
    check_cohort(write(folder / "series", content))


@given(content=edited(made.family_soft()))
def test_family_soft(folder, content):
    check_cohort(write(folder / "family", content))


@given(content=edited(made.platform_record()) | SMALL_TABLES)
def test_platform(folder, content):
    source = write(folder / "probes", made.expression(made.PROBES))
    check_cohort(source, platform=write(folder / "platform", content), survival=False)


@given(content=edited(EXPRESSION.to_csv(sep="\t")) | edited(EXPRESSION.T.to_csv()) | SMALL_TABLES, joined=st.booleans())
def test_expression_table(folder, content, joined):
    options = {"clinical": folder / "clinical.tsv"} if joined else {"survival": False}
    check_cohort(write(folder / "values", content), **options)


@given(content=edited(CLINICAL.join(EXPRESSION.T).to_csv()))
def test_combined_table(folder, content):
    check_cohort(write(folder / "combined", content))


@given(content=edited(CLINICAL.to_csv()) | edited(CLINICAL.T.to_csv(sep="\t")) | SMALL_TABLES)
def test_clinical_table(folder, content):
    path = write(folder / "patients", content)
    check_cohort(folder / "expression.tsv", clinical=path)
    try:
        table = read_survival(path)
    except InputError:
        return
    check_outcome(table)


ODD = Path(__file__).parents[1] / "odd_inputs"


@pytest.mark.parametrize(
    ("edit", "source", "clinical"),
    [
        ("gct13-metadata-rows/expr.gct", ".", None),
        ("detection-pval-columns/expr.tsv", ".", None),
        ("follow-up-table/data/clinical_follow_up.tsv", ".", None),
        ("follow-up-table/data/clinical_patient.tsv", ".", None),
        ("biotab-three-headers/clinical.tsv", ".", None),
        ("geoquery-pdata/clinical_old.tsv", "expr.tsv", "clinical_old.tsv"),
        ("plain-status-words/c.tsv", "expr.tsv", "c.tsv"),
        ("serial-dates/clinical.csv", ".", None),
        ("mutation-columns/table.tsv", ".", None),
        ("logged-counts-depth/TCGA-ZZ.star_counts.tsv", "TCGA-ZZ.star_counts.tsv", "TCGA-ZZ.survival.tsv"),
    ],
)
@given(data=st.data())
def test_odd_layouts(tmp_path_factory, edit, source, clinical, data):
    original = ODD / edit
    copy = shutil.copytree(original.parent, tmp_path_factory.getbasetemp() / original.parent.name, dirs_exist_ok=True)
    write(copy / original.name, data.draw(edited(original.read_text(encoding="utf-8"))))
    check_cohort(copy / source, clinical=clinical and copy / clinical)


@given(content=st.binary(max_size=40) | corrupted(gzip.compress(EXPRESSION.to_csv().encode())) | corrupted(workbook()))
def test_damaged_bytes(folder, content):
    check_cohort(write(folder / "bytes", content), survival=False)


@given(
    rows=st.lists(
        st.lists(st.text('ab1 ,;"é', min_size=1).map(lambda t: f"x{t}x"), min_size=3, max_size=3), min_size=1
    ),
    separator=st.sampled_from("\t,;"),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_quoted_cells_come_back(folder, rows, separator, encoding):
    lines = (separator.join('"' + cell.replace('"', '""') + '"' for cell in row) for row in rows)
    assert read_rows(write(folder / "rows", "\r\n".join(lines).encode(encoding))) == rows
