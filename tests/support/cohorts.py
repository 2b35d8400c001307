"""A small cohort with known truth: ten modules of genes, of which the first is protective and the second harmful."""

import csv
import json
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from click.testing import CliRunner

import pathways
from aftnet_bio._cli import main
from aftnet_bio._fitting.cvpl import stratified_folds
from aftnet_bio._report import html

MODULE = 12
N_GENES = 10 * MODULE


@cache
def genes():
    return sorted(gene for gene in pathways.load_network("string") if gene.isalnum())[100 : 100 + N_GENES]


def modules():
    return {f"module {number}": genes()[number * MODULE : (number + 1) * MODULE] for number in range(10)}


def graph():
    return nx.compose_all(nx.star_graph(members) for members in modules().values())


def cohort(n=150, seed=0, effect=0.8, prefix="P"):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(n, 10))
    X = 8 + 0.6 * np.repeat(factors, MODULE, axis=1) + 0.8 * rng.normal(size=(n, N_GENES))
    age, stage = rng.normal(60, 10, n).round(), rng.choice(["I", "II", "III"], n, p=[0.5, 0.3, 0.2])
    signal = 1.5 * effect * (X[:, :MODULE].mean(axis=1) - X[:, MODULE : 2 * MODULE].mean(axis=1))
    clinical = effect * (-0.03 * (age - 60) - 0.8 * (stage == "III"))
    survival = 40 * np.exp(signal + clinical) * rng.weibull(1.5, n)
    censoring = rng.uniform(5, 150, n)
    obs = {"time": np.minimum(survival, censoring), "event": survival <= censoring, "age": age, "stage": stage}
    samples = [f"{prefix}{number:03}" for number in range(n)]
    return AnnData(X.round(4), obs=pd.DataFrame(obs, index=samples), var=pd.DataFrame(index=genes()))


def write(adata, folder, time_column="os_months"):
    """Write a cohort's folder, and the network and gene sets beside it."""
    folder.mkdir(parents=True)
    adata.to_df().T.to_csv(folder / "expression.tsv", sep="\t", index_label="gene")
    clinical = adata.obs.astype({"event": int}).rename(columns={"time": time_column, "event": "os_status"})
    clinical.to_csv(folder / "clinical.tsv", sep="\t", index_label="sample")
    (folder.parent / "network.tsv").write_text("".join(f"{a}\t{b}\n" for a, b in graph().edges))
    (folder.parent / "sets.gmt").write_text(
        "".join("\t".join([term, "", *members]) + "\n" for term, members in modules().items())
    )
    return folder


def knowledge(folder):
    return ["--network", folder.parent / "network.tsv", "--gene-sets", folder.parent / "sets.gmt"]


def aftnet(*words, exit_code=0):
    """Run a command in this process. An exception that escapes it fails the test."""
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def empty_report(adata, folder, key):
    (folder / "report.html").write_text("-")


def aftnet_without_report(*words):
    """For one command of a test, or for a fixture that outlives `without_figures`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(html, "write_report", empty_report)
        return aftnet(*words)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)


def table(path):
    return pd.read_csv(path, sep="\t", float_precision="round_trip", quoting=csv.QUOTE_MINIMAL)


def snapshot(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def tuning_folds(adata, seed):
    """Folds are drawn for the patients in the order of their times, so that the order of the rows plays no part."""
    order = adata.obs["time"].to_numpy().argsort()
    return stratified_folds(adata.obs["event"].to_numpy()[order], 5, seed)[order.argsort()]
