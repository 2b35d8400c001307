"""Tables with several columns for each sample: a value beside its detection p-value, or counts beside TPM."""

import re
from collections import Counter

import numpy as np

from data_adapters._files.names import listing
from data_adapters._files.record import Record
from data_adapters._formats.expression import Expression, take

_GAP = "[-._ :]"
_STATISTIC = (
    rf"(detection|detect|det){_GAP}*(p{_GAP}*(val(ue)?s?)?|score|call)|detection|p{_GAP}*val(ue)?s?|(abs{_GAP}*)?call"
    rf"|(bead|array){_GAP}*(std{_GAP}*err|std?ev)|(avg{_GAP}*)?n{_GAP}*o?{_GAP}*beads|narrays|(min|max){_GAP}*signal"
    rf"|std{_GAP}*err|stdd?ev|(tpm|fpkm){_GAP}conf{_GAP}(lo|hi)|(eff(ective)?{_GAP}*)?length"
    rf"|((razor[-+._ ]*)?unique{_GAP}*)?peptides|sequence{_GAP}*coverage|ms.?ms{_GAP}*count"
)
# The best first.
_VALUES = (
    rf"((raw|read|expected|est){_GAP}*)?counts?|numreads",
    "tpm|abundance",
    "[fr]pkm|cpm",
    rf"(max)?lfq{_GAP}*intensity",
    rf"(avg{_GAP}*)?signal|(?<!lfq.)intensity|value",
    "ibaq",
)
# R and pandas number a name that is used again.
_REPEAT = r"(\.+\d+| \(\d+\))?"
_ROW_NUMBERS = re.compile(r"X(\.\d+)?|Unnamed: \d+(\.\d+)?|\.\.\.\d+|index|level_0")


def _naming(measure: str) -> re.Pattern[str]:
    return re.compile(rf"(^|{_GAP}+)({measure}){_REPEAT}$|^({measure}){_GAP}+", re.I)


_STATISTIC_NAME = _naming(_STATISTIC)
_VALUE_NAMES = list(map(_naming, _VALUES))


def _alternate_p_values(values: np.ndarray) -> bool:
    """Whether every second column lies between 0 and 1, and those before them do not."""
    if len(values) < 4 or len(values) % 2:
        return False
    highest, lowest = np.fmax.reduce(values, axis=1), np.fmin.reduce(values[1::2], axis=1)
    return bool(np.all(highest[0::2] > 2) and np.all(highest[1::2] <= 1) and np.all(lowest >= 0))


def _counts_rows(name: str, values: np.ndarray) -> bool:
    return bool(_ROW_NUMBERS.fullmatch(name) and np.all(np.diff(values) > 0) and np.all(values % 1 == 0))


def _best_measure(names: dict[int, str]) -> tuple[dict[int, str], int | None]:
    """Where the same samples come in several measures, the samples' names in the best one, and its rank."""
    by_measure = [
        {position: pattern.sub("", name) for position, name in names.items() if pattern.search(name)}
        for pattern in _VALUE_NAMES
    ]
    uses = Counter(stem for stems in by_measure for stem in stems.values())
    for rank, stems in enumerate(by_measure):
        if stems and all(stems.values()) and set(stems.values()) == set(uses) and uses.total() == len(names):
            return stems, rank
    return names, None


def keep_one_measure(expression: Expression, record: Record) -> None:
    """Drop the columns that are not a sample's expression, and the measure's name from those that stay."""
    names, values = dict(enumerate(expression.samples)), expression.values
    kept = {
        position: name
        for position, name in names.items()
        if not _STATISTIC_NAME.search(name) and not _counts_rows(name, values[position])
    } or names
    if len(kept) == len(names) and _alternate_p_values(values):
        kept = {position: name for position, name in names.items() if position % 2 == 0}
    kept, rank = _best_measure(kept)
    expression.names_counts = rank == 0
    if len(kept) == len(names):
        return
    dropped = [name or "(no name)" for position, name in names.items() if position not in kept]
    record.note(f"Taken as statistics or further measures in {expression.name}, not as samples: {listing(dropped)}.")
    expression.samples, expression.values = list(kept.values()), take(values, list(kept), range(values.shape[1]))
    if expression.annotations is not None:
        expression.annotations = expression.annotations.iloc[list(kept)]
