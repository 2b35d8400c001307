"""Tables as people save them give the clean file's result."""

import bz2
import csv
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read
from data_adapters._files.numbers import parse_numbers
from data_adapters._files.rows import read_rows
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, GENES, SAMPLES, TIMES, VALUES, assert_is_clean, write, write_cohort


def tsv(table, **options):
    return table.to_csv(sep="\t", **options)


def zipped(table):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.tsv", tsv(table))
        archive.writestr("__MACOSX/._table.tsv", b"\0\5")
    return buffer.getvalue()


def workbook(table, **options):
    buffer = io.BytesIO()
    table.to_excel(buffer, engine="openpyxl", **options)
    return buffer.getvalue()


def each_line(table, change):
    return "".join(change(line) + "\n" for line in tsv(table).splitlines())


def by_r(table, separator="\t"):
    return table.to_csv(sep=separator, quoting=csv.QUOTE_NONNUMERIC, index_label=False)


SAVED = {
    "commas": lambda t: t.to_csv(),
    "semicolons and decimal commas": lambda t: t.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda t: t.to_csv(decimal=","),
    "tabs and decimal commas": lambda t: tsv(t, decimal=","),
    "aligned with spaces": lambda t: t.reset_index().to_string(index=False),
    "Excel's sep line": lambda t: "sep=;\n" + t.to_csv(sep=";"),
    "BOM": lambda t: tsv(t).encode("utf-8-sig"),
    "UTF-16": lambda t: tsv(t).encode("utf-16"),
    "UTF-16 without BOM": lambda t: tsv(t).encode("utf-16-be"),
    "Windows-1252": lambda t: ("Étude de Zürich\n" + tsv(t)).encode("cp1252"),
    "CRLF": lambda t: tsv(t, lineterminator="\r\n"),
    "CR": lambda t: tsv(t, lineterminator="\r"),
    "gzip": lambda t: gzip.compress(tsv(t).encode()),
    "gzip twice": lambda t: gzip.compress(gzip.compress(tsv(t).encode())),
    "bzip2": lambda t: bz2.compress(tsv(t).encode()),
    "xz": lambda t: lzma.compress(tsv(t).encode()),
    "zip": zipped,
    "xlsx": workbook,
    "xlsx from C4": lambda t: workbook(t, startrow=3, startcol=2),
    "titles": lambda t: "Table S1, final\nExported 2024-01-05\n\n" + t.to_csv(),
    "padded title": lambda t: "Table S1" + "\t" * t.shape[1] + "\n" + tsv(t),
    "comments": lambda t: "# made by a script\n# version\t2\n" + tsv(t) + "# end\n",
    "commented header": lambda t: "#" + tsv(t),
    "footnote": lambda t: tsv(t) + "\nValues were checked twice.\n",
    "total row": lambda t: tsv(pd.concat([t, t.sum().to_frame("Total").T]).rename_axis(t.index.name)),
    "empty rows": lambda t: each_line(t, lambda line: line + "\n\t\t\n"),
    "empty columns": lambda t: each_line(t, lambda line: "\t" + line.replace("\t", "\t\t", 1) + "\t"),
    "trailing separator on rows only": lambda t: each_line(t, lambda line: line + "\t").replace("\t\n", "\n", 1),
    "padded cells": lambda t: each_line(t, lambda line: line.replace("\t", " \t ")),
    "upper case": lambda t: tsv(t).upper(),
    "ids last": lambda t: tsv(t.assign(**{t.index.name: t.index}), index=False),
    "R's write.table": by_r,
    "R's write.table with spaces": lambda t: by_r(t, " "),
    "R's write.table through Excel": lambda t: by_r(t).replace("\n", "\t\n", 1).replace('"', ""),
    "R's write.csv": lambda t: t.rename_axis("").to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "R's row numbers": lambda t: by_r(t.reset_index().rename(index=lambda number: str(2 * number + 1))),
    "pandas' row numbers": lambda t: t.reset_index().to_csv(),
    "transposed": lambda t: tsv(t.T),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("part", ["expression", "clinical"])
def test_saved_tables_give_the_clean_result(tmp_path, part, way):
    table = made.expression() if part == "expression" else made.clinical().assign(age=np.linspace(40.5, 68, 12))
    write_cohort(tmp_path)
    write(tmp_path / f"{part}.tsv", SAVED[way](table))
    adata = read(tmp_path / "expression.tsv", clinical=tmp_path / "clinical.tsv")
    assert_is_clean(adata)
    assert adata.uns["cohort"]["time_unit"] == "days"


@pytest.mark.parametrize("way", ["commas", "semicolons and decimal commas", "R's write.table", "empty rows"])
def test_a_table_of_many_blocks_agrees_with_its_source(tmp_path, monkeypatch, way):
    monkeypatch.setattr("data_adapters._files.text.BLOCK", 4096)
    values = np.random.default_rng(1).normal(7, 2, (12, 1500)).round(3)
    values[3, 1400] = np.nan
    values[:, :300] = values[:, :300].round()
    table = made.expression([f"gene{number}" for number in range(1500)], values=values)
    table.insert(0, "description", ["kinase, putative;\n2" if number % 400 == 7 else "x" for number in range(1500)])
    write_cohort(tmp_path, SAVED[way](table))
    np.testing.assert_array_equal(read(tmp_path).X, values)


@pytest.mark.parametrize("word", ["", "NA", "null", "'--", "[Not Available]", "NaN", "#N/A", " n/a ", "-"])
def test_missing_words(tmp_path, word):
    table = made.expression().astype(object)
    table.loc["MYC", "P-02"] = word
    outcomes = made.clinical().assign(age=[word, *range(50, 61)], stage=[word, *"ABABABABABA"])
    adata = read(write_cohort(tmp_path, table, outcomes))
    assert np.argwhere(np.isnan(adata.X)).tolist() == [[1, 2]]
    assert adata.obs["age"].dtype == float
    assert adata.obs[["age", "stage"]].isna().sum().tolist() == [1, 1]
    assert "Missing expression values: 1 " in made.said(adata)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,5", "2", "1.234,5"], [1.5, 2, 1234.5]),
        (["1.5", "1,234", "1,234,567.5"], [1.5, 1234, 1234567.5]),
        (["385", "1,120", "16", "874"], [385, 1120, 16, 874]),
        (["385", "1.120", "16", "874"], [385, 1120, 16, 874]),
        (["6,471", "7,572"], [6.471, 7.572]),
        (["1 234", "1'234", "−2", "+3e2", "１２"], [1234, 1234, -2, 300, 12]),
    ],
)
def test_number_formats(cells, numbers):
    assert parse_numbers(cells).tolist() == numbers


