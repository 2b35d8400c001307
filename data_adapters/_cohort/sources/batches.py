"""Join the matrices of a cohort that a portal has split by sequencer."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from data_adapters._errors import InputError
from data_adapters._files.names import make_unique
from data_adapters._files.record import Record
from data_adapters._formats.expression import Expression
from data_adapters._formats.matrix.grid import load_grid
from data_adapters._formats.matrix.layout import to_expression
from data_adapters._spelling import cohort_option, option

_COLUMN = "batch"


def add_batches(whole: Expression, batches: Mapping[str, Path], record: Record) -> tuple[Expression, dict[str, str]]:
    """Add the further matrices to the first, on the genes that all have. Return it, and the batch of each sample."""
    if not batches:
        return whole, {}
    (first, _), *further = batches.items()
    batch_of = dict.fromkeys(whole.samples, first)
    for batch, path in further:
        record.add_input(path)
        part = to_expression(load_grid(path), record, orientation="genes-in-rows")
        new = [row for row, sample in enumerate(part.samples) if sample not in batch_of]
        if repeated := len(part.samples) - len(new):
            record.note(f"Samples that were sequenced twice, whose {batch} values were not used: {repeated:,}.")
        batch_of |= {part.samples[row]: batch for row in new}
        whole = _stack(whole, part, new, record)
    return whole, batch_of


def _stack(whole: Expression, part: Expression, rows: list[int], record: Record) -> Expression:
    theirs = pd.Index(make_unique(part.features)).get_indexer(make_unique(whole.features))
    shared = np.flatnonzero(theirs >= 0)
    if 2 * len(shared) < len(whole.features):
        raise InputError(
            f"{whole.name} and {part.name} share only {len(shared):,} genes, so they cannot be joined. "
            f"Try another {option('portal')}."
        )
    record.exclude("gene", sorted(set(whole.features) ^ set(part.features)), "measured in only one batch")
    return replace(
        whole,
        values=np.concatenate([whole.values[:, shared], part.values[np.ix_(rows, theirs[shared])]]),
        samples=[*whole.samples, *(part.samples[row] for row in rows)],
        features=[whole.features[column] for column in shared],
        other_ids=[[ids[column] for column in shared] for ids in whole.other_ids],
        annotations=None,
    )


def label_batches(obs: pd.DataFrame, batch_of: Mapping[str, str], record: Record) -> None:
    """Put each sample's batch in `obs`, and say what to do about it."""
    if not batch_of:
        return
    if _COLUMN in obs:
        obs[f"{_COLUMN}_original"] = obs[_COLUMN]
    obs[_COLUMN] = pd.Categorical([batch_of[sample] for sample in obs.index])
    sizes = obs[_COLUMN].value_counts()
    if len(sizes) > 1:
        counts = ", ".join(f"{batch}: {size:,} samples" for batch, size in sizes.items())
        record.warn(
            f"{record.name} was measured on two sequencers ({counts}), "
            f"and the column {_COLUMN!r} tells them apart. Their values differ for technical reasons, which a model "
            f"can mistake for biology. Give {cohort_option(_COLUMN)} to fit them apart."
        )
