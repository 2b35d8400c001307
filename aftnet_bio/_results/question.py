"""Where a cohort keeps the question that was asked of it, with the warnings that this gave."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from aftnet_bio._question.arms import as_arms
from aftnet_bio._question.record import Question
from aftnet_bio._wording import Notice
from data_adapters._shared.text import find_column

_SLOT = "aftnet_question"


def question_of(adata: AnnData) -> Question:
    return Question.from_stored(adata.uns.get(_SLOT, {}))


def question_warnings(adata: AnnData) -> list[Notice]:
    table = adata.uns.get(_SLOT, {}).get("warnings")
    return [] if table is None else [Notice(*row) for row in table[["code", "text"]].to_numpy()]


def store_question(adata: AnnData, question: Question, warnings: Iterable[Notice] = ()) -> None:
    """An empty question leaves no trace."""
    adata.uns.pop(_SLOT, None)
    if stored := question.to_stored():
        rows = [(notice.code, str(notice)) for notice in dict.fromkeys(warnings)]
        adata.uns[_SLOT] = stored | {"warnings": pd.DataFrame(rows, columns=["code", "text"], dtype=object)}


def treatment_of(adata: AnnData) -> pd.Series | None:
    """Each patient's arm, if a treatment was asked about and this cohort recorded it."""
    question = question_of(adata)
    if not question.arms or (column := find_column(adata.obs, question.treatment)) is None:
        return None
    return as_arms(adata.obs[column], question.arms).rename(question.treatment)


def candidates_of(adata: AnnData) -> NDArray[np.bool_]:
    """The genes that the question is about."""
    genes = question_of(adata).genes
    return adata.var_names.isin(genes) if genes else np.ones(adata.n_vars, dtype=bool)


def unmeasured_candidates(adata: AnnData) -> list[str]:
    return [gene for gene in question_of(adata).genes if gene not in adata.var_names]
