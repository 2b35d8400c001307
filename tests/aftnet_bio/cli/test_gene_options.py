"""The options that say which genes a panel may use, how far genes are trusted, and which sign a table has."""

from tests.support import cohorts
from tests.support.cohorts import aftnet, summary_of, table


def test_a_run_keeps_to_the_assay_and_to_equal_genes(quick, tmp_path):
    assay = cohorts.genes()[::3]
    (tmp_path / "assay.csv").write_text("Gene;Probe\n" + "".join(f"{gene.lower()};p{gene}\n" for gene in assay))
    quick(tmp_path / "out", "--panel", 6, "--panel-genes", tmp_path / "assay.csv", "--equal-genes")
    summary, panel = summary_of(tmp_path / "out"), table(tmp_path / "out" / "panel.tsv")
    assert len(panel) == 6
    assert set(panel["gene"]) <= set(assay)
    assert summary["panel"]["n_assay_genes"] == len(assay)
    assert [each["basis"] for each in summary["gene_trust"]] == ["not_asked"]


def test_an_assay_without_a_measured_gene_is_refused(quick, tmp_path):
    (tmp_path / "assay.txt").write_text("ZWINT\nZYX\n")
    assert "assay.txt" in quick(tmp_path / "out", "--panel-genes", tmp_path / "assay.txt", exit_code=1).output
    assert not (tmp_path / "out" / "summary.json").exists()


def test_enrich_warns_before_it_takes_a_weight_as_protective(inputs, tmp_path):
    rows = [f"{gene}\t{(place < 12) * (1 + place)}\n" for place, gene in enumerate(cohorts.genes())]
    (tmp_path / "weights.tsv").write_text("gene\tweight\n" + "".join(rows))
    words = ["enrich", tmp_path / "weights.tsv", *cohorts.knowledge(inputs), "--column", "weight", "--fraction", 1]
    assert "--positive risk" in aftnet(*words, "--out", tmp_path / "a.tsv").output
    assert "--positive" not in aftnet(*words, "--positive", "risk", "--out", tmp_path / "b.tsv").output
    assert set(table(tmp_path / "a.tsv")["direction"]) - {"both"} == {"protective"}
    assert set(table(tmp_path / "b.tsv")["direction"]) - {"both"} == {"risk"}
