"""Writes this folder's files: python -m tests.compatibility.version_3.freeze

Once a release has written format 3 they stand for users' files. Never rerun it after that.
"""

import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from tests.support import causes
from tests.support.cohorts import aftnet, table

FOLDER = Path(__file__).parent
_QUESTION = "--competing-value 2 --where age>=45 --follow-up 60 --treatment chemo --adjust age --horizons 36"
_COMMANDS = (
    f"run A --train B --test T --network network.tsv --gene-sets sets.gmt --panel 6 --quick {_QUESTION} --out run",
    "adapt run/panel.json lab --competing-value 2 --out adapted.json",
    f"evaluate adapted.json lab --test T --compare age {_QUESTION.replace('--adjust age', '')} --out evaluation",
)
TABLES = {
    "run": ("genes.tsv", "panel.tsv", "cohorts.tsv", "risk_groups.tsv", "treatment.tsv", "characteristics.tsv"),
    "evaluation": ("score_genes.tsv", "cohorts.tsv", "comparison.tsv", "held_out_predictions.tsv"),
}
# Each model file, with the patients of its platform.
MODELS = {"run/model.json": "patients.tsv", "run/panel.json": "patients.tsv", "adapted.json": "lab_patients.tsv"}


def predictions(scratch):
    tables = {}
    for model, patients in MODELS.items():
        out = scratch / f"{len(tables)}.tsv"
        aftnet("predict", FOLDER / model, FOLDER / patients, "--out", out)
        tables[model] = table(out)
    return pd.concat(tables, names=["model", None]).reset_index(level="model").reset_index(drop=True)


def _cohort(name, n, seed):
    adata, _ = causes.competing_cohort(n, seed, prefix=name)
    adata.obs["chemo"] = np.arange(n) % 2
    if name.startswith("lab"):
        adata.X = (0.5 * adata.X + np.linspace(-2, 4, adata.n_vars)).round(4)
    return adata


def freeze(scratch):
    for seed, name in enumerate(("A", "B", "T", "lab")):
        causes.write(_cohort(name, 100, seed), scratch / name)
    with chdir(scratch):  # so that no path of this machine is stored
        for command in _COMMANDS:
            aftnet(*command.split())
    kept = [f"{folder}/{name}" for folder, names in TABLES.items() for name in (*names, "cohort.h5ad", "summary.json")]
    for name in (*kept, *MODELS):
        (FOLDER / name).parent.mkdir(exist_ok=True)
        shutil.copy(scratch / name, FOLDER / name)
    for name in ("patients", "lab_patients"):
        _cohort(name, 8, 30).to_df().to_csv(FOLDER / f"{name}.tsv", sep="\t", index_label="sample")
    predictions(scratch).to_csv(FOLDER / "predictions.tsv", sep="\t", index=False)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        freeze(Path(scratch))
