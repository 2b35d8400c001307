"""Patients who are in two of the cohorts that are to be combined."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.special import bdtrc

from aftnet_bio._validation.independence import Outcome, at_the_cut, same_outcome, timed_identities, twins_between
from aftnet_bio._wording import counted, some
from data_adapters import InputError
from data_adapters._shared.cohort import Record
from data_adapters._shared.options import option

# Ids that an archive gave out name one person wherever they occur. Others, such as P1, recur by chance.
_ARCHIVE_ID = re.compile(r"(?i)(GSM\d+|TCGA\W|TARGET\W|[SED]R[RSX]\d+|SAM[NED]\w?\d+|EGA[NF]\d+|DO\d{4,})")
_NAMED_IN_A_MESSAGE = 10
_BEYOND_CHANCE = 1e-3
_FOR_CHANCE = 300  # patients of each cohort, whose pairs show how often strangers agree


@dataclass(frozen=True, eq=False)
class Part:
    """One of the cohorts."""

    record: Record
    expression: pd.DataFrame
    obs: pd.DataFrame

    @property
    def outcome(self) -> Outcome:
        return self.obs["time"].to_numpy(), self.obs["event"].to_numpy()

    @property
    def size(self) -> tuple[int, int, str]:
        return int(self.obs["event"].sum()), len(self.obs), self.record.name


def without_duplicates(parts: list[Part], duplicates: str, record: Record) -> list[Part]:
    dropped = {part: np.zeros(len(part.obs), dtype=bool) for part in parts}
    for larger, smaller in combinations(sorted(parts, key=lambda part: part.size, reverse=True), 2):
        if not (pairs := _same_patients(larger, smaller)):
            continue
        ids = [(larger.obs.index[first], smaller.obs.index[second]) for first, second in pairs]
        found = (
            f"{larger.record.name} and {smaller.record.name} share {counted(len(pairs), 'patient')}, by id or by "
            f"outcome and expression: {some([a if a == b else f'{a} = {b}' for a, b in ids], _NAMED_IN_A_MESSAGE)}."
        )
        if duplicates == "refuse":
            raise InputError(
                f"{found} A cohort that is left out would be tested on training patients. Remove them from one cohort, "
                f"or use {option('duplicates', 'drop')}."
            )
        dropped[smaller][[second for _, second in pairs]] = True
        smaller.record.exclude("sample", dict.fromkeys(name for _, name in ids), f"also in {larger.record.name}")
        record.warn(f"{found} They were dropped from {smaller.record.name}.")
    for part, rows in dropped.items():
        if rows.all():
            raise InputError(f"Every patient of {part.record.name} is also in another cohort. Leave it out.")
    return [
        Part(part.record, part.expression[~rows], part.obs[~rows].copy()) if rows.any() else part
        for part, rows in dropped.items()
    ]


def _same_patients(first: Part, second: Part) -> list[tuple[int, int]]:
    pairs = set(twins_between(first.expression, first.outcome, second.expression, second.outcome))
    rows_of: dict[str, int] = {name: row for row, names in enumerate(_ids(first)) for name in names}
    namesakes = [
        (rows_of[name], row, name) for row, names in enumerate(_ids(second)) for name in names if name in rows_of
    ]
    if namesakes:
        ours, theirs, names = map(np.array, zip(*namesakes, strict=True))
        same = _agree_beyond_chance(first.outcome, ours, second.outcome, theirs)
        same |= np.array([bool(_ARCHIVE_ID.match(name)) for name in names])
        pairs |= set(zip(ours[same].tolist(), theirs[same].tolist(), strict=True))
    return sorted(pairs, key=lambda pair: pair[::-1])


def _agree_beyond_chance(first: Outcome, ours: np.ndarray, second: Outcome, theirs: np.ndarray) -> np.ndarray:
    """Which pairs of namesakes have one outcome. Among labels that only happen to recur, a few do so by chance."""
    close = same_outcome(first, ours, second, theirs)
    telling = close[~(at_the_cut(first)[ours] & at_the_cut(second)[theirs])]
    if telling.any() and 2 * telling.sum() >= len(telling):
        return close
    rows, others = (
        grid.ravel() for grid in np.meshgrid(np.unique(ours)[:_FOR_CHANCE], np.unique(theirs)[:_FOR_CHANCE])
    )
    strangers = ~np.isin(rows * len(second[0]) + others, ours * len(second[0]) + theirs)
    rows, others = rows[strangers], others[strangers]
    close_by_chance = same_outcome(first, rows, second, others)
    for agree, by_chance in (
        (close & (first[0][ours] == second[0][theirs]), close_by_chance & (first[0][rows] == second[0][others])),
        (close, close_by_chance),
    ):
        if agree.any() and len(rows) and bdtrc(agree.sum() - 1, len(agree), by_chance.mean()) < _BEYOND_CHANCE:
            return agree
    return np.zeros(len(close), dtype=bool)


def _ids(cohort: Part) -> list[set[str]]:
    return [{name for name, _ in names} for names in timed_identities(AnnData(obs=cohort.obs))]
