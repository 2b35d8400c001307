"""Real cohorts and portal files, against the figures of their sources."""

import functools
import gzip
import shutil

import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read, read_survival
from data_adapters._formats.geo.platform import read_platform
from tests.data_adapters.samples import exclusions, said, write

COHORTS = {
    "GSE3143_breast": (158, 8659, 50, "log"),
    "GSE4335_breast": (115, 12793, 38, "log"),
    "GSE42568_breast": (104, 4165, 48, "log"),
    "DLBCL_Lenz_CHOP": (181, 3833, 105, "log"),
    "DLBCL_Lenz_RCHOP": (233, 3833, 60, "log"),
    "TCGA-KIRC_zscore": (345, 1556, 92, "zscore"),
    "TCGA-GBMLGG_zscore": (569, 1544, 187, "zscore"),
    "TCGA-KIRC_tpm500": (528, 500, 175, "linear"),
    "GSE2034_subset": (121, 966, 41, "log"),
    "GSE2034_7genes": (286, 7, 107, "log"),
    "GSE2990_7genes": (125, 7, 49, "log"),
}
KIRC_SOURCES = {
    "xena/KIRC_clinicalMatrix.gz": (535, 177, "days"),
    "firehose/*Clinical*": (535, 177, "days"),
    "gdc/2019_kirc/clinical.tsv": (526, 171, "days"),
    "gdc/2025_kidney/clinical.tsv": None,
    "cbioportal/kirc": (510, 170, "months"),
}


@pytest.fixture(scope="module")
def find(reference_data):
    return lambda pattern: next((reference_data / "formats").glob(pattern))


@pytest.fixture(scope="module")
def survival(find):
    return functools.cache(lambda pattern, **options: read_survival(find(pattern), **options))


@pytest.fixture(scope="module")
def cdr(find):
    """The workbook as another reader sees it."""
    return pd.read_excel(find("tcga_cdr/*.xlsx"), engine="calamine", index_col="bcr_patient_barcode")


def reasons(table):
    return pd.Series(table.attrs["exclusions"], dtype=object)


@pytest.mark.parametrize("name", COHORTS)
def test_cohort_folders(reference_data, name):
    folder = reference_data / "cohorts" / name
    n_samples, n_genes, n_events, scale = COHORTS[name]
    adata = read(folder)
    record = adata.uns["cohort"]
    assert (record["n_samples_read"], record["n_genes_read"], record["scale"]) == (n_samples, n_genes, scale)
    assert adata.n_vars + (record["exclusions"]["kind"] == "gene").sum() == n_genes

    outcomes = pd.read_csv(folder / "clinical.tsv", sep="\t", index_col="sample")
    left_out = exclusions(adata, "sample")
    assert list(left_out.values()) == ["time is zero"] * name.startswith("DLBCL")
    assert adata.obs["event"].sum() + outcomes.loc[list(left_out), "event"].sum() == n_events
    np.testing.assert_allclose(
        adata.obs[["time", "event"]].astype(float), outcomes.loc[adata.obs_names, ["time", "event"]]
    )

    values = pd.read_csv(folder / "expression.tsv.gz", sep="\t", index_col=0, keep_default_na=False)[adata.obs_names]
    single = adata.var["original_id"].isin(values.index.drop_duplicates(keep=False)).to_numpy()
    expected = values.loc[adata.var["original_id"][single]].T.to_numpy(float)
    assert single.mean() > 0.6
    np.testing.assert_allclose(adata.X[:, single], np.log2(expected + 1) if scale == "linear" else expected)


def test_the_combined_table_agrees_with_its_split_form(reference_data):
    folder = reference_data / "cohorts/TCGA-KIRC_tpm500"
    combined, split = read(folder / "original"), read(folder)
    assert (list(combined.var_names), combined.uns["cohort"]["time_unit"]) == (list(split.var_names), "days")
    pd.testing.assert_frame_equal(combined.obs[split.obs.columns], split.obs)
    np.testing.assert_allclose(combined.X, split.X, atol=1e-3)


def test_probe_maps(reference_data):
    path = reference_data / "maps/GPL570_probe_symbol.tsv.gz"
    adata = read(reference_data / "cohorts/DLBCL_Lenz_CHOP", platform=path)
    probes = pd.read_csv(path, sep="\t", index_col=0)["symbol"]
    mapped = adata.var["original_id"].str.partition(";")[0].map(probes).dropna()
    assert len(mapped) > 2000
    assert (mapped == mapped.index).mean() > 0.9  # the others have been renamed since
    assert not adata.var_names.isin(probes.index).any()


