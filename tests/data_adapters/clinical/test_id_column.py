"""Naming the column of ids."""

import pytest
from click.testing import CliRunner

from aftnet_bio._cli import main
from data_adapters import InputError, read, read_survival
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, GSM, SAMPLES, TIMES, assert_has_outcome, assert_is_clean

NUMBERS = [str(number) for number in range(1, 13)]
RECORDS = [f"00{number}" for number in range(701, 713)]


def test_it_settles_two_columns_that_both_name_the_samples():
    matrix, outcomes = made.expression(samples=NUMBERS), made.clinical(NUMBERS).assign(patient_id=NUMBERS[::-1])
    with pytest.raises(InputError, match=r"different rows.*id_column="):
        read(matrix, clinical=outcomes)
    assert_is_clean(read(matrix, clinical=outcomes, id_column="sample"), NUMBERS)
    assert read(matrix, clinical=outcomes, id_column="Patient ID").obs["time"].tolist() == TIMES[::-1]


@pytest.mark.parametrize("ids", [RECORDS, NUMBERS])
def test_it_names_a_column_that_is_not_recognised(ids):
    matrix, outcomes = made.expression(samples=ids), made.clinical().assign(Aufnahme=ids)
    with pytest.raises(InputError, match=r"No sample.*id_column="):
        read(matrix, clinical=outcomes)
    adata = read(matrix, clinical=outcomes, id_column="Aufnahme")
    assert_is_clean(adata, ids)
    assert adata.uns["cohort"]["warnings"] == []
    table = read_survival(outcomes, id_column="Aufnahme")
    assert list(table.index) == ids
    assert_has_outcome(table)


def test_no_other_column_stands_in_for_it():
    with pytest.raises(InputError, match=r"No sample.*\(00701, "):
        read(made.expression(), clinical=made.clinical().assign(MRN=RECORDS), id_column="MRN")


@pytest.mark.parametrize("position", [0, 3, 10])
def test_in_one_table_with_both_it_names_the_samples_and_is_no_gene(position):
    table = made.expression().T.assign(time=TIMES, event=EVENTS).reset_index(drop=True)
    table.insert(position, "MRN", RECORDS)
    assert_is_clean(read(table, id_column="MRN"), RECORDS)
    assert "give id_column=" in made.said(read(table))


def test_it_applies_to_a_saved_cohort_and_to_a_series_given_as_clinical_data(tmp_path):
    read(made.expression(samples=RECORDS), survival=False).write_h5ad(saved := tmp_path / "cohort.h5ad")
    assert_is_clean(read(saved, clinical=made.clinical().assign(MRN=RECORDS), id_column="MRN"), RECORDS)
    rows = [
        [f"{key}: {cell}" for cell in cells] for key, cells in (("time", TIMES), ("event", EVENTS), ("nr", RECORDS))
    ]
    series = made.write(tmp_path / "series.txt", made.series_matrix(rows, features=[]))
    assert_is_clean(read(made.expression(samples=RECORDS), clinical=series, id_column="nr"), RECORDS)


def test_it_is_never_ignored(tmp_path):
    with pytest.raises(InputError, match=r"no column 'MRN' for id_column=.* Its columns are: sample, os_days"):
        read(made.expression(), clinical=made.clinical(), id_column="MRN")
    read(made.expression(samples=GSM), clinical=made.clinical(GSM)).write_h5ad(saved := tmp_path / "cohort.h5ad")
    for source in (saved, made.write(tmp_path / "series.txt", made.series_matrix()), made.expression()):
        with pytest.raises(InputError, match="drop id_column="):
            read(source, id_column="gene", survival=False)


def test_the_command_line_passes_it_on(tmp_path):
    folder = made.write_cohort(tmp_path, outcomes=made.clinical(SAMPLES[::-1]).assign(case=SAMPLES))
    result = CliRunner().invoke(main, ["load", str(folder), "--id-column", "case"])
    assert "12 of 12 samples were found in the column 'case'" in result.output
