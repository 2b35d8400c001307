"""Does the default workflow find what is there, and only that? Simulated truth, and a real cohort with no signal."""

import argparse
import logging
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
from _cohorts import kegg, permuted, print_markdown
from anndata import AnnData

import aftnet_bio as aft
from aftnet_bio._results.slots import KEY, stored_model
from aftnet_bio._solver import get_distribution
from aftnet_bio.datasets._simulation import SIZES, TOPOLOGIES

# Apart from the seeds on which the defaults were chosen.
FIRST_SEED = 1000
OWN_EVIDENCE_Q = 0.1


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
        "false discovery rate": core[truth == 0].sum() / max(core.sum(), 1),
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


def neighbours_run(seed: int, n_jobs: int) -> dict[str, float]:
    """25 star modules of 16 independent genes. In four, the hub and seven leaves are prognostic, and eight are not."""
    rng, genes = np.random.default_rng(seed), np.array([f"G{number}" for number in range(400)]).reshape(25, 16)
    truth = np.zeros(genes.shape)
    truth[:4, :8] = np.array([[0.2], [-0.2], [0.2], [-0.2]])
    X = rng.normal(size=(300, genes.size))
    survival, censoring = np.exp(X @ truth.ravel()) * rng.exponential(size=300), rng.exponential(2.5, 300)
    outcome = {"time": np.minimum(survival, censoring), "event": survival <= censoring}
    adata = AnnData(X, pd.DataFrame(outcome, index=np.arange(300).astype(str)), pd.DataFrame(index=genes.ravel()))
    aft.pp.network(adata, nx.compose_all(nx.star_graph(module.tolist()) for module in genes))
    aft.tl.fit(adata, seed=seed, n_jobs=n_jobs)
    aft.tl.stability(adata, n_jobs=n_jobs)
    core, false = adata.var["aftnet_core"].to_numpy(), truth.ravel() == 0
    supported = core & (adata.var["aftnet_marginal_q"].to_numpy() <= OWN_EVIDENCE_Q)
    return {
        "core genes": core.sum(),
        "of which false": (core & false).sum(),
        "false, as estimated": np.nan_to_num(adata.uns[KEY]["stability"]["false_share"]) * core.sum(),
        f"core genes with q ≤ {OWN_EVIDENCE_Q}": supported.sum(),
        "of those, false": (supported & false).sum(),
    }


def neighbours(replicates: int, n_jobs: int) -> None:
    means = pd.DataFrame([neighbours_run(FIRST_SEED + run, n_jobs) for run in range(replicates)]).mean()
    print_markdown(means.rename("Mean").rename_axis("Count").reset_index(), 1)


def permuted_run(name: str, seed: int, n_jobs: int) -> dict[str, float]:
    adata = permuted(name, seed)
    aft.pp.network(adata, kegg())
    aft.tl.fit(adata, seed=seed, n_jobs=n_jobs)
    for step in (aft.tl.panel, aft.tl.validate, aft.tl.stability, aft.tl.enrich):
        step(adata, n_jobs=n_jobs)
    aft.tl.activity(adata)
    aft.tl.compare(adata)
    summary, claims = aft.get.summary(adata), ("predicts", "weak")
    return {
        "score": summary["nested_cv"]["c_index"],
        "panel": summary["panel"]["nested_cv"]["c_index"],
        "a claim that the score predicts": summary["nested_cv"]["verdict"] in claims,
        "a claim that the panel predicts": summary["panel"]["nested_cv"]["verdict"] in claims,
        "a claim that the panel beats random lists": summary["comparison"][0]["beats_random"],
        "a claim that the network helped": summary["nested_cv"]["network_verdict"] == "helped",
        "a gene at q ≤ 0.05": summary["genes"]["n_significant"] > 0,
        "a core signature": summary["stability"]["n_core"] > 0,
        "a pathway by activity": summary["activity"]["n_significant"] > 0,
        "a pathway by enrichment": len(summary["enrichment"]["significant_terms"]) > 0,
    }


def null(name: str, runs: int, n_jobs: int) -> None:
    results = pd.DataFrame([permuted_run(name, FIRST_SEED + run, n_jobs) for run in range(runs)])
    print(f"{name}, outcomes permuted {runs} times")
    for model in ("score", "panel"):
        c_index = results.pop(model)
        print(f"Mean nested C-index of the {model}: {c_index.mean():.3f} (SD {c_index.std():.3f})")
    print_markdown(results.sum().rename("Runs").rename_axis("Runs with").reset_index())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("simulation", "neighbours", "null"))
    parser.add_argument("--replicates", type=int, help="default: 10 for each simulation cell, and else 20")
    parser.add_argument("--cohort", default="TCGA-KIRC_zscore")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.part == "simulation":
        simulation(arguments.replicates or 10, arguments.jobs)
    elif arguments.part == "neighbours":
        neighbours(arguments.replicates or 20, arguments.jobs)
    else:
        null(arguments.cohort, arguments.replicates or 20, arguments.jobs)


if __name__ == "__main__":
    main()
