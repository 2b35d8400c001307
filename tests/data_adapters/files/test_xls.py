"""Workbooks in the binary format of Excel 97 to 2003."""

import datetime

import numpy as np
import pytest
import xlwt

from data_adapters import InputError, read, read_survival
from pathways import load_network
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, GENES, SAMPLES, TIMES, VALUES, assert_has_outcome, assert_is_clean

DATE_STYLE = xlwt.easyxf(num_format_str="DD/MM/YY")
MATRIX = [["gene", *SAMPLES], *([gene, *values] for gene, values in zip(GENES, VALUES.T.tolist(), strict=True))]


def outcomes(**columns):
    table = made.clinical(**columns).reset_index()
    return [list(table), *table.to_numpy(dtype=object).tolist()]


def write_xls(path, *, from_1904=False, **sheets):
    workbook = xlwt.Workbook()
    workbook.dates_1904 = from_1904
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value, DATE_STYLE if isinstance(value, datetime.date) else xlwt.Style.default_style)
    workbook.save(path)
    return path


def test_a_cohort_on_several_sheets(tmp_path):
    patients = [["Наблюдение"], [], *outcomes(os_days=TIMES, dead=list(map(bool, EVENTS)), site="Москва")]
    adata = read(write_xls(tmp_path / "study.xls", notes=[["Read me"]], empty=[], values=MATRIX, patients=patients))
    assert_is_clean(adata)
    assert (adata.obs["site"].iloc[0], adata.uns["cohort"]["warnings"]) == ("Москва", [])


def test_numbers_as_ids_and_a_gene_turned_into_a_date(tmp_path):
    ids = list(range(70_001, 70_013))
    matrix = [["gene", *ids], *MATRIX[1:-1], [datetime.date(2021, 9, 2), *MATRIX[-1][1:]]]
    adata = read(write_xls(tmp_path / "values.xls", values=matrix), clinical=made.clinical(ids))
    assert (list(adata.obs_names), adata.var_names[-1]) == (list(map(str, ids)), "SEPTIN2")
    np.testing.assert_array_equal(adata.X, VALUES)


@pytest.mark.parametrize("from_1904", [False, True])
def test_date_cells(tmp_path, from_1904):
    start = datetime.date(2010, 3, 4)
    rows = outcomes(entry=start, exit=[start + datetime.timedelta(days) for days in TIMES], event=EVENTS)
    table = read_survival(write_xls(tmp_path / "c.xls", from_1904=from_1904, c=rows), event="event", dates="entry,exit")
    assert_has_outcome(table)
    assert set(table["entry"]) == {"2010-03-04"}


def test_a_network(tmp_path):
    graph = load_network(write_xls(tmp_path / "n.xls", n=[["source", "target", "weight"], ["TP53", "MDM2", -0.5]]))
    assert dict(graph["TP53"]) == {"MDM2": {"weight": 0.5, "sign": -1}}


def test_text_under_the_name_of_a_workbook(tmp_path):
    assert_is_clean(read(made.write(tmp_path / "values.xls", made.expression()), clinical=made.clinical()))


@pytest.mark.parametrize("share", [0.001, 0.05, 0.1, 0.3, 0.6, 0.9])
def test_a_truncated_workbook_is_named(tmp_path, share):
    content = write_xls(tmp_path / "whole.xls", patients=outcomes()).read_bytes()
    with pytest.raises(InputError, match=r"cut\.xls is truncated or damaged"):
        read_survival(made.write(tmp_path / "cut.xls", content[: int(share * len(content))]))
