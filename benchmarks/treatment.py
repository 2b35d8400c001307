"""How often is a score called predictive: when it is only prognostic, and when it is predictive too?"""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from _cohorts import print_markdown

import aftnet_bio as aft

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support import cohorts, trials


def of_given_score(runs: int, **truth: float) -> dict[str, float]:
    found = [trials.evidence(trials.trial(1000 + seed, **truth)) for seed in range(runs)]
    return {
        "runs": runs,
        "called predictive": np.mean([each["verdict"] == "predictive" for each in found]),
        "by the plain Cox test": np.mean([each["interactions"]["p_value"].iloc[0] < 0.05 for each in found]),
    }


def of_trained_score(runs: int, interaction: float) -> dict[str, float]:
    """The whole workflow on 300 patients, in nested cross-validation. The treatment's hazard ratio is 0.55."""
    found = []
    for seed in range(1000, 1000 + runs):
        adata, rng = cohorts.cohort(300, seed), np.random.default_rng([seed, 1])
        signal = adata.X[:, cohorts.MODULE : 2 * cohorts.MODULE].mean(axis=1) - adata.X[:, : cohorts.MODULE].mean(
            axis=1
        )
        signal, treated = (signal - signal.mean()) / signal.std(), rng.random(300) < 0.5
        time = rng.exponential(80 * np.exp(-0.7 * signal + treated * (0.6 - interaction * signal)))
        censoring = rng.uniform(20, 150, 300)
        adata.obs = adata.obs.assign(time=np.minimum(time, censoring), event=time <= censoring, arm=treated)
        adata = aft.pp.ask(adata, treatment="arm")
        aft.pp.network(adata, "none")
        aft.tl.fit(adata)
        aft.tl.validate(adata)
        found.append(aft.get.treatment(adata, "interactions").iloc[0][["adjusted_p_value", "p_value"]] < 0.05)
    called, plain = np.mean(found, axis=0)
    return {"runs": runs, "called predictive": called, "by the plain Cox test": plain}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs
    logging.disable(logging.WARNING)
    rows = {f"prognostic only: {name}": of_given_score(runs, **truth) for name, truth in trials.PROGNOSTIC_ONLY.items()}
    rows["predictive, 0.61 per SD"] = of_given_score(runs, interaction=-0.5)
    rows["trained score, prognostic only"] = of_trained_score(runs // 5, 0.0)
    rows["trained score, predictive, 0.61 per SD"] = of_trained_score(runs // 20, -0.5)
    print_markdown(pd.DataFrame([{"truth": name} | row for name, row in rows.items()]))


if __name__ == "__main__":
    main()
