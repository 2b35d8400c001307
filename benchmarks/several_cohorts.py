"""What further cohorts cost in time. What they bring is in transfer.py."""

import logging
import time

import numpy as np
import pandas as pd
from _cohorts import kegg, print_markdown
from anndata import AnnData

import aftnet_bio as aft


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


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    cost()