@pytest.mark.parametrize(("cells", "cause"), [(["385", "1,234"], "thousands separator"), (["1", ">60"], "'>60'")])
def test_unclear_numbers_are_named(cells, cause):
    with pytest.raises(InputError, match=cause):
        parse_numbers(cells)


def test_rows_may_be_ragged_and_hold_a_lone_quote(tmp_path):
    path = write(tmp_path / "sets.txt", '# note\nA\t"5 end\tx\n\nB\tb\n C \tc\ty\n')
    assert read_rows(path) == [["# note"], ["A", "5 end", "x"], ["B", "b"], ["C", "c", "y"]]


def test_windows_1252_needs_no_warning(tmp_path):
    adata = read(write_cohort(tmp_path, outcomes=tsv(made.clinical().assign(site="São Paulo")).encode("cp1252")))
    assert (adata.obs["site"].iloc[0], adata.uns["cohort"]["warnings"]) == ("São Paulo", [])


BROKEN = {
    "truncated or damaged": gzip.compress(tsv(made.expression()).encode())[:-20],
    "truncated or damaged.*zip": zipped(made.expression())[:-30],
    "Git LFS pointer": "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n",
    "HTML page": gzip.compress(b"\n<!DOCTYPE html>\n<html><body>Sign in</body></html>"),
    "binary file": b"RDX3\nX\n\0\0\0\3\0\4",
    "is empty": "",
    "no rows of data": "gene\tP-01\tP-02\n",
    "no header": tsv(made.expression(), header=False),
    "no column of gene or sample ids": tsv(made.expression(), index=False),
    "seems truncated": tsv(made.expression())[:-20],
    "'7.2x' in the row of 'TP53' and the column 'P-01'": tsv(made.expression()).replace("7.25", "7.2x"),
    "row of 'MYC' has 14 cells": tsv(made.expression()).replace("MYC", "MYC\t1"),
    "one column more than its header": tsv(made.expression()).replace("\tP-03", ""),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_files_are_named(tmp_path, cause):
    write_cohort(tmp_path, BROKEN[cause])
    with pytest.raises(InputError, match=f"expression.tsv.*{cause}"):
        read(tmp_path / "expression.tsv", clinical=tmp_path / "clinical.tsv")


def test_a_pointer_in_a_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="Git LFS pointer"):
        read(write_cohort(tmp_path, BROKEN["Git LFS pointer"]))


