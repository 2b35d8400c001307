"""The clinical factors that a score is adjusted for. Each cohort has those that it recorded."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from anndata import AnnData

from aftnet_bio._model.covariates import Covariate, NumericCovariate
from aftnet_bio._model.factors import read_factor
from aftnet_bio._results.covariates import (
    announce_covariates,
    clinical_column,
    covariates_of,
    matching_covariates,
    matching_notices,
)
from aftnet_bio._results.schema import TestData
from aftnet_bio._validation.independence import Outcome
from aftnet_bio._wording import Notice
from data_adapters import InputError
from data_adapters._shared.options import option
from data_adapters._shared.text import find_column


def check_factors_exist(tables: Sequence[pd.DataFrame], names: Sequence[str], categorical: Sequence[str] = ()) -> None:
    """A factor that no cohort has is a slip of the pen. `tables` are the cohorts' clinical columns."""
    for name in names:
        cells = [table[column] for table in tables if (column := find_column(table, name))]
        if not cells:
            everything = pd.concat([table.head(0) for table in tables])
            clinical_column(AnnData(obs=everything), name, option("adjust"))  # refuses, and lists the columns
        if not any(_varies(each, name in categorical) for each in cells):
            raise InputError(f"The covariate {name!r} is constant or empty. Leave it out.")


def check_all_named(categorical: Sequence[str], names: Sequence[str]) -> None:
    if stray := [name for name in categorical if name not in names]:
        raise InputError(f"{option('categorical')} names {stray[0]!r}, which is not among the factors. Add it there.")


def _varies(cells: pd.Series, is_categorical: bool) -> bool:
    return read_factor(cells, "levels" if is_categorical else None).values.nunique() > 1


def categorical_factors(stored: Mapping[str, Any]) -> list[str]:
    """Those that were declared with the fit or the evaluation, and those that were added since."""
    return [str(name) for name in (*stored["params"].get("categorical", ()), *stored.get("categorical", ()))]


def recorded_factors(
    cohort: AnnData, names: Sequence[str], categorical: Sequence[str], outcome: Outcome
) -> pd.DataFrame:
    """Those of the factors that vary in this cohort, under the names that were given."""
    tables = [
        covariates_of(cohort, [name], categorical, outcome, "adjust").set_axis([name], axis=1)
        for name in names
        if (column := find_column(cohort.obs, name)) and _varies(cohort.obs[column], name in categorical)
    ]
    return pd.concat([pd.DataFrame(index=cohort.obs_names), *tables], axis=1)


def factors_of_test(
    name: str, data: TestData, covariates: Sequence[Covariate], adjust: Sequence[str], categorical: Sequence[str]
) -> tuple[pd.DataFrame, list[Notice]]:
    """A model's covariates are read as in training. Any other factor is read by itself, in this cohort's own terms."""
    cohort, outcome = (
        AnnData(obs=data["annotation"]),
        (data["outcome"]["time"].to_numpy(), data["outcome"]["event"].to_numpy()),
    )
    kinds = {
        each.name: pd.Series(dtype=float if isinstance(each, NumericCovariate) else pd.CategoricalDtype(each.levels))
        for each in covariates
    }
    training = pd.DataFrame(kinds)
    adjust = [each for each in adjust if not find_column(training, each)]
    try:
        further = recorded_factors(cohort, adjust, categorical, outcome)
    except InputError as error:
        raise InputError(f"{name} cannot be adjusted. {error}") from error
    warnings = matching_notices(cohort, training) + announce_covariates(cohort, list(further), categorical)
    if lacking := [each for each in adjust if each not in further]:
        text = f"{name} has no values of {', '.join(lacking)}, or only one, so it cannot be adjusted for that."
        warnings.append(Notice("factor-absent", text))
    return matching_covariates(cohort, training).join(further), warnings
