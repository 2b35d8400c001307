"""The cohort and the results that frozen/freeze.R wrote."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "frozen"
COHORT = pd.read_csv(FOLDER / "cohort.tsv", sep="\t")


def frozen(file):
    rows = (line.split("\t") for line in (FOLDER / file).read_text().splitlines()[1:])
    return {(case, name): np.array(values.split(), dtype=float) for case, name, values in rows}


R = frozen("values.tsv")
STRATA = {"plain": None, "stratified": COHORT["site"].to_numpy()}
