"""Applying a question to cohorts: keeping its patients, cutting their follow-up, and accounting for both."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from aftnet_bio._question.arms import as_arms
from aftnet_bio._question.conditions import Condition, Selection, listed_levels, parse
from aftnet_bio._question.follow_up import converted
from aftnet_bio._question.record import Question
from aftnet_bio._results import slots
from aftnet_bio._results.covariates import clinical_column, patients_where
from aftnet_bio._results.extract import outcome_of
from aftnet_bio._results.question import question_of, question_warnings, store_question
from aftnet_bio._wording import Notice, counted, duration, one_line, some
from data_adapters import InputError
from data_adapters._shared.cohort import Record
from data_adapters._shared.options import DAYS_PER, either, option
from data_adapters._shared.text import find_column

_log = logging.getLogger(__name__)
WHERE = "--where"
_STATUS_COLUMNS = ("event", "competing")
_FACTS = ("name", "scale", "transform", "endpoint", "time_unit")


class Asking:
    """One cohort, or several that were combined, while a question is applied. The cohort itself is not changed."""

    def __init__(self, adata: AnnData) -> None:
        self.adata, self.kept, self.limits = adata, np.ones(adata.n_obs, dtype=bool), np.full(adata.n_obs, np.inf)
        self.warnings: list[Notice] = []
        facts = {name: fact for name, fact in slots.cohort_record(adata).items() if name in _FACTS}
        self.record = slots.reading_of(adata)
        if not slots.was_read(adata):
            self.record = Record(**facts, n_samples_read=adata.n_obs, n_genes_read=adata.n_vars)
        combined = [Record.from_uns({"cohort": each}) or Record() for each in slots.combined_cohorts(adata)]
        self.parts = [(each, (adata.obs[slots.COHORT_COLUMN] == each.name).to_numpy()) for each in combined]
        self.parts = self.parts or [(self.record, self.kept.copy())]

    def warn(self, record: Record, code: str, text: str) -> None:
        notice = Notice(code, text).prefixed(f"{record.name}: " * (record.name not in text))
        if notice not in (*self.warnings, *question_warnings(self.adata)):
            self.warnings.append(notice)
            _log.warning("%s", notice)

    def select(self, text: str, flag: str) -> tuple[Condition, Selection]:
        with self._naming(_typed(text, flag)):
            condition = parse(text, self.adata.obs.columns)
            if condition.column in _STATUS_COLUMNS or (condition.column == "time" and flag != WHERE):
                raise InputError("Patients cannot be chosen by their outcome, which would bias every result.")
            if condition.column not in self.adata.obs:
                clinical_column(self.adata, condition.column, "it")  # refuses, and lists the columns
            return condition, condition.select(self.adata.obs[condition.column])

    def meeting(self, text: str, flag: str) -> NDArray[np.bool_]:
        """Those who meet a condition. Those of whom that is not known are left out."""
        condition, found = self.select(text, flag)
        shown, column = one_line(text.strip(), 200), condition.column
        for record, rows in self.parts:
            if found.unknown[rows].all():
                raise InputError(f"{record.name} has no values of {column}, so {_typed(text, flag)} cannot apply.")
            for notice in found.factor.notices:
                self.warn(record, notice.code, notice)
            if n_unknown := (found.unknown & rows & self.kept).sum():
                lost = f"{column} is missing for {counted(n_unknown, 'patient')}"
                self.warn(record, "where-missing", f"{lost}, who had to be left out to apply “{shown}”.")
        if found.absent:
            levels = f"Its values are: {listed_levels(found.factor)}."
            self.warn(self.record, "where-level-absent", f"No patient has {column} {some(found.absent, 5)}. {levels}")
        if sublevels := condition.unnamed_sublevels(found.factor):
            text = f"“{shown}” does not cover {some(sublevels, 8)}, which are levels of their own. Name them too."
            self.warn(self.record, "where-sublevels", text)
        if column == "time":
            text = f"“{shown}” chooses patients by their outcome, so the results hold only given that follow-up."
            self.warn(self.record, "where-outcome", text)
        self.leave_out(found.unknown, f"{column} is missing, for “{shown}”")
        return found.meets

    def keep(self, text: str) -> None:
        shown = one_line(text.strip(), 200)
        self.leave_out(~self.meeting(text, WHERE), f"does not meet “{shown}”")
        for record, rows in self.parts:
            if not (rows & self.kept).any():
                condition, found = self.select(text, WHERE)
                raise InputError(
                    f"No patient of {record.name} is left after {_typed(text, WHERE)}. The values of "
                    f"{condition.column} are: {listed_levels(found.factor)}."
                )

    def leave_out(self, patients: NDArray[np.bool_], reason: str) -> None:
        for record, rows in self.parts:
            record.exclude("sample", self.adata.obs_names[patients & rows & self.kept], reason)
        self.kept &= ~patients

    def cut(self, question: Question, *, same_time_unit: bool) -> None:
        time, event = outcome_of(self.adata)
        for record, rows in self.parts:
            self.limits[rows] = limit = question.follow_up if same_time_unit else self._limit(record, question)
            mine, at = rows & self.kept, duration(limit, record.time_unit)
            if not (later := mine & (time > limit)).any():
                if time[mine].max() < limit:
                    longest = duration(time[mine].max(), record.time_unit)
                    text = f"Nobody was followed to {at}, so nothing was cut: the longest follow-up is {longest}."
                    self.warn(record, "follow-up-not-reached", f"{text} Check the unit of time.")
            elif event[mine].any() and not event[mine & ~later].any():
                raise InputError(
                    f"{record.name} has no event by {at}, where {option('follow_up')} ends. Give it with its unit, as "
                    "in 5y, or choose a later time."
                )
            else:
                text = f"Follow-up was censored at {at}, for {counted(later.sum(), 'patient')}"
                record.note(f"{text} and {counted(event[later].sum(), 'later event')}.")

    def _limit(self, record: Record, question: Question) -> float:
        if {record.time_unit, question.follow_up_unit} <= set(DAYS_PER):
            return converted(question.follow_up, question.follow_up_unit, record.time_unit)
        if question.follow_up_had_unit:
            flags = either(python="time_unit=... when reading", command="--time-unit, or --test-time-unit for a test")
            raise InputError(
                f"The unit of time of {record.name} is unknown, so its follow-up cannot be cut at "
                f"{question.duration}. Name the unit with {flags}."
            )
        if record.name != question.first_cohort:
            self.warn(
                record,
                "follow-up-unit-unknown",
                f"{record.name} is not known to share a unit of time with {question.first_cohort}. Each was cut at "
                f"{question.follow_up:g} in its own unit: name the units if they differ.",
            )
        return question.follow_up

    def check_treatment(self, question: Question) -> None:
        column = find_column(self.adata.obs, question.treatment)
        cells = pd.Series(np.nan, self.adata.obs_names) if column is None else self.adata.obs[column]
        for record, rows in self.parts:
            with self._naming(option("treatment", question.treatment)):
                arms = as_arms(cells[rows & self.kept], question.arms)
            if arms.nunique() < 2:
                has = "only one arm" if arms.nunique() else "no values"
                text = f"{record.name} has {has} of {question.treatment}, so it says nothing about the treatment."
                self.warn(record, "treatment-absent", text)
            elif n_unknown := arms.isna().sum():
                text = f"{question.treatment} is missing for {counted(n_unknown, 'patient')}"
                self.warn(record, "treatment-missing", f"{text}, left out only where the treatment is analysed.")

    def cohort(self, question: Question) -> AnnData:
        """A new cohort, without the results of the old one."""
        asked = patients_where(self.adata, self.kept)
        slots.clear_all(asked)
        if np.isfinite(limits := self.limits[self.kept]).any():
            time = outcome_of(asked)[0]
            asked.obs["time"] = np.minimum(time, limits)
            for name in asked.obs.columns.intersection(_STATUS_COLUMNS):
                asked.obs[name] = asked.obs[name].astype(bool) & (time <= limits)
        if slots.combined_cohorts(asked):
            slots.store_combined(asked, self.record, [record for record, _ in self.parts])
        else:
            slots.store_cohort_facts(asked, **{**slots.cohort_record(asked), **self.record.to_uns()})
        store_question(asked, question, [*question_warnings(self.adata), *self.warnings])
        return asked

    @contextmanager
    def _naming(self, typed: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{typed} cannot be applied to {self.record.name}. {error}") from error


def _typed(text: str, flag: str) -> str:
    return option("where", one_line(text, 200), flag=flag)


def check_levels_exist(cohorts: Sequence[Asking], text: str, flag: str) -> None:
    """A level that no cohort has is a slip of the pen."""
    found = [each.select(text, flag) for each in cohorts]
    condition, first = found[0]
    if absent := [value for value in first.absent if all(value in each.absent for _, each in found)]:
        raise InputError(
            f"{_typed(text, flag)} names {one_line(absent[0], 60)!r}, which no patient has. The "
            f"values of {condition.column} are: {listed_levels(first.factor)}.{condition.hint()}"
        )


def as_asked(adata: AnnData, question: Question, *, same_time_unit: bool = False) -> AnnData:
    """Another cohort under the same question. One whose patients were already chosen keeps those."""
    own = question_of(adata)
    question = replace(question, test_where=own.test_where)
    if question in (own, Question()):
        return adata
    asking = Asking(adata)
    if own.where and own.where != question.where:
        text = f"Its patients were chosen by {own.conditions}, unlike those of the other cohorts."
        asking.warn(asking.record, "other-patients", text)
    for text in () if own.where else question.where:
        asking.keep(text)
    if question.follow_up:
        asking.cut(question, same_time_unit=same_time_unit)
    if question.arms:
        asking.check_treatment(question)
    return asking.cohort(question)
