"""`aftnet paper`, with a loopback server in the place of every service."""

import pandas as pd
import pytest
from lifelines.utils import concordance_index

from aftnet_bio import read_results
from data_adapters._files.bundle import bundled_path
from pathways._kegg import download
from tests.data_adapters.remote import services as s
from tests.support import cohorts
from tests.support.server import server  # noqa: F401

pytestmark = pytest.mark.usefixtures("without_figures")


def serve_series(server, accession, adata, characteristics):  # noqa: F811
    rows = [["!Series_geo_accession", accession], ["!Sample_geo_accession", *adata.obs_names]]
    rows += [
        ["!Sample_characteristics_ch1", *(f"{name}: {each}" for each in values)] for name, values in characteristics
    ]
    header = "".join("\t".join(row) + "\n" for row in rows)
    table = adata.to_df().T.to_csv(sep="\t", index_label="ID_REF")
    matrix = s.packed(f"{header}!series_matrix_table_begin\n{table}!series_matrix_table_end\n")
    s.serve_series(server, {f"{accession}_series_matrix.txt.gz": matrix}, f"/geo/series/GSE2nnn/{accession}")


def breast_test_cohort():
    adata = cohorts.cohort(n=60, seed=1, prefix="GSM65")[:, :-10]
    return adata, pd.DataFrame({"time.rfs": adata.obs["time"] / 12, "event.rfs": adata.obs["event"].astype(int)})


@pytest.fixture
def services(server, monkeypatch):  # noqa: F811
    training = cohorts.cohort(n=90, prefix="GSM36")
    serve_series(server, "GSE2034", training, [("lymph node status", ["negative"] * 90)])
    names = {"time": "time to relapse or last follow-up (months)", "event": "relapse (1=True)"}
    outcomes = training.obs[list(names)].astype({"event": int}).rename(columns=names)
    server.route(s.RECORD, s.geo_record(outcomes.to_csv(sep="\t", index_label="GEO asscession number")))
    test, outcomes = breast_test_cohort()
    serve_series(server, "GSE2990", test, outcomes.items())

    kidney = cohorts.cohort(n=100, seed=2, prefix="TCGA.AA.0")
    server.route(f"{s.CCT}.gz", s.packed(kidney.to_df().T.to_csv(sep="\t", index_label="attrib_name")))
    days = pd.DataFrame({"overall_survival": 1 + 30 * kidney.obs["time"], "status": kidney.obs["event"]})
    server.route(s.TSI, days.astype(int).T.to_csv(sep="\t", index_label="attrib_name"))

    monkeypatch.setattr(download, "MIN_INTERVAL", 0.0)
    entrez = pd.read_csv(bundled_path("hgnc.tsv.gz"), sep="\t", dtype=str, index_col="symbol")["entrez"].dropna()
    maps = dict(enumerate(cohorts.modules().items(), start=99000))
    server.route("/kegg/list/pathway/hsa", "".join(f"hsa{number}\t{title}\n" for number, (title, _) in maps.items()))
    server.route("/kegg/info/kegg", "kegg             Release 1.0, Jan 26\n")
    for number, (title, genes) in maps.items():
        entries = "".join(f'<entry id="{id_}" name="hsa:{id_}" type="gene"/>' for id_ in entrez.filter(genes))
        text = f'<pathway name="path:hsa{number}" org="hsa" number="{number}" title="{title}">{entries}</pathway>'
        server.route(f"/kegg/get/hsa{number}/kgml", text)
    return server


def test_both_analyses_stand_beside_the_papers_figures(services, tmp_path):
    printed = cohorts.aftnet("paper", "--jobs", 1, "--out", tmp_path).stdout
    assert "has not been run against the live services" in printed
    assert "Where the set-up differs" in printed
    rows = [line.split() for line in printed.splitlines() if line.startswith("  C-index")]
    expected = {"breast": ("0.672", 488, (90, 110), 60), "kidney": ("0.681", 521, (70, 120), 30)}
    for row, (name, (published, n_screened, shape, n_tested)) in zip(rows, expected.items(), strict=True):
        tested, adata = cohorts.table(tmp_path / name / "held_out_predictions.tsv"), read_results(tmp_path / name)
        c_index = concordance_index(tested["time"], -tested["risk"], tested["event"])
        assert (row[1], row[-1]) == (f"{c_index:.3f}", published)
        assert c_index > 0.65
        assert (adata.shape, len(tested)) == (shape, n_tested)
        assert not set(tested["sample"]) & set(adata.obs_names)
        settings = adata.uns["aftnet"]["params"]
        assert (settings["preset"], settings["n_genes"]) == ("paper", n_screened)

    services.requests.clear()
    assert "--overwrite" in cohorts.aftnet("paper", "--out", tmp_path, exit_code=1).stderr
    assert not services.requests


def test_a_series_without_outcomes_names_a_remedy_that_works(services, tmp_path):
    test, outcomes = breast_test_cohort()
    serve_series(services, "GSE2990", test, [("treatment", ["none"] * 60)])
    services.route(s.RECORD, services.reply_of(s.RECORD), s.geo_record())
    words = ["paper", "--only", "breast", "--jobs", 1, "--out", tmp_path / "out"]
    refusal = cohorts.aftnet(*words, exit_code=1).stderr
    assert "GSE2990 could not be read" in refusal
    assert "--test-clinical" in refusal
    outcomes.to_csv(tmp_path / "outcomes.tsv", sep="\t", index_label="geo_accn")
    assert "90 + 60" in cohorts.aftnet(*words, "--test-clinical", tmp_path / "outcomes.tsv").stdout
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["breast"]
