"""Recognising the patients whom a model has seen, from digests that hold no id and no value in clear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from aftnet_bio._model.scaling import Floats
from data_adapters._shared.cohort import patient_key
from data_adapters._shared.options import DAYS_PER

ROLES = ("training", "adaptation")
N_GENES = 12
_FEWEST_DISTINCT_VALUES = 5  # fewer recur by chance
# One guess in this many matches some patient by chance, so the digests cannot be searched for one patient's time.
_CODES_PER_PATIENT = 32
_N_SHUFFLES, _CHANCE = 10, 1e-5


@dataclass(frozen=True, eq=False)
class Seen:
    """One cohort. A patient is known again by their values, under any id, or by their id and time, on any platform."""

    role: str
    genes: tuple[str, ...]
    n_samples: int
    values: tuple[int, ...]
    outcomes: tuple[int, ...]

    @classmethod
    def of(cls, role: str, expression: pd.DataFrame, time: Floats | None, unit: str) -> "Seen":
        """`expression` holds the few genes to know them by."""
        outcomes = [] if time is None else _outcome_codes(expression.index, time, unit, len(expression))
        codes = (tuple(sorted(set(each) - {-1})) for each in (_value_codes(expression), outcomes))
        return cls(role, tuple(expression.columns), len(expression), *codes)

    def among(self, expression: pd.DataFrame, time: Floats | None, unit: str) -> NDArray[np.bool_]:
        found = np.isin(_value_codes(expression.reindex(columns=list(self.genes))), self.values)
        if time is not None and self.outcomes and not found.all():
            found[~found] = self._by_outcome(expression.index[~found], time[~found], unit)
        return found

    def _by_outcome(self, samples: pd.Index, time: Floats, unit: str) -> NDArray[np.bool_]:
        """Matches count only if there are far more than with the times dealt to other ids."""
        matches = [
            np.isin(_outcome_codes(samples, np.roll(time, shift), unit, self.n_samples), self.outcomes)
            for shift in range(min(_N_SHUFFLES + 1, len(time)))
        ]
        by_chance = max(np.sum(matches[1:]) / max(len(matches) - 1, 1), len(time) / _CODES_PER_PATIENT)
        return matches[0] & bool(matches[0].any() and scipy.special.pdtrc(matches[0].sum() - 1, by_chance) < _CHANCE)


def seen_patients(seen: Sequence[Seen], expression: pd.DataFrame, time: Floats | None, unit: str) -> pd.DataFrame:
    """For each sample, whether the model was trained on it, and whether it was adapted to it."""
    table = pd.DataFrame(False, expression.index, list(ROLES))
    for cohort in seen:
        table[cohort.role] |= cohort.among(expression, time, unit)
    return table


def _digest(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(errors="replace"), digest_size=6).digest())


def _value_codes(expression: pd.DataFrame) -> list[int]:
    rows = (expression.to_numpy(dtype=float).round(2) + 0.0).tolist()
    return [
        _digest(repr(row)) if len({value for value in row if not math.isnan(value)}) >= _FEWEST_DISTINCT_VALUES else -1
        for row in rows
    ]


def _outcome_codes(samples: pd.Index, time: Floats, unit: str, n_samples: int) -> list[int]:
    days = (time * DAYS_PER.get(unit, 1)).tolist()
    return [
        -1 if math.isnan(at) else _digest(f"{patient_key(str(sample))} {at:.3g}") % (_CODES_PER_PATIENT * n_samples)
        for sample, at in zip(samples, days, strict=True)
    ]
