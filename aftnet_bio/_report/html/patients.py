"""The tables of patients as a paper prints them: a row for each characteristic, and a column for each group."""

from dataclasses import dataclass

import pandas as pd
from anndata import AnnData

from aftnet_bio import get
from aftnet_bio._report.findings.prediction import main_results
from aftnet_bio._results import slots
from aftnet_bio._results.described import arm_table
from aftnet_bio._wording import UNDEFINED, number, p_value

_OUTCOMES = ("events", "competing events", "median follow-up")


@dataclass(frozen=True)
class Grid:
    """A row is a characteristic, a level, and a cell for each of the `columns`."""

    columns: list[str]
    rows: list[tuple[str, str, list[str]]]
    note: str = ""


def patient_tables(adata: AnnData, key: str) -> dict[str, Grid]:
    """One for each cohort, as cohorts seldom record the same things."""
    table = get.characteristics(adata, key=key).rename(columns={"risk_group": "group"})
    note = "These patients are grouped by their fitted risk, so their events are not given by group."
    groups = {"all": "All", "low": "Low risk", "high": "High risk"}
    return {
        f"{cohort} ({role})": _grid(own, groups, ["p_value"], note * bool((own["grouped_by"] == "fitted risk").any()))
        for (cohort, role), own in table.groupby(["cohort", "role"], sort=False, observed=True)
    }


def arm_tables(adata: AnnData, key: str) -> dict[str, Grid]:
    grids = {}
    for name, result in main_results(slots.evaluation(adata, key)).items():
        if "treatment" in result:
            table = arm_table(adata, key, name, result["treatment"]).rename(columns={"arm": "group"})
            arms = {arm: arm for arm in table["group"].unique()[1:]}
            grids[name] = _grid(table, arms, ["standardised_difference", "p_value"])
    return grids


def _grid(table: pd.DataFrame, groups: dict[str, str], tests: list[str], note: str = "") -> Grid:
    cells = {(row["group"], row["characteristic"], row["level"]): row for row in table.to_dict("records")}
    formats = {"standardised_difference": ("Standardised difference", number), "p_value": ("p", p_value)}
    last, rows = list(groups)[-1], []
    for name in sorted(table["characteristic"].unique(), key=lambda name: name in _OUTCOMES):
        levels = sorted(table["level"][table["characteristic"] == name].unique(), key=lambda level: level == "missing")
        for position, level in enumerate(levels):
            line = [cells.get((group, name, level), {}).get("summary", UNDEFINED) for group in groups]
            tested = {} if position else cells.get((last, name, level), {})
            line += [formats[test][1](tested[test]) if pd.notna(tested.get(test)) else "" for test in tests]
            rows.append((name * (position == 0), level, line))
    return Grid([*groups.values(), *(formats[test][0] for test in tests)], rows, note)
