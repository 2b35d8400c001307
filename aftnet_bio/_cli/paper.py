"""`aftnet paper`: the two real analyses of Angelini et al. (2024), beside their table."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, OVERWRITE, PATH, QUIET, choice, group, option
from data_adapters import DownloadError, InputError
from data_adapters._shared.options import command_line

if TYPE_CHECKING:
    from anndata import AnnData

_TEST_FRACTION = 0.3
_UNTRIED = "This command has been tested on local stand-ins only. It has not been run against the live services."
_DIFFERENCES = (
    "The paper screens by disease scores and by the data. It does not give its scores, so as many genes are kept here "
    "by the data alone, and that is repeated in every tuning fold.",
    "The model has an intercept, and is solved to its optimum.",
    "KEGG's release and the mapping of ids to genes are not the paper's. Genes on one map are joined.",
    "The paper's integrated AUC comes from R's survAUC and is under 0.5, where ours is 0.5 by chance. Do not compare "
    "the two.",
)


@dataclass(frozen=True)
class _Published:
    title: str
    patients: str
    censored: str
    n_genes: int
    n_screened: int
    c_index: float
    integrated_auc: float
    difference: str


_ANALYSES = {
    "breast": _Published(
        "Breast cancer: trained on GSE2034, tested on GSE2990",
        *("286 + 189", "62.6% + 64.2%", 13_229, 488, 0.672, 0.396),
        "Patients of GSE2990 without a relapse-free survival time are left out, and its genes are standardised "
        "within it.",
    ),
    "kidney": _Published(
        "Kidney cancer: TCGA-KIRC from LinkedOmics",
        *("518 in all", "66.6% in all", 20_159, 521, 0.681, 0.279),
        f"The paper does not give its split of TCGA-KIRC. Here {_TEST_FRACTION:.0%} are held out once, by the seed.",
    ),
}


@click.command(cls=Command)
@group(
    "Options",
    option("--out", type=PATH, required=True, metavar="DIR", help="Each analysis gets a folder in this one."),
    choice("--only", _ANALYSES, "Run one of the two analyses."),
    option("--kegg", type=PATH, metavar="PATH", help="A folder or archive of KGML files, instead of a download."),
    option("--test-clinical", type=PATH, metavar="FILE", help="The outcomes of GSE2990, if its record lacks them."),
    *(options.SEED, options.JOBS, OFFLINE, OVERWRITE, QUIET),
)
def paper(
    out: Path,
    only: str | None,
    kegg: Path | None,
    test_clinical: Path | None,
    seed: int,
    jobs: int | None,
    offline: bool,
    overwrite: bool,
) -> None:
    """Repeat the paper's two real analyses, and print each result beside the paper's.

    Downloads GSE2034, GSE2990, TCGA-KIRC and KEGG, whose API is for academic use only. This command has been tested
    on local stand-ins, but has not been run against the live services.

    \b
    Example:
      aftnet paper --out paper
    """
    import pathways
    from aftnet_bio import pp, tl, write_results
    from aftnet_bio._report.folder.contents import results_folder

    if test_clinical and only == "kidney":
        raise click.UsageError("--test-clinical has no effect with --only kidney.")
    names, n_jobs = [only] if only else list(_ANALYSES), options.resolve_jobs(jobs)
    for name in names:
        with results_folder(out / name, overwrite=overwrite):
            pass  # refuses a folder that is taken, before anything is downloaded
    say(_UNTRIED)
    graph = pathways.kegg_network(kegg, edges="comembership", offline=offline)
    for name in names:
        published = _ANALYSES[name]
        adata, test, testing = _cohorts(name, test_clinical, seed, offline)
        pp.network(adata, graph)
        pp.screen(adata, "dad", n_genes=published.n_screened)
        tl.fit(adata, preset="paper", seed=seed, n_jobs=n_jobs)
        tl.evaluate(adata, test, **testing)
        tl.enrich(adata, "kegg", n_jobs=n_jobs)
        tl.annotate(adata, command=shlex.join(click.get_current_context().meta["words"]), files=[kegg] if kegg else [])
        say(f"\n{published.title}\n{_side_by_side(adata, test, published)}")
        write_results(adata, out / name, overwrite=overwrite)
        say(f"Report: {out / name / 'report.html'}")
    differences = [*_DIFFERENCES, *(_ANALYSES[name].difference for name in names)]
    say("\n".join(["\nWhere the set-up differs from the paper's:", *(f"- {text}" for text in differences)]))


def _cohorts(
    name: str, test_clinical: Path | None, seed: int, offline: bool
) -> tuple["AnnData", "AnnData", dict[str, Any]]:
    """The training and the test patients, and the options of `tl.evaluate` that suit them."""
    from aftnet_bio import pp

    if name == "kidney":
        whole = _read("TCGA-KIRC", portal="linkedomics", endpoint="OS", offline=offline)
        return *pp.hold_out(whole, _TEST_FRACTION, seed=seed), {"scaling": "training", "same_time_unit": True}
    training = _read("GSE2034", offline=offline)
    # GSE2990 does not name its unit of time.
    with command_line("test-", ("clinical",)):
        test = _read("GSE2990", clinical=test_clinical, endpoint="RFS", time_unit="years", offline=offline)
    return training[:, training.var_names.isin(test.var_names)].copy(), test, {}


def _read(accession: str, **reading: Any) -> "AnnData":
    from data_adapters import read

    try:
        return read(accession, **reading)
    except InputError as error:
        check = " `aftnet doctor` checks the services." * isinstance(error, DownloadError)
        raise InputError(
            f"{accession} could not be read. {error}{check} Other input options belong to `aftnet run`, where "
            "--preset paper --kegg-edges comembership fits the same model."
        ) from error


def _side_by_side(adata: "AnnData", test: "AnnData", published: _Published) -> str:
    from aftnet_bio import get

    measured = get.performance(adata).set_index("metric")

    def ours(metric: str) -> str:
        if metric not in measured.index:
            return "not measured"
        return "{estimate:.3f} ({lower:.3f} to {upper:.3f})".format(**measured.loc[metric])

    censored = " + ".join(f"{1 - cohort.obs['event'].mean():.1%}" for cohort in (adata, test))
    rows = [
        ("", "Here (95% interval)", "The paper"),
        ("Training + test patients", f"{adata.n_obs} + {test.n_obs}", published.patients),
        ("Censored", censored, published.censored),
        ("Genes", f"{adata.n_vars:,}", f"{published.n_genes:,}"),
        ("Genes after screening", f"{adata.var['aftnet_screened'].sum():,}", f"{published.n_screened:,}"),
        ("C-index", ours("c_index"), f"{published.c_index:.3f}"),
        ("Integrated AUC", ours("integrated_auc"), f"{published.integrated_auc:.3f}"),
    ]
    return "\n".join(f"  {label:26}{here:26}{theirs}" for label, here, theirs in rows)
