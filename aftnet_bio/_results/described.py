"""The tables of patients: which clinical columns describe a cohort, by risk group and by arm."""

import logging
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from anndata import AnnData

from aftnet_bio._model.factors import read_factor
from aftnet_bio._question.conditions import parse
from aftnet_bio._results import slots
from aftnet_bio._results.cohorts import cohort_labels
from aftnet_bio._results.extract import outcome_table
from aftnet_bio._results.factors import categorical_factors
from aftnet_bio._results.question import question_of
from aftnet_bio._results.summary import held_out_of, test_results, validation_name
from aftnet_bio._validation.characteristics import characteristics, outcomes
from data_adapters import InputError
from data_adapters._shared.text import find_column

_log = logging.getLogger(__name__)
SCORE = "score (SD)"
# What such tables usually hold. Any other column may be an outcome or an id, and is shown only if it is named.
_USUAL = re.compile(
    r"age|sex|gender|race|ethnicity|stage|grade|histology|subtype|nodes?|nodal|size|location|smoking|smoker"
    r"|meno(paus\w+)?|er|pr|her|mmr|msi|ecog|gleason|ipi"
)
_NOT_AT_BASELINE = re.compile(r"death|last|follow|followup|relapse|recurrence|progression|event|library|lib")
_MAX_UNNAMED, _MAX_LEVELS = 10, 12
_GROUPS = pd.CategoricalDtype(["low", "high"])


def patient_tables(adata: AnnData, key: str, *, panel: bool) -> Iterator[pd.DataFrame]:
    """One for each cohort. Events are not given by groups that were fitted to them."""
    for name, role, samples, unit, is_held_out in _cohorts(adata, key, panel=panel):
        groups = samples["risk_group"].astype(object).astype(_GROUPS)
        table = characteristics(described_columns(adata, key, name if role == "test" else "", samples.index), groups)
        table = pd.concat([table, outcomes(samples, groups if is_held_out else None, unit)], ignore_index=True)
        about = {"cohort": name, "role": role, "grouped_by": "held-out risk" if is_held_out else "fitted risk"}
        yield pd.DataFrame(about, table.index).join(table.rename(columns={"group": "risk_group"}))


def arm_table(adata: AnnData, key: str, name: str, evidence: Mapping[str, Any]) -> pd.DataFrame:
    """How the arms differ in one set of held-out patients."""
    samples = evidence["samples"]
    columns = described_columns(adata, key, name, samples.index)
    columns = columns.drop(columns=find_column(columns, evidence["column"]) or [])
    arms = samples["arm"].astype(object).astype(pd.CategoricalDtype(question_of(adata).arms))
    table = characteristics(columns.assign(**{SCORE: samples["score"]}), arms)
    return table.rename(columns={"group": "arm"})


def described_columns(adata: AnnData, key: str, test: str, samples: pd.Index) -> pd.DataFrame:
    """The factors and the columns of the question, then some usual ones: of the named test, or else of training."""
    stored, question = slots.evaluation(adata, key), question_of(adata)
    data: Any = next((each.get("data", {}) for each in test_results(stored) if each["name"] == test), None)
    table = adata.obs if data is None else data.get("annotation", data.get("clinical", pd.DataFrame(index=samples)))
    typed = [*stored["params"].get("covariates", ()), *stored["adjust"], question.treatment]
    typed += [parse(text, table.columns).column for text in question.where]
    named = dict.fromkeys(filter(None, (find_column(table, str(name)) for name in typed if name)))
    usual = [name for name in table if name not in named and _is_usual(str(name))]
    codes, columns = {find_column(table, name) for name in categorical_factors(stored)}, {}
    for name in [*named, *usual[:_MAX_UNNAMED]]:
        try:
            factor = read_factor(table[name], "levels" if name in codes else None)
        except InputError as error:
            _log.info("The table of patients leaves out a column. %s", error)
            continue
        values = factor.values.loc[samples]
        if name != "time" and values.notna().any() and (name in named or len(factor.levels) <= _MAX_LEVELS):
            columns[name] = values
    return pd.DataFrame(columns, index=samples)


def _is_usual(name: str) -> bool:
    words = re.findall("[a-z]+", name.lower())
    return any(map(_USUAL.fullmatch, words)) and not any(map(_NOT_AT_BASELINE.fullmatch, words))


def _cohorts(adata: AnnData, key: str, *, panel: bool) -> Iterator[tuple[str, str, pd.DataFrame, str, bool]]:
    """The name, the role, the outcomes with the risk groups, the unit of time, and whether the risks are held out."""
    stored, results = slots.evaluation(adata, key), held_out_of(adata, key, panel=panel)
    validated = results.get(validation_name(stored))
    if "fit" in stored and (validated or not panel):
        groups = validated["samples"]["risk_group"] if validated else adata.obs[f"{key}_risk_group"]
        samples, column = outcome_table(adata).assign(risk_group=groups), stored["params"].get("cohort_key")
        units = {each["name"]: each["time_unit"] for each in slots.combined_cohorts(adata)}
        labels = pd.Series(slots.cohort_fact(adata, "name", "cohort"), adata.obs_names)
        for name, own in samples.groupby(cohort_labels(adata, column) if column else labels, sort=False, observed=True):
            yield name, "training", own, units.get(name, slots.cohort_fact(adata, "time_unit")), bool(validated)
    for name in (each["name"] for each in test_results(stored) if each["name"] in results):
        yield name, "test", results[name]["samples"], results[name]["time_unit"], True
