"""Held-out C-index on 19 real tasks: both presets and the panel, beside release 0.2 and Coxnet, on the same splits."""

import argparse
import logging
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _cohorts import cohort, kegg, print_markdown
from _release import release_environment
from _tasks import CROSS_VALIDATED, EXTERNAL
from anndata import AnnData
from sklearn.model_selection import StratifiedKFold
from sksurv.linear_model import CoxnetSurvivalAnalysis
from sksurv.metrics import concordance_index_censored
from threadpoolctl import threadpool_limits

import aftnet_bio as aft
from aftnet_bio._model.scaling import learn_scaling

# Fitting `auto` gives these too.
FROM_AUTO = ["panel", "30 largest"]
KEY = ["task", "repeat", "fold", "method"]


def splits(repeat: int) -> Iterator[tuple[str, int, AnnData, AnnData, str]]:
    """Task, fold, training and test cohorts, and the test cohort's scaling. External tasks repeat only the tuning."""
    for first, second in EXTERNAL:
        shared = cohort(first).var_names.intersection(cohort(second).var_names)
        yield f"{first} → {second}", 0, cohort(first)[:, shared], cohort(second)[:, shared], "cohort"
    for name in CROSS_VALIDATED:
        adata = cohort(name)
        folds = StratifiedKFold(5, shuffle=True, random_state=repeat).split(adata.X, adata.obs["event"])
        for fold, (training, test) in enumerate(folds):
            yield name, fold, adata[training], adata[test], "training"


def aftnet(preset: str, training: AnnData, test: AnnData, scaling: str, seed: int) -> np.ndarray:
    aft.pp.network(training, kegg())
    aft.tl.fit(training, preset=preset, seed=seed)
    aft.tl.predict(test, training, scaling=scaling)
    return test.obs["aftnet_risk"].to_numpy()


def short_scores(training: AnnData, test: AnnData, scaling: str) -> Iterator[np.ndarray]:
    """The risks of the panel, and of the score cut to its 30 largest coefficients."""
    aft.tl.panel(training)
    cut = aft.get.model(training)
    cut.pop("profile", None)  # the platform check would ask for genes that are cut
    cut["genes"] = sorted(cut["genes"], key=lambda gene: -abs(gene["coefficient"]))[:30]
    for model in (aft.get.model(training, panel=True), cut):
        yield aft.tl.predict(test, model, scaling=scaling, copy=True).obs["aftnet_risk"].to_numpy()


def partial_log_likelihood(y: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """Breslow's, for each column."""
    at_risk = y["time"][y["event"], None] <= y["time"]
    shifted = predictors - predictors.max(axis=0)
    return (shifted[y["event"]] - np.log(at_risk @ np.exp(shifted))).sum(axis=0)


def coxnet_weights(l1_ratio: float, training: AnnData, seed: int) -> pd.Series:
    """All genes, standardised as in the auto preset, and tuned as cv.glmnet does, by Verweij's partial likelihood."""
    learnt = learn_scaling(training.X, "winsorize")
    X = learnt.apply(training.X)[:, learnt.varies]
    y = aft.make_outcome(training.obs["time"], training.obs["event"])
    whole = CoxnetSurvivalAnalysis(l1_ratio=l1_ratio, n_alphas=20, alpha_min_ratio=0.01).fit(X, y)
    score = np.zeros(len(whole.alphas_))
    for rows, _ in StratifiedKFold(5, shuffle=True, random_state=seed).split(X, y["event"]):
        predictors = X @ CoxnetSurvivalAnalysis(l1_ratio=l1_ratio, alphas=whole.alphas_).fit(X[rows], y[rows]).coef_
        # Coxnet ends a path early once the fit is saturated.
        score[predictors.shape[1] :] = -np.inf
        score[: predictors.shape[1]] += partial_log_likelihood(y, predictors)
        score[: predictors.shape[1]] -= partial_log_likelihood(y[rows], predictors[rows])
    return pd.Series(whole.coef_[:, np.nanargmax(score)], training.var_names[learnt.varies])


def weighted_risk(weights: pd.Series, test: AnnData, scaled_as: AnnData) -> np.ndarray:
    """A gene that the test lacks counts as average."""
    standardised = learn_scaling(scaled_as.X, "winsorize").apply(test.X)
    return standardised @ weights.reindex(test.var_names, fill_value=0).to_numpy()


def coxnet(l1_ratio: float, training: AnnData, test: AnnData, scaling: str, seed: int) -> np.ndarray:
    return weighted_risk(coxnet_weights(l1_ratio, training, seed), test, training if scaling == "training" else test)


METHODS: dict[str, Callable[..., np.ndarray]] = {
    "auto": partial(aftnet, "auto"),
    "paper": partial(aftnet, "paper"),
    "coxnet-0.5": partial(coxnet, 0.5),
    "coxnet-0.05": partial(coxnet, 0.05),
}


def measure_release(repeats: int) -> list[list]:
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch) / "release.tsv"
        command = [sys.executable, __file__, "--methods", "auto", "--repeats", str(repeats), "--resume", str(table)]
        subprocess.run(command, env=release_environment("0.2"), check=True, stdout=subprocess.DEVNULL)
        return pd.read_csv(table, sep="\t").assign(method="release").to_numpy().tolist()


def measure(methods: list[str], repeats: int, store: Path | None) -> pd.DataFrame:
    rows = pd.read_csv(store, sep="\t").to_numpy().tolist() if store and store.exists() else []
    if "release" in methods and not any(row[1] == repeats - 1 and row[3] == "release" for row in rows):
        rows = [row for row in rows if row[3] != "release"] + measure_release(repeats)
    done = {tuple(row[:-1]) for row in rows}
    for repeat in range(repeats):
        for task, fold, training, test, scaling in splits(repeat):
            for method in (each for each in methods if each in METHODS and (task, repeat, fold, each) not in done):
                fitted, scored = training.copy(), test.copy()
                risks = {method: METHODS[method](fitted, scored, scaling, repeat)}
                if method == "auto" and "panel" in methods:
                    risks |= dict(zip(FROM_AUTO, short_scores(fitted, scored, scaling), strict=True))
                for name, risk in risks.items():
                    c_index = concordance_index_censored(test.obs["event"], test.obs["time"], risk)[0]
                    rows.append([task, repeat, fold, name, c_index])
                if store:
                    pd.DataFrame(rows, columns=[*KEY, "c_index"]).to_csv(store, sep="\t", index=False)
    return pd.DataFrame(rows, columns=[*KEY, "c_index"]).query("repeat < @repeats and method in @methods")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    everything = ["auto", "release", *list(METHODS)[1:], *FROM_AUTO]
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--methods", nargs="+", choices=everything, default=everything)
    parser.add_argument("--resume", type=Path, help="a table of finished fits, which is read and extended")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.filterwarnings("ignore", "all coefficients are zero")
    with threadpool_limits(1):
        results = measure(arguments.methods, arguments.repeats, arguments.resume)

    by_task = results.pivot_table("c_index", "task", "method", sort=False)[arguments.methods]
    print_markdown(pd.concat([by_task, by_task.mean().to_frame("**Mean**").T]).reset_index(names="Task"))
    for rival in arguments.methods[1:]:
        gain = by_task[arguments.methods[0]] - by_task[rival]
        print(f"{arguments.methods[0]} minus {rival}: {gain.mean():+.4f} (standard error over tasks {gain.sem():.4f})")
        print(f"    in the external tasks alone: {gain[gain.index.str.contains('→')].mean():+.4f}")


if __name__ == "__main__":
    main()
