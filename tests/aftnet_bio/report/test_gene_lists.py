"""Which genes? Each list has one purpose, shows its evidence, and has risk on the positive side."""

import networkx as nx
import numpy as np
import pandas as pd

import aftnet_bio as aft
from aftnet_bio._report.findings import all_findings
from aftnet_bio._report.html.tables import enrichment_table
from tests.aftnet_bio.report import cohorts
from tests.aftnet_bio.report.reading import section
from tests.support.planted import fitted, module_sets, planted


def test_the_first_screen_shows_the_evidence_of_each_gene_of_both_lists(several, report_of):
    found, answer = all_findings(several, "aftnet"), section(report_of("several"), "answer")
    genes = aft.get.genes(several).set_index("gene")
    assert [each.name for each in found["panel"].named] == aft.get.panel(several)["gene"].tolist()
    assert [each.name for each in found["genes"].named] == genes.index[genes["q"] <= 0.05][:10].tolist()
    for each in (*found["panel"].named, *found["genes"].named):
        assert (each.hazard_ratio, each.q) == tuple(genes.loc[each.name, ["hazard_ratio", "q"]])
        assert f"{each.name} HR {each.hazard_ratio:.2f}, q " in answer


def test_where_two_genes_are_associated_only_those_are_named():
    adata = fitted(planted([0.9, -0.9], correlation=0, n_modules=10), None)
    finding = all_findings(adata, "aftnet")["genes"]
    assert {(each.name, each.direction) for each in finding.named} == {("G0", "risk"), ("G1", "protective")}


def test_a_panel_gene_that_corrects_for_another_is_pointed_out():
    def cohort(seed):
        return planted([2, -1.4], n=400, n_modules=2, correlation=0.8, seed=seed)

    adata = fitted(cohort(0), None)
    aft.tl.panel(adata, 2, genes=["G0", "G1"])
    aft.tl.evaluate(adata, cohort(1), name="new")
    finding = all_findings(adata, "aftnet")["panel"]
    assert [(each.direction, each.hazard_ratio > 1) for each in finding.named] == [("risk", True), ("protective", True)]
    assert "G1" in finding.text
    assert "G0" not in finding.text


def test_a_positive_weight_is_risk_in_every_file(tmp_path, without_figures):
    adata = cohorts.fitted(cohorts.cohort(1), cohorts.network())
    aft.tl.panel(adata, 10)
    aft.tl.enrich(adata, cohorts.gene_sets(), n_permutations=0)
    aft.write_results(adata, tmp_path)
    truth = pd.Series(np.repeat([1, -1], cohorts.MODULE), cohorts.GENES[: 2 * cohorts.MODULE])
    names = ("genes", "panel", "coefficients", "screened")
    tables = [pd.read_csv(tmp_path / f"{name}.tsv", sep="\t", index_col="gene") for name in names]
    tables.append(pd.DataFrame(dict(nx.read_graphml(tmp_path / "subnetwork.graphml").nodes(data=True))).T)
    for table in tables:
        real = table.index.intersection(truth.index)
        assert len(real) >= 8
        assert (table["weight"][real] * truth[real] > 0).all()
        assert (table["weight"] == -table.get("coefficient", -table["weight"])).all()


def test_the_enrichment_table_says_which_pathways_go_with_survival():
    adata = fitted(planted([0.1] * 12 + [-0.1] * 12, n=200, n_modules=10))
    aft.tl.activity(adata, module_sets(adata))
    aft.tl.enrich(adata, module_sets(adata), n_permutations=0)
    active = {row["term"]: row["active"] for row in enrichment_table(adata.uns["aftnet"])["rows"]}
    assert (active.pop("module 0"), active.pop("module 1")) == ("yes, risk", "yes, protective")
    assert set(active.values()) == {"no"}
