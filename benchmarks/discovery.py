"""Pathways and core genes in real cohorts: what is found, how steadily, and how often noise gets through."""

import argparse
import logging
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
from _cohorts import cohort, kegg, print_markdown
from _tasks import CROSS_VALIDATED
from anndata import AnnData

import aftnet_bio as aft

NULL_COHORTS = [
    "TCGA-LIHC_zscore",
    "TCGA-KIRC_zscore",
    "NKI_breast",
    "GSE4335_breast",
    "GSE16446_breast",
    "Gide_melanoma",
]


def fitted(adata: AnnData, **options: object) -> AnnData:
    aft.pp.network(adata, kegg())
    aft.tl.fit(adata, **options)
    return adata


def pathways(_: int) -> None:
    rows = []
    for name in CROSS_VALIDATED:
        adata = fitted(cohort(name).copy())
        aft.tl.activity(adata)
        table, themes = aft.get.activity(adata), aft.get.themes(adata)
        cycle = table[table["term"].str.contains("Cell cycle")]
        found = "; ".join(f"{row.hazard_ratio:.2f} (q = {row.adjusted_p_value:.1g})" for row in cycle.itertuples())
        rows.append((name, len(table), table["significant"].sum(), len(themes), "".join(themes["theme"][:1]), found))
    print_markdown(pd.DataFrame(rows, columns=["Cohort", "Sets", "Significant", "Themes", "First theme", "Cell cycle"]))


def null(runs: int) -> None:
    """The test of activity does not use the model, so each cohort is loaded once and only its outcomes are permuted."""
    from dataclasses import replace

    from scipy.special import ndtr

    from aftnet_bio._discovery.activity import activity_effects
    from aftnet_bio._discovery.effects import Patients
    from aftnet_bio._fitting.design import cohort_designs
    from aftnet_bio._results.study import fitted_study
    from pathways._shared.enrichment import SetIndex
    from pathways._shared.gene_sets import benjamini_hochberg

    rows = []
    for name in NULL_COHORTS:
        adata = fitted(cohort(name).copy())
        aft.tl.activity(adata)
        study, _ = fitted_study(adata, "aftnet")
        sets = adata.uns["aftnet"]["activity"]["members"].astype(object).groupby("term")["gene"].agg(list).to_dict()
        membership, real = SetIndex(sets, study.genes).membership.astype(float), Patients.of(cohort_designs(study)[0])
        named = []
        for order in np.random.default_rng(0).permuted(np.tile(np.arange(adata.n_obs), (runs, 1)), axis=1):
            noise = replace(real, time=real.time[order], event=real.event[order])
            of_genes = benjamini_hochberg(2 * ndtr(-np.abs(noise.null().z(noise.standardised[noise.varies]))))
            of_sets = activity_effects([noise], membership, np.zeros(len(sets)))["q"]
            named.append((of_sets.min() <= 0.05, of_genes.min() <= 0.05))
        rows.append((name, int(real.event.sum()), *np.mean(named, axis=0)))
    print_markdown(pd.DataFrame(rows, columns=["Cohort", "Events", "Runs with a pathway", "Runs with a gene"]))


def modules(runs: int) -> None:
    """30 star-shaped modules of co-expressed noise are the gene sets, beside 8 prognostic genes in a chain."""
    stars, chain = (
        np.array([f"G{number}" for number in range(360)]).reshape(30, 12),
        [f"P{number}" for number in range(8)],
    )
    graph = nx.compose_all([nx.path_graph(chain), *(nx.star_graph(star.tolist()) for star in stars)])
    sets, counts = {f"module {number}": star.tolist() for number, star in enumerate(stars)}, []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        noise = 0.7 * np.repeat(rng.normal(size=(150, 30)), 12, axis=1) + 0.7 * rng.normal(size=(150, 360))
        real = rng.normal(size=(150, 8))
        survival, censoring = np.exp(0.5 * real.sum(axis=1)) * rng.exponential(size=150), rng.exponential(3, 150)
        outcome = pd.DataFrame({"time": np.minimum(survival, censoring), "event": survival <= censoring}).rename(str)
        adata = AnnData(np.hstack([noise, real]), outcome, pd.DataFrame(index=[*stars.ravel(), *chain]))
        aft.pp.network(adata, graph)
        aft.tl.fit(adata, seed=seed)
        aft.tl.enrich(adata, sets)
        aft.tl.activity(adata, sets)
        counts.append([table(adata)["significant"].any() for table in (aft.get.enrichment, aft.get.activity)])
    print("Of {} runs, {} name a noise set by enrichment, and {} by activity.".format(runs, *np.sum(counts, axis=0)))


def steadiness(_: int) -> None:
    rows = []
    for name in ("GSE4335_breast", "NKI_breast", "Liu_melanoma", "GSE3143_breast"):
        cores, adata = [], cohort(name)
        for seed in range(4):
            first = fitted(adata.copy(), seed=seed)
            aft.tl.stability(first)
            cores.append(set(first.var_names[first.var["aftnet_core"]]))
        jaccard = [len(a & b) / len(a | b) for a, b in combinations(cores, 2) if a | b]
        rng = np.random.default_rng(0)
        shuffled = fitted(adata[rng.permutation(adata.n_obs), rng.permutation(adata.n_vars)].copy(), seed=seed)
        change = (shuffled.var["aftnet_coefficient"] - first.var["aftnet_coefficient"]).abs().max()
        sizes = ", ".join(str(len(core)) for core in cores)
        rows.append((name, sizes, np.mean(jaccard) if jaccard else "all empty", f"{change:g}"))
    print_markdown(
        pd.DataFrame(rows, columns=["Cohort", "Core, seeds 0 to 3", "Jaccard", "Largest change on shuffling"]), 2
    )


def main() -> None:
    parts = {
        "pathways": (pathways, 1),
        "null": (null, 200),
        "modules": (modules, 60),
        "steadiness": (steadiness, 1),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--replicates", type=int)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for work, replicates in map(parts.get, arguments.parts):
        work(arguments.replicates or replicates)


if __name__ == "__main__":
    main()
