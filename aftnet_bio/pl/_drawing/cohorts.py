"""The forest plot of left-out and test cohorts."""

import numpy as np
import pandas as pd

from aftnet_bio._validation.verdicts import UNTRUSTED
from aftnet_bio._wording import one_line, p_value, with_interval
from aftnet_bio.pl._drawing.rows import Row, forest, interval_of
from aftnet_bio.pl._drawing.style import Plot

METRICS = {
    "c_index": ("C-index", "C-index (0.5 is chance)"),
    "hazard_ratio_per_sd": ("Hazard ratio", "Hazard ratio per SD"),
}
_ROLES = {"left out": "Left out of training", "test": "Test cohorts"}


def cohort_forest(table: pd.DataFrame, metric: str, *, panel: bool = False) -> Plot:
    """`table` is that of `get.cohorts`."""
    rows = []
    for role, members in table.groupby("role", sort=False):
        rows.append(Row(_ROLES[str(role)], kind="heading"))
        for each in members.to_dict("records"):
            interval = interval_of(each, metric)
            if each["is_summary"]:
                rows += [Row("Random effects", interval, [with_interval(*interval)], "summary"), *_spread(each, metric)]
            else:
                doubt = f" ({each['verdict']})" * (each["verdict"] in UNTRUSTED)
                label = one_line(each["cohort"], 22) + doubt
                rows.append(Row(label, interval, [with_interval(*interval)], filled=not doubt))
    name, xlabel = METRICS[metric]
    return forest(rows, f"{name} of the panel" if panel else name, xlabel, is_ratio=metric != "c_index", headings=[""])


def _spread(summary: dict, metric: str) -> list[Row]:
    (_, lower, upper), rows = interval_of(summary, f"{metric}_next"), []
    if np.isfinite(lower):
        rows.append(Row("Prediction interval", (np.nan, lower, upper), [f"{lower:.2f} to {upper:.2f}"], "range"))
    if np.isfinite(share := summary[f"{metric}_i2"]):
        text = f"I² {share:.0%}, p = {p_value(summary[f'{metric}_heterogeneity_p'])}"
        rows.append(Row("Heterogeneity", cells=[text], kind="range"))
    return rows
