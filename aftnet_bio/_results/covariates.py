"""Clinical columns as checked covariates."""

import re
from collections.abc import Sequence

import pandas as pd
from anndata import AnnData

from aftnet_bio._model.covariates import NumericCovariate, as_labels
from aftnet_bio._results.slots import fitted_keys
from aftnet_bio._validation.independence import Outcome, is_the_event, rank_correlation_with_time
from data_adapters import InputError
from data_adapters._shared.options import option
from data_adapters._shared.text import find_column

_MAX_LEVELS = 20
_COPY_OF_TIME = 0.95
_OWN_RESULT = re.compile("(.+?)_(?:cv_)?(?:risk|risk_group|median_time)")


def covariates_of(
    adata: AnnData, names: Sequence[str], categorical: Sequence[str], outcome: Outcome, argument: str = "covariates"
) -> pd.DataFrame:
    obs, columns = adata.obs, {}
    for name in names:
        column = find_column(obs, name)
        if column is None:
            others = ", ".join(str(column) for column in obs.columns.drop(["time", "event"])[:40]) or "none"
            raise InputError(f"There is no clinical column {name!r} for {option(argument)}. The columns are: {others}.")
        values = _as_covariate(obs[column], is_categorical=name in categorical)
        is_time = values.dtype == float and rank_correlation_with_time(values, outcome) > _COPY_OF_TIME
        if column in ("time", "event") or is_time or is_the_event(values, outcome[1]):
            raise InputError(f"{column!r} is the outcome, or a copy of it, so it cannot be a covariate. Leave it out.")
        if (own := _OWN_RESULT.fullmatch(column)) and own[1] in fitted_keys(adata):
            raise InputError(f"{column!r} was fitted to these patients' outcome, so it cannot be a covariate.")
        columns[column] = values
    return pd.DataFrame(columns, index=obs.index)


def _as_covariate(values: pd.Series, *, is_categorical: bool) -> pd.Series:
    values = values.infer_objects() if values.dtype == object else values  # as saving the cohort does
    if values.nunique() < 2:
        raise InputError(f"The covariate {values.name!r} is constant or empty. Leave it out.")
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values) and not is_categorical:
        return values.astype(float)
    labels = as_labels(values)
    if labels.nunique() > _MAX_LEVELS:
        raise InputError(
            f"The covariate {values.name!r} has {labels.nunique()} categories, such as {labels.dropna().iloc[0]!r}; "
            f"the limit is {_MAX_LEVELS}. If it is a number, remove the text from its cells; else merge categories."
        )
    return labels.astype("category")


def matching_covariates(test: AnnData, training: pd.DataFrame) -> pd.DataFrame:
    """Those of the training cohort's clinical columns that a test cohort has, in the same types."""
    columns = {}
    for name, ours in training.items():
        if (column := find_column(test.obs, str(name))) is None or test.obs[column].isna().all():
            continue
        values = test.obs[column]
        if ours.dtype == float:
            NumericCovariate(str(name), 0, 1, None).encode(values)  # refuses text
            columns[name] = pd.to_numeric(values.astype(object)).astype(float)
        else:
            columns[name] = as_labels(values).astype("category")
    return pd.DataFrame(columns, index=test.obs_names)
