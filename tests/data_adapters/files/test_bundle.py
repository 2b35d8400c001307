import gzip

import numpy as np
import pandas as pd
import pytest

from data_adapters._files.bundle import BUNDLE_FOLDER, bundled_path
from data_adapters._genes import map_genes


def table(name):
    return pd.read_csv(bundled_path(name), sep="\t", index_col=0)


def are_approved(symbols):
    mapping = map_genes(list(symbols))
    return set(mapping.status) == {"approved"} and mapping.symbols == list(symbols)


def test_the_bundle_is_small_plain_text_with_a_notice():
    files = list(BUNDLE_FOLDER.iterdir())
    notice = bundled_path("NOTICE.md").read_text()
    assert sum(file.stat().st_size for file in files) < 10_000_000
    for name in {file.name for file in files} - {"NOTICE.md"}:
        assert name.endswith((".tsv", ".tsv.gz", ".gmt.gz"))
        assert f"`{name}`" in notice


def test_a_missing_file_is_named():
    with pytest.raises(FileNotFoundError, match=r"kegg\.tsv is missing"):
        bundled_path("kegg.tsv")


@pytest.mark.parametrize(("name", "patients", "deaths"), [("GSE3143", 158, 50), ("GSE4335", 115, 38)])
def test_demo_cohorts(name, patients, deaths):
    expression, clinical = table(f"{name}.tsv.gz"), table(f"{name}_clinical.tsv")
    assert list(expression.columns) == list(clinical.index)
    assert (len(clinical), clinical["event"].sum()) == (patients, deaths)
    assert len(expression) > 7000
    assert expression.index.is_unique
    assert expression.index.equals(table("GSE4335.tsv.gz").index)
    assert are_approved(expression.index)


def test_the_third_cohort_is_on_the_genes_of_the_other_two():
    expression, clinical = table("GSE1992.tsv.gz"), table("GSE1992_clinical.tsv")
    assert list(expression.columns) == list(clinical.index)
    assert (len(clinical), clinical["event"].sum()) == (124, 35)
    assert list(expression.index) == [gene for gene in table("GSE3143.tsv.gz").index if gene in expression.index]
    assert len(expression) > 7000
    # The samples are in step with the clinical table if the receptor's gene tells its status.
    by_status = expression.loc["ESR1"].groupby(clinical["er_status"]).mean()
    assert by_status[1] > by_status[0] + 1


@pytest.mark.parametrize(("name", "hla"), [("GSE3143", "HLA-A"), ("GSE4335", "HLA_A")])
def test_demo_cohorts_match_an_independent_export(reference_data, name, hla):
    folder = reference_data / "cohorts" / f"{name}_breast"
    source = pd.read_csv(folder / "expression.tsv.gz", sep="\t", index_col=0).rename({hla: "HLA-A", "AARS": "AARS1"})
    ours = table(f"{name}.tsv.gz")
    genes = ours.index.intersection(source.index)
    assert len(genes) > 6000
    # The bundle keeps three decimals, and the export four significant digits.
    np.testing.assert_allclose(ours.loc[genes], source.loc[genes, ours.columns], atol=5.1e-4, rtol=5e-4)
    outcome = pd.read_csv(folder / "clinical.tsv", sep="\t", index_col=0).loc[ours.columns, ["time", "event"]]
    np.testing.assert_allclose(table(f"{name}_clinical.tsv")[["time_months", "event"]], outcome)


def test_string_links():
    links = table("string.tsv.gz").reset_index()
    assert list(links.columns) == ["gene_a", "gene_b", "score"]
    assert len(links) > 35_000
    assert (links["gene_a"] < links["gene_b"]).all()
    assert not links.duplicated().any()
    assert ((links["gene_a"] == "MDM2") & (links["gene_b"] == "TP53")).any()
    assert are_approved({*links["gene_a"], *links["gene_b"]})


def test_wikipathways():
    rows = [
        line.split("\t")
        for line in gzip.decompress(bundled_path("wikipathways.gmt.gz").read_bytes()).decode().splitlines()
    ]
    sets = {name: genes for name, _, *genes in rows}
    assert len(sets) == len(rows) > 700
    assert {"CDK1", "TP53"} <= set(sets["Cell cycle"])
    assert are_approved(set().union(*sets.values()))
