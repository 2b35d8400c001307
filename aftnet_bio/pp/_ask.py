"""`pp.ask`."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, overload

from anndata import AnnData

from aftnet_bio._question.arms import find_arms
from aftnet_bio._question.follow_up import parse_duration
from aftnet_bio._question.record import Question
from aftnet_bio._results.asking import WHERE, Asking, check_levels_exist
from aftnet_bio._results.covariates import clinical_column
from aftnet_bio._results.extract import outcome_of, screen_record
from aftnet_bio._results.question import question_of
from aftnet_bio._validation.independence import is_the_event
from aftnet_bio._wording import counted, some
from aftnet_bio.datasets._named_genes import named_genes
from data_adapters import InputError
from data_adapters._shared.options import option
from data_adapters._shared.text import find_column

_log = logging.getLogger(__name__)
Genes: TypeAlias = str | os.PathLike[str] | Iterable[str]
_MIN_GENES = 2


@overload
def ask(cohorts: Sequence[AnnData], **question: Any) -> list[AnnData]: ...
@overload
def ask(cohorts: AnnData, **question: Any) -> AnnData: ...
def ask(  # type: ignore[misc]
    cohorts: AnnData | Sequence[AnnData],
    *,
    where: str | Sequence[str] = (),
    follow_up: str | float | None = None,
    treatment: str | None = None,
    genes: Genes | None = None,
    species: str = "human",
) -> AnnData | list[AnnData]:
    """State the study's question: which patients, how long, which treatment and which genes.

    The record of it stays with the cohort. `tl.evaluate` applies it to each test cohort, and the report states it.

    Parameters
    ----------
    cohorts
        A cohort, or a list of the study's cohorts. They are not changed. In a list, a level or the treatment column
        need not be in every cohort.
    where
        Conditions that a patient must all meet: a column, one of `==`, `!=`, `<`, `<=`, `>` and `>=`, and a value; or
        a column, `in` or `not in`, and levels with commas. Patients whose value is missing are left out, with a
        warning.
    follow_up
        Censor at this time: a number in the first cohort's unit, or text with a unit, such as "5y" or "60 months".
    treatment
        A column with two arms, whose effect is then measured by risk group in held-out patients. "arm=letrozole" says
        which is the treated one; by default it is the one that does not read as a control, or else the second.
    genes
        The candidates: a list, a file, or a bundled set such as "HALLMARK_GLYCOLYSIS". The other genes stay in the
        table, as the yardstick for these.
    species
        The species of a file's gene ids.

    Returns
    -------
    The cohort as asked, or a list of them, without any earlier results. Sets `uns["aftnet_question"]`, and adds those
    who were left out to `uns["cohort"]`.

    Examples
    --------
    >>> adata = aft.pp.ask(aft.datasets.breast("GSE4335"), where=["age >= 50", "grade in 2,3"], follow_up="5y")
    >>> adata.n_obs, float(adata.obs["time"].max())
    (74, 60.0)
    """
    given = [cohorts] if isinstance(cohorts, AnnData) else list(cohorts)
    if not given or not all(isinstance(each, AnnData) for each in given):
        raise TypeError("Expected an AnnData, or a list of them. Load each with data_adapters.read.")
    for adata in given:
        screen_record(adata)
    askings, conditions = list(map(Asking, given)), (where,) if isinstance(where, str) else tuple(where)
    for text in conditions:
        check_levels_exist(askings, text, WHERE)
        for asking in askings:
            asking.keep(text)
    asked = {} if follow_up is None else _cut(askings, follow_up)
    asked |= {} if treatment is None else _treatment(askings, treatment)
    asked |= {} if genes is None else _genes(askings, genes, species)
    results = []
    for asking in askings:
        earlier = question_of(asking.adata)
        kept = tuple(dict.fromkeys([*earlier.where, *(text.strip() for text in conditions)]))
        results.append(asking.cohort(replace(earlier, where=kept, **asked)))
        if conditions or follow_up is not None:
            size = f"{counted(results[-1].n_obs, 'patient')} and {counted(outcome_of(results[-1])[1].sum(), 'event')}"
            _log.info("As asked, %s has %s.", asking.record.name, size)
    return results[0] if isinstance(cohorts, AnnData) else results


def _cut(askings: list[Asking], follow_up: str | float) -> dict[str, Any]:
    (amount, unit), first = parse_duration(follow_up), askings[0].parts[0][0]
    asked: dict[str, Any] = {"follow_up": amount, "follow_up_unit": unit or first.time_unit}
    asked |= {"follow_up_had_unit": bool(unit), "first_cohort": "" if unit else first.name}
    for asking in askings:
        if (earlier := question_of(asking.adata)).follow_up and earlier.duration != Question(**asked).duration:
            raise InputError(
                f"{asking.record.name} was already cut at {earlier.duration}. Start from it as it was read."
            )
        asking.cut(Question(**asked), same_time_unit=False)
    return asked


def _treatment(askings: list[Asking], typed: str) -> dict[str, Any]:
    is_a_name = any(typed in each.adata.obs for each in askings)
    name, _, treated = (typed, "", "") if is_a_name else (part.strip() for part in typed.partition("="))
    having = [each for each in askings if find_column(each.adata.obs, name)]
    columns = [clinical_column(each.adata, name, option("treatment"))[each.kept] for each in having or askings]
    for asking, cells in zip(having, columns, strict=True):
        time, event = outcome_of(asking.adata)
        if cells.name in ("time", "event", "competing") or is_the_event(cells, (time[asking.kept], event[asking.kept])):
            raise InputError(f"{cells.name!r} is the outcome, or a copy of it, so it cannot be the treatment.")
    cells = next((each for each in columns if each.nunique() > 1), columns[0])
    asked: dict[str, Any] = {"treatment": str(cells.name), "arms": find_arms(cells, treated.lstrip("= "))}
    _log.info("The treatment effect is that of %s.", Question(**asked).contrast)
    for asking in askings:
        asking.check_treatment(Question(**asked))
    return asked


def _genes(askings: list[Asking], source: Genes, species: str) -> dict[str, Any]:
    name, genes = named_genes(source, species)
    for asking in askings:
        record, ids = asking.record, asking.adata.var_names
        if len(measured := genes.intersection(ids)) < _MIN_GENES:
            raise InputError(
                f"{record.name} has {len(measured)} of the {counted(len(genes), 'gene')} of {name}, and a score needs "
                f"{_MIN_GENES}. The list has ids like {list(genes[:3])}, and the cohort {list(ids[:3])}. Map probes "
                f"with {option('platform')}; to test a single gene, use aftnet evaluate."
            )
        if len(lacking := genes.difference(ids, sort=False)):
            count = f"{len(lacking):,} of the {len(genes):,} genes of {name}"
            asking.warn(record, "genes-unmeasured", f"{record.name} lacks {count}: {some(list(lacking), 10)}.")
    return {"genes": tuple(genes), "genes_name": name}
