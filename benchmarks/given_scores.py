"""How often `evaluate` calls a random signature prognostic, and its time beside `run --quick` on the same cohorts."""

import argparse
import logging
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _cohorts import kegg_archive, permuted, print_markdown, reference_folder
from workflow import measure

import aftnet_bio as aft

COHORTS = ("GSE3143_breast", "GSE4335_breast", "NKI_breast", "TCGA-BLCA_zscore")
# The verdict owes nothing to the other genes, and the random lists cost less among few.
N_GENES_KEPT = 300


def verdicts(n_runs: int) -> pd.DataFrame:
    """Each run permutes a cohort's outcomes, and draws a score. Every fourth run pools two cohorts."""
    rows = []
    for run in range(n_runs):
        rng = np.random.default_rng(run)
        names = COHORTS[:2] if run % 4 == 3 else [rng.choice(COHORTS)]
        cohorts = [permuted(name, 10 * run + number) for number, name in enumerate(names)]
        genes = rng.choice(
            cohorts[0].var_names.intersection(cohorts[-1].var_names), N_GENES_KEPT, replace=False
        ).tolist()
        first, *others = (each[:, genes].copy() for each in cohorts)
        size = rng.integers(5, 50)
        scores = {
            "one gene": genes[0],
            "a list": genes[:size],
            "weights": pd.Series(rng.normal(size=size), genes[:size]),
        }
        for kind, score in scores.items():
            aft.tl.evaluate_score(first, score, tests=others)
            rows.append({"Score": kind, "verdict": aft.findings(first)["code"].iloc[0]})
    shares = pd.crosstab(*(pd.DataFrame(rows)[name] for name in ("Score", "verdict")), normalize="index")
    return shares.reset_index()


def times(repeats: int) -> pd.DataFrame:
    first, second, third = (str(reference_folder() / "cohorts" / name) for name in COHORTS[:3])
    commands = {
        "evaluate": ["evaluate", "AURKA", first, "--test", second, "--test", third],
        "run --quick": ["run", first, "--test", second, "--test", third, "--kegg", str(kegg_archive()), "--quick"],
    }
    with tempfile.TemporaryDirectory() as scratch:
        seconds = [
            {
                name: measure([*words, "--out", words[0], "--overwrite", "--quiet"], dict(os.environ), Path(scratch))[0]
                for name, words in commands.items()
            }
            for _ in range(repeats + 1)
        ]
    median = pd.DataFrame(seconds[1:]).median()  # the first round compiles
    return pd.DataFrame([{**median, "ratio": median["evaluate"] / median["run --quick"]}])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("verdicts", "times"), help="run times on an idle machine")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    print_markdown(verdicts(options.runs) if options.part == "verdicts" else times(options.repeats))


if __name__ == "__main__":
    main()
