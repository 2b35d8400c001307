"""What `read` takes as a source, and what it logs."""

import json

import pytest

from data_adapters import InputError, read
from tests.data_adapters import samples as made
from tests.data_adapters.samples import assert_is_clean, write, write_cohort


@pytest.mark.parametrize("out", [".", "results"])
def test_the_output_of_a_run_is_not_taken_for_data(tmp_path, out):
    adata = read(write_cohort(tmp_path / "data"))
    results = tmp_path / "data" / out
    write(results / "exclusions.tsv", "kind\tid\treason\n")
    write(results / "survival.tsv", made.clinical().assign(os_days=1))
    write(results / "incomplete-x" / "survival.tsv", "sample\n")
    adata.write_h5ad(results / "cohort.h5ad")
    names = ["exclusions.tsv", "survival.tsv", "cohort.h5ad"]
    write(results / ".aftnet-manifest.json", json.dumps(dict.fromkeys(names, "0" * 64)))
    again = read(tmp_path / "data")
    assert_is_clean(again)
    assert not any(name in made.said(again) for name in names)
    assert_is_clean(read(results / "cohort.h5ad"))


def test_an_empty_side_table_is_not_fatal(tmp_path):
    write(tmp_path / "sample_info.tsv", "sample\tbatch\n")
    adata = read(write_cohort(tmp_path))
    assert_is_clean(adata)
    assert "sample_info.tsv has no rows" in made.said(adata)


def test_frames_stand_for_files_and_an_anndata_gets_a_remedy():
    adata = read(made.expression(), clinical=made.clinical().reset_index())
    assert_is_clean(adata)
    with pytest.raises(InputError, match="write_h5ad"):
        read(adata)
    assert_is_clean(read(adata.to_df(), clinical=adata.obs))


def test_the_log_gives_scale_and_unit_and_names_the_cohort(tmp_path, caplog):
    caplog.set_level("INFO")
    read(write_cohort(tmp_path / "oslo", made.expression(made.PROBES, values=2**made.VALUES)))
    assert "Scale: linear; transform: log2(x + 1); time unit: days." in caplog.messages
    assert "oslo: Most ids of expression.tsv" in caplog.text
