"""Writes this folder's files: python -m tests.compatibility.version_2.freeze

Once a release has written format 2 they stand for users' files. Never rerun it after that.
"""

import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.support import cohorts, studies
from tests.support.cohorts import aftnet, table

FOLDER = Path(__file__).parent
N_GENES = 48
KEPT = ("cohort.h5ad", "model.json", "panel.json", "summary.json", "genes.tsv", "activity.tsv", "panel.tsv")
# The options of `aftnet predict`, beside each model file.
PREDICTIONS = ("", "--scaling cohort", "--scaling training --like A", "--scaling quantile --like B")


def predictions(scratch):
    tables = {}
    for model in ("model.json", "panel.json"):
        for options in PREDICTIONS:
            out = scratch / f"{len(tables)}.tsv"
            aftnet("predict", FOLDER / model, FOLDER / "patients.tsv", *options.split(), "--out", out)
            tables[f"{model} {options}".strip()] = table(out)
    return pd.concat(tables, names=["command", None]).reset_index(level="command").reset_index(drop=True)


def freeze(scratch):
    sizes = {"A": 50, "B": 60, "C": 40, "T": 50}
    for part in [*studies.three(), studies.external()]:
        name, unit = (part.uns["cohort"][fact] for fact in ("name", "time_unit"))
        small = part[: sizes[name], part.var_names.isin(cohorts.genes()[:N_GENES])].copy()
        cohorts.write(small, scratch / name, f"os_{unit}")
    words = """A --train B --train C --test T --network network.tsv --gene-sets sets.gmt --covariates age
        --adjust stage --panel 6 --pathway-permutations 19 --horizons 24 --out out"""
    with chdir(scratch):  # so that no path of this machine is stored
        aftnet("run", *words.split())
    for name in KEPT:
        shutil.copy(scratch / "out" / name, FOLDER / name)
    new = cohorts.cohort(12, seed=30, prefix="N")[:, :N_GENES]
    new.obs[["age"]].join(new.to_df()).to_csv(FOLDER / "patients.tsv", sep="\t", index_label="sample")
    predictions(scratch).to_csv(FOLDER / "predictions.tsv", sep="\t", index=False)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        freeze(Path(scratch))
