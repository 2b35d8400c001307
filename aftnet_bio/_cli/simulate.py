"""`aftnet simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OVERWRITE, PATH, QUIET, choice, group, option

if TYPE_CHECKING:
    import pandas as pd

_COHORT_FILES = ("train.tsv", "test.tsv", "network.tsv", "truth.tsv")
_STUDY_FILES = ("table.tsv", "roc.tsv", "replicates.tsv")


@click.command(cls=Command)
@group(
    "One cohort",
    choice("--topology", ("non-overlapping", "overlapping"), "Whether modules share genes.", default="non-overlapping"),
    choice("--size", ("weak", "strong"), "220 genes and 110 patients, or 1,100 and 275.", default="weak"),
    option("--sigma", type=click.FloatRange(0.01, 10), default=0.5, metavar="X", help="The scale of the errors."),
)
@group(
    "The whole study",
    option("--paper", is_flag=True, help="Reproduce the paper's Tables 2 to 5 and its ROC curves."),
    option(
        "--replicates", type=click.IntRange(1), default=20, metavar="N", help="Cohorts in each of the twelve cells."
    ),
    options.JOBS,
)
@group(
    "Options",
    option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write."),
    options.SEED,
    OVERWRITE,
    QUIET,
)
def simulate(
    out: Path, paper: bool, replicates: int, jobs: int | None, seed: int, overwrite: bool, **cell: Any
) -> None:
    """Simulate the paper's cohorts, with known coefficients.

    \b
    Examples:
      aftnet simulate --size strong --sigma 1 --out cohort
      aftnet simulate --paper --out tables
    """
    unused = set(click.get_current_context().meta["order"]) & (set(cell) if paper else {"replicates", "jobs"})
    if unused:
        raise click.UsageError(f"--{min(unused)} has no effect {'with' if paper else 'without'} --paper.")
    if paper:
        table = _write_paper_tables(
            out, replicates=replicates, seed=seed, jobs=options.resolve_jobs(jobs), overwrite=overwrite
        )
        measures = ["emse", "paper_emse", "relative_pmse", "paper_pmse", "fnr", "paper_fnr", "fpr", "paper_fpr"]
        say(table[["topology", "size", "sigma", *measures]].round(2).to_string(index=False))
        say(f"Wrote table.tsv, roc.tsv and replicates.tsv to {out}")
    else:
        _write_simulated_cohort(out, seed=seed, overwrite=overwrite, **cell)
        say(f"Wrote train.tsv, test.tsv, network.tsv and truth.tsv to {out}")


def _write_simulated_cohort(out: Path, *, topology: str, size: str, sigma: float, seed: int, overwrite: bool) -> None:
    import pandas as pd
    from scipy import sparse

    from aftnet_bio import datasets
    from aftnet_bio._report.folder.files import write_table
    from aftnet_bio._report.folder.staging import run_folder

    with run_folder(out, overwrite=overwrite, writes=_COHORT_FILES) as folder:
        adata = datasets.simulate(topology=topology, size=size, sigma=sigma, seed=seed)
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


def _write_paper_tables(out: Path, *, replicates: int, seed: int, jobs: int, overwrite: bool) -> "pd.DataFrame":
    from aftnet_bio import datasets
    from aftnet_bio._report.folder.files import write_table
    from aftnet_bio._report.folder.staging import run_folder

    with run_folder(out, overwrite=overwrite, writes=_STUDY_FILES) as folder:
        study = datasets.paper_study(replicates=replicates, seed=seed, n_jobs=jobs)
        for name, table in study._asdict().items():
            write_table(table, folder.staging / f"{name}.tsv")
        folder.publish()
    return study.table