def test_survival_in_ragged_characteristics(survival, find):
    overall = survival("geo_series_matrix/GSE62564*")
    assert (len(overall), overall["event"].sum(), overall["time"].sum()) == (498, 105, 1_088_337)
    assert survival("geo_series_matrix/GSE62564*", endpoint="EFS")["event"].sum() == 183
    with pytest.raises(InputError, match=r"event flags .* but no survival times"):
        survival("geo_series_matrix/GSE49711*")


@pytest.mark.parametrize(("name", "n_samples"), [("GSE62564", 498), ("GSE49711", 498), ("GSE99709", 12)])
def test_series_with_an_empty_table(find, name, n_samples):
    with pytest.raises(InputError, match=f"describes {n_samples} samples but its table is empty"):
        read(find(f"geo_series_matrix/{name}*"))


@pytest.mark.parametrize(
    ("name", "shape", "first"), [("GSE14520", (43, 22268), 6.471), ("GSE42872", (6, 33297), 7.24559)]
)
def test_series_without_survival(find, name, shape, first):
    path = find(f"geo_series_matrix/{name}*")
    adata = read(path, survival=False)
    assert (adata.shape, adata.X[0, 0]) == (shape, first)
    with pytest.raises(InputError, match="no survival columns"):
        read_survival(path)


def test_family_soft(find):
    path = find("geo_soft/GSE781*")
    with pytest.raises(InputError, match=r"GPL96 \(17 samples\), GPL97 \(17 samples\)"):
        read(path, survival=False)
    adata = read(path, platform="GPL96", survival=False)
    assert (adata.n_obs, adata.uns["cohort"]["n_genes_read"], adata.uns["cohort"]["scale"]) == (17, 22283, "linear")
    assert adata.obs.loc["GSM11805", ["Age", "Gender"]].tolist() == [70, "Female"]
    probe = adata.var.loc["RFC2", "original_id"].split(";")
    with gzip.open(path, "rt", encoding="latin-1") as lines:
        rows = (line.split("\t") for line in lines if line.startswith(tuple(f"{name}\t" for name in probe)))
        values = [float(row[1]) for row, _ in zip((r for r in rows if len(r) == 3), probe, strict=False)]
    assert adata["GSM11805", "RFC2"].X.item() == pytest.approx(np.log2(np.array(values) + 1).mean())


def test_platform_tables(find):
    probes = {key: probe for key, probe in read_platform(find("geo_platform/GPL96*")).probes.items() if key != "id"}
    counts = pd.Series([min(len(probe.symbols), 2) for probe in probes.values()]).value_counts()
    assert (len(probes), counts[2], counts[0]) == (22283, 862, 1288)
    annotation = read_platform(find("geo_platform/GPL97*"))
    assert (annotation.accession, annotation.probes["200000_s_at"]) == ("GPL97", (("PRPF8",), ("10594",)))


@pytest.mark.parametrize(("name", "expected"), [("GSE2034", (286, 107, "months")), ("GSE2990", (187, 67, "unknown"))])
def test_geo_clinical_tables(survival, name, expected):
    table = survival(f"geo_clinical/{name}*")
    assert (len(table), table["event"].sum(), table.attrs["time_unit"]) == expected
    assert table.attrs["endpoint"] == "RFS"
    assert table.index.str.startswith("GSM").all()


def test_the_cdr_workbook(survival, cdr):
    table = survival("tcga_cdr/*.xlsx")
    kirc = cdr.index[cdr["type"] == "KIRC"]
    assert (len(table) + len(reasons(table)), len(kirc), table.attrs["time_unit"]) == (11160, 537, "days")
    assert table["event"][table["type"] == "KIRC"].sum() == 177
    assert reasons(table).reindex(kirc).dropna().tolist() == ["time is zero"] * 2
    np.testing.assert_array_equal(table[["time", "event"]].astype(float), cdr.loc[table.index, ["OS.time", "OS"]])


