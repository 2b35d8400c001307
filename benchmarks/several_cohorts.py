"""What further cohorts bring, and what holds in them: each cohort of four families is left out in turn."""

import argparse
import json
import logging
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from _cohorts import cohort, kegg, print_markdown
from _release import release_environment
from _tasks import FAMILIES
from anndata import AnnData
from lifelines.utils import concordance_index
from scipy.stats import norm

import aftnet_bio as aft

N_LEADING = 50
N_SHUFFLES = 5


def fitted(adata: AnnData) -> AnnData:
    adata = adata.copy()
    aft.pp.network(adata, kegg())
    aft.tl.fit(adata)
    return adata


def c_index(model: AnnData | dict, test: AnnData) -> float:
    risk = aft.tl.predict(test, model, scaling="cohort", max_missing=1, copy=True).obs["aftnet_risk"]
    return concordance_index(test.obs["time"], -risk, test.obs["event"])


def accuracy() -> None:
    rows = []
    for names in FAMILIES.values():
        alone = {name: fitted(cohort(name)) for name in names}
        together = fitted(aft.pp.combine({name: cohort(name) for name in names}, duplicates="drop"))
        aft.tl.panel(together)
        aft.tl.validate(together, compare_networks=False)
        summary = aft.get.summary(together)
        for name, whole, panel in zip(names, summary["left_out"], summary["panel"]["left_out"], strict=True):
            others = {other: c_index(alone[other], cohort(name)) for other in names if other != name}
            largest = max(others, key=lambda other: cohort(other).obs["event"].sum())
            rows.append((name, np.mean(list(others.values())), others[largest], whole["c_index"], panel["c_index"]))
    columns = ["Left out", "One other cohort", "The one with most events", "All others", "Their panel"]
    print_with_mean(pd.DataFrame(rows, columns=columns))


def cox_z(adata: AnnData) -> pd.Series:
    """Cox's score test of each winsorised gene, written apart from the package. Positive is risk."""
    values, time, event = adata.to_df(), adata.obs["time"].to_numpy(), adata.obs["event"].to_numpy()
    values = values.clip(values.quantile(0.025), values.quantile(0.975), axis=1)
    X = (values - values.mean()).fillna(0).to_numpy()
    at_risk = (time[event, None] <= time).astype(float)
    at_risk /= at_risk.sum(axis=1, keepdims=True)
    means = at_risk @ X
    variance = (at_risk @ X**2 - means**2).sum(axis=0)
    return pd.Series(
        (X[event] - means).sum(axis=0) / np.sqrt(np.where(variance > 1e-12, variance, np.nan)), adata.var_names
    )


def largest_coefficients(adata: AnnData) -> dict[str, float]:
    """Genes in rank order, with 1 for risk and -1 for protective."""
    table = aft.get.coefficients(adata)
    return dict(zip(table["gene"], -np.sign(table["coefficient"]), strict=True))


def ranked(table: pd.DataFrame) -> dict[str, float]:
    return dict(zip(table["gene"], np.where(table["direction"] == "risk", 1, -1), strict=True))


