"""Writing a simulated cohort, or the paper's whole study."""

from pathlib import Path

import pandas as pd
from scipy import sparse

from aftnet_bio._output.files import write_table
from aftnet_bio._output.folder import run_folder
from aftnet_bio._simulation import Study, paper_study, simulate

_COHORT_FILES = ("train.tsv", "test.tsv", "network.tsv", "truth.tsv")


def write_cohort(out: Path, *, topology: str, size: str, sigma: float, seed: int, overwrite: bool) -> None:
    with run_folder(out, overwrite=overwrite, writes=_COHORT_FILES) as folder:
        adata = simulate(topology=topology, size=size, sigma=sigma, seed=seed)
        for part in ("train", "test"):
            samples = adata[adata.obs["set"] == part]
            table = samples.obs[["time", "event"]].astype({"event": int}).join(samples.to_df())
            write_table(table.reset_index(names="sample"), folder.staging / f"{part}.tsv")
        edges = sparse.triu(adata.varp["network"], k=1, format="coo")
        ends = {"gene_a": adata.var_names[edges.row], "gene_b": adata.var_names[edges.col]}
        write_table(pd.DataFrame(ends), folder.staging / "network.tsv")
        truth = {"gene": adata.var_names, "coefficient": adata.var["true_coefficient"].array}
        write_table(pd.DataFrame(truth), folder.staging / "truth.tsv")
        folder.publish()


def write_study(out: Path, *, replicates: int, seed: int, jobs: int, overwrite: bool) -> pd.DataFrame:
    with run_folder(out, overwrite=overwrite, writes=[f"{name}.tsv" for name in Study._fields]) as folder:
        study = paper_study(replicates=replicates, seed=seed, n_jobs=jobs)
        for name, table in study._asdict().items():
            write_table(table, folder.staging / f"{name}.tsv")
        folder.publish()
    return study.table