@pytest.mark.parametrize("source", KIRC_SOURCES)
def test_five_sources_agree_with_the_cdr(survival, cdr, source):
    table = survival(source)
    if expected := KIRC_SOURCES[source]:
        assert (len(table), table["event"].sum(), table.attrs["time_unit"]) == expected
    truth = cdr[cdr["type"] == "KIRC"]
    shared = table.set_axis(table.index.str[:12]).loc[lambda rows: rows.index.isin(truth.index)]
    assert shared.index.is_unique
    assert len(shared) > 500
    assert (shared["event"] == truth.loc[shared.index, "OS"]).mean() >= 0.99
    days = shared["time"] * (30.417 if table.attrs["time_unit"] == "months" else 1)
    assert np.isclose(days, truth.loc[shared.index, "OS.time"], atol=1).mean() > 0.95


@pytest.mark.parametrize(
    ("source", "n_ids", "n_zero"),
    [
        ("xena/KIRC_clinicalMatrix.gz", 945, 0),
        ("firehose/*Clinical*", 537, 2),
        ("gdc/2019_kirc/clinical.tsv", 530, 0),
        ("cbioportal/kirc", 512, 2),
    ],
)
def test_every_id_is_kept_or_accounted_for(survival, source, n_ids, n_zero):
    table = survival(source)
    assert (len(table) + len(reasons(table)), (reasons(table) == "time is zero").sum()) == (n_ids, n_zero)


def test_xena_primary_tumours(survival):
    table = survival("xena/KIRC_clinicalMatrix.gz")
    assert table.index.str.endswith("-01").all()
    assert len(table) + reasons(table).index.str.endswith("-01").sum() == 537


def test_the_2025_gdc_layout(survival, cdr):
    table = survival("gdc/2025_kidney/clinical.tsv")
    assert len(table) + len(reasons(table)) == 1102
    kirc = table[table["project.project_id"] == "TCGA-KIRC"]
    assert len(kirc) + reasons(table).index.isin(cdr.index[cdr["type"] == "KIRC"]).sum() == 530
    assert (kirc["event"] == cdr.loc[kirc.index, "OS"]).all()


def test_xena_matrix_layout(find):
    adata = read(find("xena/miRNA*"), clinical=find("xena/KIRC_clinicalMatrix.gz"))
    assert (adata.uns["cohort"]["format"], adata.uns["cohort"]["transform"]) == ("UCSC Xena", "none")
    assert adata["TCGA-CZ-4863-01", "MIMAT0019868"].X.item() == 1.0552
    assert exclusions(adata, "sample")["TCGA-CZ-5451-11"] == "normal tissue or control"


def test_the_gdc_sample_sheet(find, tmp_path):
    sheet = pd.read_csv(shutil.copy(find("gdc/2019_kirc/gdc_sample_sheet*"), tmp_path), sep="\t")
    assert (sheet["Sample Type"] == "Primary Tumor").sum() == 538
    for number, name in enumerate(sheet["File Name"]):
        write(tmp_path / name, f"ENSG00000141510.1\t{number}\nENSG00000146648.1\t50\n")
    scored = read(tmp_path, survival=False)
    assert (scored.uns["cohort"]["n_samples_read"], scored.n_obs, set(scored.obs["Sample Type"])) == (
        611,
        530,
        {"Primary Tumor"},
    )
    adata = read(tmp_path, clinical=find("gdc/2019_kirc/clinical.tsv"))
    assert (adata.n_obs, adata.obs["event"].sum()) == (526, 171)


@pytest.mark.parametrize(
    ("folder", "shape", "n_genes", "column"), [("star", (1, 95), 96, 3), ("2018_htseq", (2, 60483), 60483, 1)]
)
def test_gdc_count_files(find, folder, shape, n_genes, column):
    adata = read(find(f"gdc/{folder}"), survival=False)
    table = pd.read_csv(min(find(f"gdc/{folder}").rglob("*.gz")), sep="\t", comment="#", header=None, index_col=0)
    counts = table.loc[table.index.str.startswith("ENSG"), column].astype(int)
    assert (adata.shape, len(counts)) == (shape, n_genes)
    assert adata[0, "TSPAN6"].X.item() == pytest.approx(np.log2(counts.iloc[0] / counts.sum() * 1e6 + 1))


def test_cbioportal_studies(find):
    test_study = read(find("cbioportal/study_es_0"))
    assert (test_study.uns["cohort"]["n_samples_read"], test_study.n_vars) == (526, 6)
    assert test_study["TCGA-A1-A0SK-01", "CREB3L1"].X.item() == -0.63725
    assert test_study.obs.loc["TCGA-A1-A0SK-01", ["time", "event", "SUBTYPE"]].tolist() == [31.77, True, "basal-like"]
    assert "no mRNA table" in said(read(find("cbioportal/kirc")), "warnings")