def replication() -> None:
    """The share of a cohort's leading genes, among those measured elsewhere, that the other cohorts confirm."""
    from scipy import sparse

    from aftnet_bio._discovery.genes import gene_table
    from aftnet_bio._results.study import fitted_study, gene_column
    from pathways._shared.networks import rewire

    command = [sys.executable, __file__, "coefficients"]
    release = json.loads(subprocess.run(command, env=release_environment(), check=True, stdout=subprocess.PIPE).stdout)
    rows = []
    for names in FAMILIES.values():
        z = pd.DataFrame({name: cox_z(cohort(name)) for name in names})
        events = pd.Series({name: cohort(name).obs["event"].sum() for name in names})
        for name in names:
            others = z.drop(columns=name).dropna(how="all")
            elsewhere = (others * np.sqrt(events)).sum(axis=1) / np.sqrt((others.notna() * events).sum(axis=1))

            def share(signs: dict[str, float], elsewhere: pd.Series = elsewhere) -> float:
                leading = (
                    pd.Series(signs, dtype=float).loc[lambda each: each.index.isin(elsewhere.index)].head(N_LEADING)
                )
                return float((leading * elsewhere[leading.index] > norm.isf(0.05)).mean()) if len(leading) else np.nan

            adata = fitted(cohort(name))
            study, _ = fitted_study(adata, "aftnet")
            networks = [rewire(study.adjacency, np.random.default_rng(seed)) for seed in range(N_SHUFFLES)]
            coefficients = gene_column(adata, study, "aftnet", "coefficient")
            *shuffled, without = (
                share(ranked(gene_table(study, coefficients, network)))
                for network in [*networks, sparse.csr_array(study.adjacency.shape)]
            )
            own = np.sign(z[name].dropna().sort_values(key=abs, ascending=False)).to_dict()
            rows.append(
                (
                    name,
                    share(release[name]),
                    share(own),
                    without,
                    np.mean(shuffled),
                    share(ranked(aft.get.genes(adata))),
                )
            )
    columns = [
        "Cohort",
        "Release 0.1's coefficients",
        "The gene's own z",
        "No network",
        "Shuffled network",
        "genes.tsv",
    ]
    table = pd.DataFrame(rows, columns=columns)
    print_with_mean(table, 2)
    gain = table["genes.tsv"] - table["Shuffled network"]
    print(f"KEGG minus a shuffled network: {gain.mean():+.3f} (standard error over cohorts {gain.sem():.3f})")


def cost() -> None:
    """Seconds for every step on one simulated cohort and on ten like it. Run it on an idle machine."""
    from distributed import Client

    def seconds(n_cohorts: int, **workers: object) -> float:
        genes, parts = sorted(kegg()), {}
        for number in range(n_cohorts):
            rng, names = np.random.default_rng(number), [f"{number}-P{patient}" for patient in range(150)]
            factors = rng.normal(size=(150, 10))
            X = factors @ np.random.default_rng(0).normal(0, 0.3, (10, len(genes))) + rng.normal(size=(150, len(genes)))
            survival, censoring = np.exp(0.7 * factors[:, 0]) * rng.exponential(size=150), rng.exponential(1, 150)
            outcome = pd.DataFrame({"time": np.minimum(survival, censoring), "event": survival <= censoring}, names)
            parts[f"cohort {number}"] = AnnData(X, outcome, pd.DataFrame(index=genes))
        start = time.perf_counter()
        adata = aft.pp.combine(parts) if n_cohorts > 1 else parts["cohort 0"]
        aft.pp.network(adata, kegg())
        aft.tl.fit(adata, n_jobs=2)
        aft.tl.panel(adata)
        aft.tl.activity(adata)
        for step in (aft.tl.validate, aft.tl.stability, aft.tl.enrich):
            step(adata, n_jobs=2, **workers)
        aft.tl.compare(adata)
        return time.perf_counter() - start

    rows = []
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        for name, workers in {"Two threads": {}, "Two Dask workers": {"scheduler": client}}.items():
            _, one, ten = (seconds(count, **workers) for count in (1, 1, 10))  # the first imports and compiles
            rows.append((name, one, ten, ten / one))
    print_markdown(pd.DataFrame(rows, columns=["On", "One cohort, seconds", "Ten cohorts, seconds", "Ratio"]), 1)


def print_with_mean(table: pd.DataFrame, decimals: int = 3) -> None:
    table.loc[len(table)] = ["**Mean**", *table.iloc[:, 1:].mean()]
    print_markdown(table, decimals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"accuracy": accuracy, "replication": replication, "cost": cost}
    parser.add_argument("part", choices=(*parts, "coefficients"), help="the last serves replication")
    part = parser.parse_args().part
    logging.disable(logging.WARNING)
    if part == "coefficients":
        print(
            json.dumps(
                {name: largest_coefficients(fitted(cohort(name))) for names in FAMILIES.values() for name in names}
            )
        )
    else:
        parts[part]()


if __name__ == "__main__":
    main()
