"""The commands other than `run` and `demo`."""

from pathlib import Path
from typing import Any

import click

from aftnet_bio import _choices
from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, OVERWRITE, PATH, QUIET, choice, group, option
from aftnet_bio._wording import counted


@click.command(cls=Command)
@click.argument("source")
@options.input_options
@group(
    "Options",
    option("--out", type=PATH, metavar="FILE", help="The .h5ad to write. Without it, only describe the cohort."),
    option("--no-survival", is_flag=True, help="Read expression alone, as for patients who are only to be scored."),
    *(OFFLINE, OVERWRITE, QUIET),
)
def load(source: str, out: Path | None, no_survival: bool, overwrite: bool, **reading: Any) -> None:
    """Read a cohort, and say what was understood.

    SOURCE is a file, a folder, an archive, or an accession such as GSE2034 or TCGA-KIRC.

    \b
    Example:
      aftnet load GSE2034 --clinical outcomes.tsv --out cohort.h5ad
    """
    from aftnet_bio._workflow import commands
    from data_adapters import describe

    say(describe(commands.load(source, reading | {"survival": not no_survival}, out, overwrite=overwrite)))
    if out:
        say(f"Wrote {out}")


@click.command(cls=Command)
@click.argument("model", type=PATH)
@click.argument("source")
@options.input_options
@group(
    "Options",
    option("--out", type=PATH, required=True, metavar="FILE", help="The table to write."),
    choice(
        "--scaling",
        _choices.SCALINGS,
        "Standardise genes as in training, within this cohort, or after quantile normalisation. "
        "Default: training, but cohort (with a warning) if the values are plainly on another scale.",
    ),
    option(
        "--max-missing",
        type=click.FloatRange(0, 1),
        default=0.2,
        metavar="X",
        help="Share of the model's weight that may be missing.",
    ),
    *(OFFLINE, OVERWRITE, QUIET),
)
def predict(
    model: Path, source: str, out: Path, scaling: str | None, max_missing: float, overwrite: bool, **reading: Any
) -> None:
    """Score patients with a saved model.

    MODEL is a model.json, or the folder of a run. SOURCE needs no survival data.

    \b
    Example:
      aftnet predict results/model.json new_patients.tsv --out risks.tsv
    """
    from aftnet_bio._workflow import commands

    table = commands.predict(model, source, reading, out, scaling, max_missing, overwrite=overwrite)
    n_high = (table["risk_group"] == "high").sum()
    say(f"Wrote {out}: {counted(len(table), 'sample')}, {n_high:,} in the high-risk group.")


@click.command(cls=Command)
@click.argument("table", type=PATH)
@options.knowledge_options("kegg", "kegg")
@group(
    "Options",
    option("--out", type=PATH, required=True, metavar="FILE", help="The table to write."),
    option(
        "--column", metavar="NAME", help="The column of coefficients. Default: coefficient, coef, beta or estimate."
    ),
    choice(
        "--positive", ("protective", "risk"), "What a positive coefficient is: risk, for Cox.", default="protective"
    ),
    option(
        "--background", type=PATH, metavar="FILE", help="The genes that could have been selected. Default: TABLE's."
    ),
    option(
        "--fraction",
        type=click.FloatRange(0, 1, min_open=True),
        default=0.2,
        metavar="X",
        help="The share taken from each end.",
    ),
    *(options.SPECIES, OFFLINE, OVERWRITE, QUIET),
)
def enrich(table: Path, out: Path, network: str | None, gene_sets: str | None, **values: Any) -> None:
    """Test pathways in any table of genes and coefficients.

    The p-values are hypergeometric. They are optimistic for genes that a penalised model chose.

    \b
    Example:
      aftnet enrich cox.tsv --positive risk --network none --gene-sets wikipathways --out terms.tsv
    """
    from aftnet_bio._workflow import commands
    from aftnet_bio._workflow.knowledge import Knowledge

    sources = options.take(values, ("kegg", "kegg_edges", "species", "offline"))
    found = commands.enrich(table, Knowledge(network or "kegg", gene_sets or "kegg", **sources), out, **values)
    n_terms = found["term"][found["adjusted_p_value"] <= 0.05].nunique()
    overlapping = counted(found["term"].nunique(), "overlapping term")
    say(f"Wrote {out}: {overlapping}, {n_terms:,} with an adjusted p-value up to 0.05.")


@click.command(cls=Command)
@click.argument("run", type=PATH)
@group(
    "Options",
    option("--out", type=PATH, metavar="DIR", help="Write all results to this folder, instead of updating RUN."),
    option("--key", default="aftnet", metavar="NAME", help="The key_added of tl.fit, for results from a notebook."),
    *(OVERWRITE, QUIET),
)
def report(run: Path, out: Path | None, key: str, overwrite: bool) -> None:
    """Rebuild the report and figures from stored results.

    RUN is the folder of a run, or an .h5ad with results.

    \b
    Example:
      aftnet report results
    """
    from aftnet_bio._workflow import commands

    say(f"Report: {commands.report(run, out, key, overwrite=overwrite) / 'report.html'}")


@click.command(cls=Command)
@group("Options", option("--refresh", is_flag=True, help="Download again, though KEGG is cached."), OFFLINE, QUIET)
def kegg(refresh: bool, offline: bool) -> None:
    """Download KEGG's human maps into the cache.

    KEGG's API is for academic use only. The archive can be given to --kegg, to keep using that release.

    \b
    Example:
      aftnet kegg --refresh
    """
    import pathways

    archive = pathways.download_kegg(refresh=refresh, offline=offline)
    graph = pathways.kegg_network(archive)
    say(f"{graph.number_of_edges():,} edges on {len(graph):,} genes; release: {graph.graph['release']}")
    say(f"Archive: {archive}")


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
    from aftnet_bio._workflow import simulate as workflow

    unused = set(click.get_current_context().meta["order"]) & (set(cell) if paper else {"replicates", "jobs"})
    if unused:
        raise click.UsageError(f"--{min(unused)} has no effect {'with' if paper else 'without'} --paper.")
    if paper:
        table = workflow.write_study(
            out, replicates=replicates, seed=seed, jobs=options.resolve_jobs(jobs), overwrite=overwrite
        )
        measures = ["emse", "paper_emse", "relative_pmse", "paper_pmse", "fnr", "paper_fnr", "fpr", "paper_fpr"]
        say(table[["topology", "size", "sigma", *measures]].round(2).to_string(index=False))
        say(f"Wrote table.tsv, roc.tsv and replicates.tsv to {out}")
    else:
        workflow.write_cohort(out, seed=seed, overwrite=overwrite, **cell)
        say(f"Wrote train.tsv, test.tsv, network.tsv and truth.tsv to {out}")
