"""Does the default workflow find what is there, and only that? Simulated truth, and a real cohort with no signal."""

import argparse
import logging
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
from _cohorts import cohort, kegg, print_markdown
from anndata import AnnData

import aftnet_bio as aft
from aftnet_bio._anndata.slots import KEY, stored_model
from aftnet_bio._simulation import SIZES, TOPOLOGIES
from aftnet_bio._solver import get_distribution

# Apart from the seeds on which the defaults were chosen.
FIRST_SEED = 1000


def interval_coverage(training: AnnData, test: AnnData, sigma: float) -> dict[str, float]:
    """The true probability that a new patient's time lies in the central 80% prediction interval."""
    aft.tl.predict(test, training, scaling="training")
    calibration, error = stored_model(training, KEY).calibration, get_distribution("weibull")
    risk, truth = test.obs["aftnet_risk"].to_numpy(), test.X @ test.var["true_coefficient"].to_numpy()
    lower, upper = (np.log(calibration.time_quantile(risk, probability)) for probability in (0.1, 0.9))
    return {"80% coverage": np.mean(error.survival((lower - truth) / sigma) - error.survival((upper - truth) / sigma))}


def recover(topology: str, size: str, sigma: float, seed: int, n_jobs: int) -> dict[str, float]:
    adata = aft.datasets.simulate(topology=topology, size=size, sigma=sigma, seed=seed)
    training, test = (adata[adata.obs["set"] == part].copy() for part in ("train", "test"))
    graph = nx.relabel_nodes(nx.from_scipy_sparse_array(adata.varp["network"]), dict(enumerate(adata.var_names)))
    aft.pp.screen(training, "none")
    aft.pp.network(training, graph)
    aft.tl.fit(training, seed=seed, n_jobs=n_jobs)
    aft.tl.stability(training, n_jobs=n_jobs)

    estimate = pd.Series(
        {entry["gene"]: entry["coefficient"] / entry["scale"] for entry in aft.get.model(training)["genes"]}
    )
    truth, core = adata.var["true_coefficient"], training.var["aftnet_core"]
    missed, false = (~core[truth != 0]).mean(), core[truth == 0].mean()
    return {
        "EMSE": np.linalg.norm(estimate.reindex(truth.index, fill_value=0) - truth),
        "core FNR": missed,
        "core FPR": false,
        "FNR + FPR": missed + false,
        "false share of core": core[truth == 0].sum() / max(core.sum(), 1),
    } | interval_coverage(training, test, sigma)


def simulation(replicates: int, n_jobs: int) -> None:
    cells = list(product(TOPOLOGIES, SIZES, (0.5, 1.0, 1.5)))
    rows = [
        {"Cell": "{}, {}, σ = {:g}".format(*cell)}
        | recover(*cell, FIRST_SEED + replicate * len(cells) + number, n_jobs)
        for number, cell in enumerate(cells)
        for replicate in range(replicates)
    ]
    means = pd.DataFrame(rows).groupby("Cell", sort=False).mean()
    print_markdown(pd.concat([means, means.mean().to_frame("**Mean**").T]).reset_index(names="Cell"), 2)


def permuted_run(name: str, seed: int, n_jobs: int) -> dict[str, float]:
    adata = cohort(name).copy()
    order = np.random.default_rng(seed).permutation(adata.n_obs)
    for column in ("time", "event"):
        adata.obs[column] = adata.obs[column].to_numpy()[order]
    aft.pp.network(adata, kegg())
    aft.tl.fit(adata, seed=seed, n_jobs=n_jobs)
    for step in (aft.tl.validate, aft.tl.stability, aft.tl.enrich):
        step(adata, n_jobs=n_jobs)
    summary, table = aft.get.summary(adata), aft.get.enrichment(adata)
    return {
        "c_index": summary["nested_cv"]["c_index"],
        "an empty core and no significant pathway": not summary["stability"]["n_core"]
        and not table["significant"].any(),
        "a core signature": summary["stability"]["n_core"] > 0,
        "a significant pathway": table["significant"].any(),
        "a pathway that passes the hypergeometric test alone": (table["adjusted_p_value"] <= 0.05).any(),
        "a claim that the score predicts": summary["nested_cv"]["verdict"] in ("predicts", "weak"),
        "a claim that the network helped": summary["nested_cv"]["network_verdict"] == "helped",
    }


def null(name: str, runs: int, n_jobs: int) -> None:
    results = pd.DataFrame([permuted_run(name, FIRST_SEED + run, n_jobs) for run in range(runs)])
    c_index = results.pop("c_index")
    print(
        f"{name}, outcomes permuted {runs} times: mean nested C-index {c_index.mean():.3f} (SD {c_index.std():.3f})\n"
    )
    print_markdown(results.sum().rename("Runs").rename_axis("Runs with").reset_index())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("simulation", "null"))
    parser.add_argument("--replicates", type=int, help="default: 10 for each simulation cell, or 20 permutations")
    parser.add_argument("--cohort", default="TCGA-KIRC_zscore")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.part == "simulation":
        simulation(arguments.replicates or 10, arguments.jobs)
    else:
        null(arguments.cohort, arguments.replicates or 20, arguments.jobs)


if __name__ == "__main__":
    main()
