"""The table of patients: each characteristic in some groups, and how far two of the groups differ."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from aftnet_bio._model.factors import as_labels
from aftnet_bio._validation.adjustment import MAX_CODES, is_number
from aftnet_bio._validation.metrics import kaplan_meier
from aftnet_bio._wording import UNDEFINED

PATIENTS, MISSING = "patients", "missing"
COLUMNS = (
    *("group", "characteristic", "level", "summary", "n", "percent"),
    *("median", "lower_quartile", "upper_quartile", "standardised_difference", "p_value"),
)
Row = dict[str, Any]


def characteristics(factors: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """For all patients and for each of two groups, which are categories. The difference is on the second's rows."""
    parts = _parts(groups)
    rows = [{"group": name, "characteristic": PATIENTS} | _count(own.sum(), len(own)) for name, own in parts.items()]
    for name, values in factors.items():
        if is_number(values) and values.nunique() <= MAX_CODES:
            values = values.astype("category").cat.rename_categories(lambda code: as_labels(pd.Series([code]))[0])
        if not is_number(values):
            values = values.astype("category").cat.remove_unused_categories()
        difference = _difference(*(values[own].dropna() for own in list(parts.values())[1:]))
        has_gaps = values.isna().any()
        for group, own in parts.items():
            compared = difference if group == list(parts)[-1] else {}
            about = {"group": group, "characteristic": str(name)}
            rows += [about | row | compared for row in _described(values[own], has_gaps=has_gaps)]
    return _table(rows)


def outcomes(samples: pd.DataFrame, groups: pd.Series | None, unit: str) -> pd.DataFrame:
    """The events, and the median follow-up by the reverse Kaplan-Meier method."""
    rows, time = [], samples["time"].to_numpy()
    names = {"event": "events", "competing": "competing events"}
    ends = {name: samples[column].to_numpy(dtype=bool) for column, name in names.items() if column in samples}
    censored = ~np.any(list(ends.values()), axis=0)
    for group, own in ({"all": np.ones(len(samples), dtype=bool)} if groups is None else _parts(groups)).items():
        size, median = int(own.sum()), np.nan
        rows += [{"group": group, "characteristic": name} | _count(ends[name][own].sum(), size) for name in ends]
        if size:
            curve = kaplan_meier(time[own], censored[own])
            median = curve["time"][curve["survival"] <= 0.5].min()
        described = {"summary": _figure(median), "n": size, "median": median}
        rows.append({"group": group, "characteristic": "median follow-up", "level": unit} | described)
    return _table(rows)


def _table(rows: list[Row]) -> pd.DataFrame:
    words = {name: [row.get(name, "") for row in rows] for name in COLUMNS[:5]}
    return pd.DataFrame(words | {name: np.array([row.get(name) for row in rows], float) for name in COLUMNS[5:]})


def _parts(groups: pd.Series) -> dict[str, np.ndarray]:
    parts = {str(name): (groups == name).to_numpy() for name in groups.cat.categories}
    return {"all": np.ones(len(groups), dtype=bool)} | parts


def _described(values: pd.Series, *, has_gaps: bool) -> Iterator[Row]:
    """Percentages of levels are of those whose level is known."""
    known = values.dropna()
    if is_number(values):
        lower, median, upper = np.percentile(known.to_numpy(), [25, 50, 75]) if len(known) else [np.nan] * 3
        summary = f"{_figure(median)} ({_figure(lower)} to {_figure(upper)})" if len(known) else UNDEFINED
        quartiles = {"median": median, "lower_quartile": lower, "upper_quartile": upper}
        yield {"level": "median (quartiles)", "summary": summary, "n": len(known)} | quartiles
    else:
        yield from (
            {"level": str(level)} | _count(n, len(known)) for level, n in known.value_counts(sort=False).items()
        )
    if has_gaps:
        yield {"level": MISSING} | _count(len(values) - len(known), len(values))


def _count(n: int, total: int) -> Row:
    percent = 100 * n / total if total else np.nan
    return {"summary": f"{n:,} ({percent:.0f}%)" if total else "0", "n": int(n), "percent": percent}


def _figure(value: float) -> str:
    return UNDEFINED if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}".replace("-", "−")


def _difference(first: pd.Series, second: pd.Series) -> Row:
    """The absolute standardised difference (for levels, Yang and Dalton's), and the rank-sum or chi-squared test."""
    both = pd.concat([first, second], ignore_index=True)
    if min(len(first), len(second)) < 2 or both.nunique() < 2:
        return {}
    in_second = np.arange(len(both)) >= len(first)
    if is_number(both):
        spread = np.sqrt((first.var() + second.var()) / 2)
        size = abs(second.mean() - first.mean()) / spread if spread else np.inf
        statistic, df = (len(both) - 1) * np.corrcoef(both.rank(), in_second)[0, 1] ** 2, 1
    else:
        counts = np.array([each.value_counts(sort=False).to_numpy() for each in (first, second)])
        counts = counts[:, counts.any(axis=0)]
        shares = counts / counts.sum(axis=1, keepdims=True)
        gap, covariance = shares[1] - shares[0], sum(np.diag(each) - np.outer(each, each) for each in shares) / 2
        overlap = shares.all(axis=0).any()
        size = np.sqrt(max(gap @ np.linalg.pinv(covariance, 1e-10) @ gap, 0)) if overlap else np.inf
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
        statistic, df = (np.square(counts - expected) / expected).sum(), counts.shape[1] - 1
    return {"standardised_difference": float(size), "p_value": float(chdtrc(df, statistic))}
