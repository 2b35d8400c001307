"""Clinical columns as checked covariates."""

import logging
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from aftnet_bio._model.factors import MAX_LEVELS, Factor, Kind, as_labels, read_factor
from aftnet_bio._results.slots import fitted_keys
from aftnet_bio._validation.independence import Outcome, is_the_event, rank_correlation_with_time
from aftnet_bio._wording import Notice
from data_adapters import InputError
from data_adapters._shared.options import option
from data_adapters._shared.text import find_column

_log = logging.getLogger(__name__)
_COPY_OF_TIME = 0.95
_OWN_RESULT = re.compile("(.+?)_(?:cv_)?(?:risk|risk_group|median_time)")


def clinical_column(adata: AnnData, name: str, typed_option: str) -> pd.Series:
    """The cells of the column that a user names in an option."""
    if (column := find_column(adata.obs, name)) is None:
        others = ", ".join(map(str, adata.obs.columns.drop(["time", "event"], errors="ignore")[:40])) or "none"
        raise InputError(f"There is no clinical column {name!r} for {typed_option}. The columns are: {others}.")
    return adata.obs[column]


def factor_of(adata: AnnData, name: str, argument: str, kind: Kind | None = None) -> Factor:
    return read_factor(clinical_column(adata, name, option(argument)), kind)


def announce(factor: Factor) -> list[Notice]:
    """Print what was understood, and return the warnings for the caller to give."""
    _log.info("Read %s", factor.description)
    return list(factor.notices)


def covariates_of(
    adata: AnnData,
    names: Sequence[str],
    categorical: Sequence[str],
    outcome: Outcome,
    argument: str = "covariates",
    *,
    as_written: bool = False,
) -> pd.DataFrame:
    """`as_written` is for fits of formats 1 and 2, which took every text for a level of its own."""
    columns = {}
    for name in names:
        cells = clinical_column(adata, name, option(argument))
        column, kind = str(cells.name), _kind(name, categorical)
        values = _as_written(cells, kind) if as_written else read_factor(cells, kind).values
        _check_varies(values)
        is_time = values.dtype == float and rank_correlation_with_time(values, outcome) > _COPY_OF_TIME
        if column in ("time", "event", "competing") or is_time or is_the_event(values, outcome):
            raise InputError(f"{column!r} is the outcome, or a copy of it, so it cannot be a covariate. Leave it out.")
        if (own := _OWN_RESULT.fullmatch(column)) and own[1] in fitted_keys(adata):
            raise InputError(f"{column!r} was fitted to these patients' outcome, so it cannot be a covariate.")
        columns[column] = values
    return pd.DataFrame(columns, index=adata.obs_names)


def announce_covariates(adata: AnnData, names: Sequence[str], categorical: Sequence[str]) -> list[Notice]:
    factors = (factor_of(adata, name, "covariates", _kind(name, categorical)) for name in dict.fromkeys(names))
    return [notice for factor in factors for notice in announce(factor)]


def _kind(name: str, categorical: Sequence[str]) -> Kind | None:
    return "levels" if find_column(categorical, name) else None


def _as_written(cells: pd.Series, kind: Kind | None) -> pd.Series:
    cells = cells.infer_objects() if cells.dtype == object else cells
    is_number = pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells) and kind is None
    return cells.astype(float) if is_number else as_labels(cells).astype("category")


def _check_varies(values: pd.Series) -> None:
    if values.nunique() < 2:
        raise InputError(f"The covariate {values.name!r} is constant or empty. Leave it out.")
    if values.dtype != float and values.nunique() > MAX_LEVELS:
        raise InputError(
            f"The covariate {values.name!r} has {values.nunique()} categories, such as {values.dropna().iloc[0]!r}; "
            f"the limit is {MAX_LEVELS}. If it is a number, remove the text from its cells; else merge categories."
        )


def matching_factors(test: AnnData, training: pd.DataFrame) -> dict[str, Factor]:
    """Those of the training cohort's clinical columns that a test cohort has, in the same types and spellings."""
    factors = {}
    for name, ours in training.items():
        if (column := find_column(test.obs, str(name))) is not None:
            cells, is_number = test.obs[column].rename(name), ours.dtype == float
            factor = read_factor(cells, "number") if is_number else read_factor(cells, "levels", [*ours.cat.categories])
            if factor.values.notna().any():
                factors[str(name)] = factor
    return factors


def matching_covariates(test: AnnData, training: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: each.values for name, each in matching_factors(test, training).items()}, test.obs_names)


def matching_notices(test: AnnData, training: pd.DataFrame) -> list[Notice]:
    return [notice for factor in matching_factors(test, training).values() for notice in factor.notices]


def patients_where(adata: AnnData, keep: NDArray[np.bool_]) -> AnnData:
    """A copy that keeps unused categories, so that a number is still one when its only cell of text has gone."""
    part = adata[keep].to_memory(copy=True)
    part.obs = adata.obs[keep].copy()
    return part
