import anndata
import numpy as np
import pytest
from anndata import AnnData
from scipy import sparse

from data_adapters import InputError, describe, normalize, read
from tests.data_adapters import samples as made

RNG = np.random.default_rng(0)
LOG = RNG.normal(RNG.uniform(-2, 11, 400), 1, (12, 400))
COUNTS = RNG.poisson(2**LOG * RNG.uniform(0.5, 2, (12, 1))).astype(float)
Z = (LOG - LOG.mean(axis=0)) / LOG.std(axis=0)
Z[0, :3] = 632, 3515, 90
GENES = [f"gene{number}" for number in range(400)]


def log_cpm(counts):
    return np.log2(counts / counts.sum(axis=1, keepdims=True) * 1e6 + 1)


def unchanged(values):
    return values


def log1p(values):
    return np.log2(np.maximum(values, 0) + 1)


KINDS = {
    "counts": (COUNTS, "counts", log_cpm),
    "estimated counts": (COUNTS + (np.arange(400) % 5 == 0) * 0.37, "counts", log_cpm),
    "TPM": (2**LOG, "linear", log1p),
    "FPKM, mostly zero": (2**LOG / 8 * (np.arange(400) % 10 == 0), "linear", log1p),
    "background subtracted": (2**LOG - 3, "linear", log1p),
    "log2": (LOG + 5, "log", unchanged),
    "log2 with one wild value": (np.where(LOG.max() == LOG, 9999, LOG + 6), "log", unchanged),
    "log ratios": ((LOG - 4) / 5, "log", unchanged),
    "z-scores with outliers": (Z, "zscore", unchanged),
}


@pytest.mark.parametrize("kind", KINDS)
def test_scales_are_detected_and_transformed_once(tmp_path, kind):
    values, scale, transform = KINDS[kind]
    from_file = read(made.write_cohort(tmp_path, made.expression(GENES, values=values)))
    for adata in (
        from_file,
        AnnData(values.copy()),
        AnnData(sparse.csr_matrix(values)),
        AnnData(sparse.csc_matrix(values)),
    ):
        was_sparse = sparse.issparse(adata.X)
        normalize(adata)
        normalize(adata)
        assert sparse.issparse(adata.X) == was_sparse
        np.testing.assert_allclose(adata.to_df(), transform(values), atol=1e-12)
        assert adata.uns["cohort"]["scale"] == scale
        assert f"Scale:       {scale}" in describe(adata)


def test_one_new_sample_gets_the_values_that_it_had_in_the_cohort(tmp_path):
    table = made.expression(["TP53", "TP53", *GENES[2:-1], "__no_feature"], values=COUNTS)
    cohort = read(made.write_cohort(tmp_path, table))
    alone = read(made.write(tmp_path / "new.tsv", table.iloc[:, [4]]), survival=False)
    np.testing.assert_allclose(alone.X[0], cohort.X[4])
    np.testing.assert_allclose(cohort.X[:, 1:], log_cpm(COUNTS[:, :-1])[:, 2:])


def test_the_option_overrides_detection(tmp_path):
    made.write_cohort(tmp_path, made.expression(GENES, values=COUNTS))
    np.testing.assert_allclose(read(tmp_path, scale="linear").X, log1p(COUNTS))
    untouched = read(tmp_path, scale="log")
    np.testing.assert_array_equal(untouched.X, COUNTS)
    assert "look like counts" in made.said(untouched, "warnings")
    with pytest.raises(InputError, match="already normalised as log"):
        normalize(untouched, scale="counts")
    with pytest.raises(InputError, match="many negative values"):
        normalize(AnnData(Z.copy()), scale="counts")


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        (np.log2(COUNTS + 1), "not corrected for library size"),
        (np.minimum(COUNTS, 9), "small whole numbers"),
        (np.vstack([2 ** LOG[:9], np.abs(LOG[9:])]), "Some samples seem to be on a log scale"),
        (np.where(COUNTS == 0, -np.inf, LOG + 5), "Infinite values"),
    ],
)
def test_doubtful_values_are_warned_about(tmp_path, values, warning):
    adata = read(made.write_cohort(tmp_path, made.expression(GENES, values=values)))
    assert warning in made.said(adata, "warnings")
    assert not np.isinf(adata.X).any()


def test_a_layer_and_x_are_normalised_apart():
    adata = AnnData(COUNTS.astype(int))
    adata.layers["counts"] = adata.layers["work"] = adata.X
    normalize(adata, layer="work")
    normalize(adata, layer="work")
    np.testing.assert_array_equal(adata.X, COUNTS)
    normalize(adata)
    np.testing.assert_array_equal(adata.layers["counts"], COUNTS)
    for matrix in (adata.X, adata.layers["work"]):
        np.testing.assert_allclose(matrix, log_cpm(COUNTS))
    with pytest.raises(InputError, match="no layer 'raw'"):
        normalize(adata, layer="raw")


def test_a_view_is_normalised_without_its_parent():
    parent = AnnData(COUNTS.copy())
    view = parent[:5]
    normalize(view)
    np.testing.assert_allclose(view.X, log_cpm(COUNTS[:5]))
    np.testing.assert_array_equal(parent.X, COUNTS)


@pytest.mark.parametrize("layout", [np.array, sparse.csr_matrix])
def test_backed_values_are_never_rewritten(tmp_path, layout):
    for name, values in (("log", LOG + 5), ("counts", COUNTS)):
        AnnData(layout(values)).write_h5ad(tmp_path / f"{name}.h5ad")
    backed = anndata.read_h5ad(tmp_path / "log.h5ad", backed="r")
    normalize(backed)
    assert backed.uns["cohort"]["transform"] == "none"
    with pytest.raises(InputError, match="to_memory"):
        normalize(anndata.read_h5ad(tmp_path / "counts.h5ad", backed="r"))
