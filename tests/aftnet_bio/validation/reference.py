"""The cohort and the results that frozen/freeze.R wrote."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "frozen"
COHORT = pd.read_csv(FOLDER / "cohort.tsv", sep="\t")
R = {
    (case, name): np.array(values.split(), dtype=float)
    for case, name, values in (line.split("\t") for line in (FOLDER / "values.tsv").read_text().splitlines()[1:])
}
STRATA = {"plain": None, "stratified": COHORT["site"].to_numpy()}