def test_an_unquoted_separator_never_shifts_the_outcome(tmp_path):
    text = made.clinical(site=["Lyon"] * 12, os_days=TIMES, os_status=EVENTS).to_csv()
    with pytest.raises(InputError, match="row of 'P-01' has 5 cells"):
        read(write_cohort(tmp_path, outcomes=text.replace("Lyon", "Lyon, FR", 1)))


def test_annotation_columns_are_not_samples(tmp_path):
    table = made.expression()
    table.insert(0, "Entrez_Gene_Id", [7157, 1956, 4609, 2099, 2064, 672, 3845, 5728])
    table.insert(1, "Description", "a gene")
    table["Length"] = range(1000, 1008)
    adata = read(write_cohort(tmp_path, "#1.2\n8\t12\n" + tsv(table)), survival=False)
    assert list(adata.obs_names) == SAMPLES
    np.testing.assert_array_equal(adata.X, VALUES)
    assert "Entrez_Gene_Id, Description, Length" in made.said(adata)


@pytest.mark.parametrize("transposed", [False, True])
def test_survival_and_expression_in_one_table(tmp_path, transposed):
    covariates = {
        "Age": range(50, 62),
        "ER": [0, 1] * 6,
        "site": list("ab" * 6),
        "stage": [1, 2, "4S"] * 4,
        "ki67 percent": np.linspace(1, 9, 12),
    }
    outcomes = made.clinical(**{"OS.time": TIMES, "OS": EVENTS, "PFI.time": TIMES[::-1], "EFS": EVENTS}, **covariates)
    table = outcomes.join(made.expression().T).assign(days_to_new_tumor=TIMES)
    adata = read(write(tmp_path / "all.tsv", table.T if transposed else table))
    assert_is_clean(adata)
    assert {*outcomes, "days_to_new_tumor"} <= set(adata.obs)


@pytest.mark.parametrize("order", [["status", "days"], ["days", "status"]])
def test_a_combined_table_without_ids_is_numbered(tmp_path, order):
    table = made.clinical(days=TIMES, status=made.VITAL)[order].join(made.expression().T)
    assert_is_clean(read(write(tmp_path / "all.csv", table.to_csv(index=False))), [str(n) for n in range(1, 13)])


def test_genes_named_like_endpoints_stay_genes(tmp_path):
    genes = ["EFS", "BCR", "OS9", "TTR", *GENES[4:]]
    table = made.clinical().join(made.expression(genes).T)
    assert list(read(write(tmp_path / "all.tsv", table)).var_names) == genes
    assert list(read(write_cohort(tmp_path / "apart", made.expression(genes))).var_names) == genes


def test_named_outcome_columns_are_never_genes(tmp_path):
    genes = [f"g{number}" for number in range(8)]
    table = made.clinical(y1=TIMES, y2=EVENTS).join(made.expression(genes).T)
    adata = read(write(tmp_path / "all.tsv", table), time="y1", event="y2")
    assert list(adata.var_names) == genes
    made.assert_has_outcome(adata.obs)


def test_orientation_comes_from_ids_and_is_asked_for_otherwise(tmp_path):
    table = made.expression([f"f{number}x" for number in range(8)]).rename_axis("id")
    for name, turned in (("rows", table), ("columns", table.T.rename_axis("id"))):
        adata = read(write_cohort(tmp_path / name, turned))
        assert adata.uns["cohort"]["orientation"] == f"genes in {name}"
        np.testing.assert_array_equal(adata.X, VALUES)
        with pytest.raises(InputError, match="orientation="):
            read(tmp_path / name / "expression.tsv", survival=False)
        alone = read(tmp_path / name / "expression.tsv", survival=False, orientation=f"genes-in-{name}")
        np.testing.assert_array_equal(alone.X, VALUES)


@pytest.mark.parametrize("way", ["commas", "transposed", "R's write.table", "R's write.csv", "titles"])
def test_a_single_sample(tmp_path, way):
    adata = read(write(tmp_path / "new.txt", SAVED[way](made.expression().iloc[:, :1])), survival=False)
    assert (list(adata.obs_names), list(adata.var_names)) == (["P-01"], GENES)
    np.testing.assert_array_equal(adata.X, VALUES[:1])


def test_a_clinical_table_given_as_the_source_is_named(tmp_path):
    with pytest.raises(InputError, match=r"looks like a clinical table.*clinical="):
        read(write(tmp_path / "table.tsv", made.clinical().assign(age=range(50, 62), nottingham=np.linspace(2, 6, 12))))


def test_the_errors_import_without_pandas():
    code = "import sys, data_adapters; data_adapters.InputError; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
