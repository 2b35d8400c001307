import hashlib

import anndata
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse

from data_adapters import InputError, describe, normalize, read, read_survival
from data_adapters._formats.h5ad import make_storable
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, GENES, SAMPLES, TIMES, VALUES, assert_is_clean, write_cohort


def own_anndata(values=VALUES):
    return AnnData(values, obs=made.clinical(), var=pd.DataFrame(index=GENES))


@pytest.mark.parametrize("layout", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_a_users_h5ad(tmp_path, layout):
    adata = own_anndata(layout(VALUES))
    adata.uns["cohort"] = "breast"
    adata.write_h5ad(tmp_path / "own.h5ad")
    assert_is_clean(read(tmp_path / "own.h5ad"))
    made.assert_has_outcome(read_survival(tmp_path / "own.h5ad"))


def test_symbols_in_var_and_genes_in_obs(tmp_path):
    adata = own_anndata()
    adata.T.write_h5ad(tmp_path / "turned.h5ad")
    adata.var = pd.DataFrame({"gene_symbols": GENES}, index=[str(number) for number in range(8)])
    adata.write_h5ad(tmp_path / "numbered.h5ad")
    assert_is_clean(read(tmp_path / "turned.h5ad"))
    assert_is_clean(read(tmp_path / "numbered.h5ad"))


def test_values_that_normalize_has_seen_are_not_transformed_again(tmp_path):
    adata = own_anndata(2**VALUES - 1)
    normalize(adata)
    adata.write_h5ad(tmp_path / "own.h5ad")
    assert_is_clean(read(tmp_path / "own.h5ad"))


def test_our_own_file_keeps_its_record_and_values(tmp_path):
    awkward = {"T/N stage": [1, "2b", *range(10)], "=cmd()": "<script>", "code": "007", "_index": 1, "empty": ""}
    outcomes = made.clinical().assign(os_days=[0, *TIMES[1:]], **awkward)
    first = read(write_cohort(tmp_path, made.expression(values=2**VALUES), outcomes))
    assert first.obs.loc["P-02", ["T_N stage", "=cmd()", "code"]].tolist() == ["2b", "<script>", "007"]
    first.write_h5ad(tmp_path / "cohort.h5ad")
    for again in (read(tmp_path / "cohort.h5ad"), anndata.read_h5ad(tmp_path / "cohort.h5ad")):
        np.testing.assert_array_equal(again.X, first.X)
        pd.testing.assert_frame_equal(again.obs.astype(object), first.obs.astype(object), check_index_type=False)
        assert describe(again) == describe(first)
    with pytest.raises(InputError, match="already normalised as linear"):
        read(tmp_path / "cohort.h5ad", scale="counts")


def test_our_own_file_can_be_given_an_outcome_later(tmp_path):
    write_cohort(tmp_path, outcomes=made.clinical().assign(rfs_months=TIMES[::-1], rfs=EVENTS[::-1]))
    read(tmp_path / "expression.tsv", survival=False).write_h5ad(tmp_path / "bare.h5ad")
    adata = read(tmp_path / "bare.h5ad", clinical=tmp_path / "clinical.tsv")
    assert_is_clean(adata)
    adata.obs.loc["P-01", "time"] = np.nan
    adata.write_h5ad(tmp_path / "os.h5ad")
    edited, relapse = read(tmp_path / "os.h5ad"), read(tmp_path / "os.h5ad", endpoint="RFS")
    assert (list(edited.obs_names), edited.uns["cohort"]["time_unit"]) == (SAMPLES[1:], "days")
    assert (relapse.obs["time"].tolist(), relapse.uns["cohort"]["time_unit"]) == (TIMES[::-1], "months")


def test_our_own_file_takes_the_options_that_made_it_and_a_platform(tmp_path):
    outcomes = made.clinical(time=TIMES, event=made.VITAL)
    read(write_cohort(tmp_path, made.expression(made.PROBES), outcomes)).write_h5ad(path := tmp_path / "cohort.h5ad")
    made.assert_has_outcome(read(path, endpoint="os").obs)
    assert "Endpoint:    none" in describe(read(path, clinical=tmp_path / "clinical.tsv", survival=False))
    assert_is_clean(read(path, platform=made.write(tmp_path / "GPL1.txt", made.platform_record())))


def test_the_record_and_its_description(tmp_path):
    adata = read(write_cohort(tmp_path / "breast", outcomes=made.clinical()[1:]))
    inputs = adata.uns["cohort"]["inputs"].set_index("file")["sha256"].to_dict()
    assert inputs == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in (tmp_path / "breast").iterdir()
    }
    text = " ".join(describe(adata).split())
    for fact in (
        "Cohort: breast",
        "Format: table Orientation: genes in rows Samples: 11 of 12 read Genes: 8 of 8 read Id type: symbol",
        "Scale: log; transform: none Endpoint: OS Time unit: days",
        "Events: 6, with 5 censored",
        "1 sample: not in the clinical table (P-01)",
    ):
        assert fact in text
    assert str(tmp_path) not in text
    with pytest.raises(InputError, match="no uns"):
        describe(own_anndata())


def test_damaged_files_are_named(tmp_path):
    own_anndata().write_h5ad(tmp_path / "whole.h5ad")
    with pytest.raises(InputError, match=r"cut.h5ad is truncated"):
        read(made.write(tmp_path / "cut.h5ad", (tmp_path / "whole.h5ad").read_bytes()[:4000]))
    AnnData(obs=made.clinical()).write_h5ad(tmp_path / "bare.h5ad")
    with pytest.raises(InputError, match="no matrix X"):
        read(tmp_path / "bare.h5ad")


def test_any_frame_can_be_made_storable(tmp_path):
    frame = pd.DataFrame(
        {
            "a/b": [1, "x", None],
            "a_b": [1.5, 2, 3],
            7: [True, None, False],
            "date": pd.to_datetime(["2020-01-01", None, "2021-01-01"]),
            "none": [None] * 3,
            "level": pd.Categorical(["low", "high", "low"], ["low", "high"], ordered=True),
        },
        index=pd.Index(list("xyz"), dtype=object),
    )
    AnnData(obs=make_storable(frame)).write_h5ad(tmp_path / "obs.h5ad")
    obs = anndata.read_h5ad(tmp_path / "obs.h5ad").obs
    assert obs.loc["x", ["a_b", "a_b (2)", "7"]].tolist() == ["1", 1.5, "True"]
    assert obs.isna().sum().tolist() == [1, 0, 1, 1, 3, 0]
    assert obs["level"].cat.ordered
