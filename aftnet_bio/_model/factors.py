"""The one reader of clinical factors: a column as people fill it in, to numbers or levels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from aftnet_bio._wording import Notice, counted, one_line, some
from data_adapters import InputError
from data_adapters._shared.options import option
from data_adapters._shared.text import is_missing, is_plus, split_numbers

# "names" are levels of which none means unknown, as those of cohorts.
Kind = Literal["number", "levels", "names"]

MAX_LEVELS = 20
# Up to this many different numbers may be grades, beside which "3+" or "2a" is one more.
_MAX_GRADES = 5
_MAX_UNREAD_SHARE = 0.2
# A word that stands more often than this among grades is one of them, as "borderline" is.
_MAX_SLIP_SHARE = 0.05
# No measurement is likely to end on these. The short ones are codes only where many other values show it.
LONG_CODES = (-9999, -999, -99, 999, 9999, 99999)
_SHORT_CODES = (-9, -1, 9, 77, 88, 98, 99, 777, 888, 997, 998, 7777, 8888)
_MIN_OTHER_VALUES = 15

_UNKNOWN = re.compile(
    r"un?k|unkn\w*|u[nk]+own|undetermined|indetermin\w+|undefined|unspecified|unrecorded|unreported|unstaged|ungraded"
    r"|unevaluable|pending|tbd|n[./]?[adkr]\.?|u/k|\?+|no(data\w*|info\w*|record|result|answer)|missing\w*"
    r"|do(n['’]?|no)tknow|notsure|unsure|(refused|declined)toanswer"
    r"|(not|non|cannotbe)(known|done|tested|performed|stated|given|recorded|reported|specified|documented|provided"
    r"|collected|measured|assess\w+|evalua\w+|determined|available|applicable)|[ycp]{0,2}[ng]x|[ycp]{1,2}[tm]x"
)
# Answers that are often abbreviated so, as "NR" is for a non-responder, count as unknown only among numbers.
_ALSO_AN_ANSWER = re.compile(r"n\.?[dr]\.?|uk|indetermin\w+")
_GRADE = re.compile(r"(?:stage|grade|[ycp]{0,2}[tnm]|[gr])?(?:(x)|(?:\d|[iv]+)\S{0,6})")
_SYNONYMS = {"m": "male", "f": "female", "y": "yes", "n": "no", "true": "yes", "false": "no"} | {
    "pos": "+",
    "positive": "+",
    "neg": "-",
    "negative": "-",
}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_AMOUNT = re.compile(r"(?P<before>[<>≤≥]=?|over|above|under|below)? ?(?P<number>[-+]?[\d.,]*\d) ?(?P<after>\D*)")
_OPEN_END = re.compile(r"\+|(or|and) (older|over|above|more|younger|under|below|less)")
_STEP_PAST = {">": 1, "over": 1, "above": 1, "<": -1, "under": -1, "below": -1}


@dataclass(frozen=True, eq=False)
class Factor:
    """`values` are floats, or categories of text. `notices` name the cells that were not taken as they stood."""

    values: pd.Series
    notices: tuple[Notice, ...] = ()

    @property
    def is_number(self) -> bool:
        return self.values.dtype == float

    @property
    def levels(self) -> list[str]:
        return [] if self.is_number else list(self.values.cat.categories)

    def level(self, typed: str) -> str | None:
        """The level that a user means, in any of its spellings."""
        return typed if typed in self.levels else {_key(level): level for level in self.levels}.get(_key(typed))

    @property
    def description(self) -> str:
        known = self.values.dropna()
        if known.empty:
            content = "no values"
        elif self.is_number:
            content = f"a number from {known.min():g} to {known.max():g}"
        else:
            content = some([f"{one_line(level, 40)} ({n:,})" for level, n in known.value_counts(sort=False).items()], 8)
        n_missing = len(self.values) - len(known)
        return f"{one_line(self.values.name, 60)}: {content}" + f"; missing for {n_missing:,}" * bool(n_missing) + "."


def read_factor(
    cells: pd.Series, kind: Kind | None = None, levels: Sequence[str] = (), *, find_codes: bool = True
) -> Factor:
    """Read a column. Without a `kind`, its cells decide between a number and levels.

    `levels` are those of a training cohort: they stand as they are, and other spellings of them become them.
    """
    cells = cells.infer_objects() if cells.dtype == object else cells  # as saving the cohort does
    if kind is None and _is_declared_as_levels(cells):
        kind = "levels"
    if kind in (None, "number") and pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        factor = Factor(cells.astype(float))
    else:
        factor = _read_text(cells, kind, levels)
    if factor.is_number and np.isinf(factor.values).any():
        raise InputError(f"{cells.name!r} is infinite for sample {factor.values.abs().idxmax()!r}. Empty that cell.")
    return without_codes(factor, _codes_among(factor.values)) if factor.is_number and find_codes else factor


def without_codes(factor: Factor, codes: Collection[float]) -> Factor:
    if not codes or not (coded := factor.values.isin(codes)).any():
        return factor
    shown = " and ".join(f"{code:g}" for code in factor.values[coded].unique())
    notice = Notice(
        "factor-missing-code",
        f"{factor.values.name} is {shown} for {counted(coded.sum(), 'sample')}, such as {coded.idxmax()}, far from all "
        "its other values. That was taken for a code that means unknown.",
    )
    return Factor(factor.values.mask(coded), (*factor.notices, notice))


def as_labels(values: pd.Series) -> pd.Series:
    """Levels as text. 2.0 and 2 are one level, as a missing value turns a column of integers into floats."""

    def label(value: object) -> str:
        return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)

    return values.astype(object).map(label, na_action="ignore")


def _is_declared_as_levels(cells: pd.Series) -> bool:
    """Digits that are stored as text or categories, though no cell forced that, were meant as codes."""
    if pd.api.types.is_numeric_dtype(cells):
        return False
    labels = as_labels(cells.cat.categories.to_series() if cells.dtype == "category" else cells).dropna().unique()
    return len(labels) <= MAX_LEVELS and all(re.fullmatch(r"-?[\d.]+", label) for label in labels)


def _codes_among(numbers: pd.Series) -> list[float]:
    if not (is_code := np.isin(numbers.to_numpy(), LONG_CODES + _SHORT_CODES)).any():
        return []
    if len(others := numbers[~is_code].dropna()) < _MIN_OTHER_VALUES:
        return []
    counts, is_coding = numbers.value_counts(), others.nunique() <= 2  # as -1, 0 and 1 are
    low, high = others.min(), others.max()
    # One small number may be a real outlier, unless it is negative where all others are well above zero.
    fewest = {code: 1 if abs(code) >= 99 or 0 < -2 * code < low else 2 for code in LONG_CODES + _SHORT_CODES}
    found = [code for code in fewest if counts.get(code, 0) >= fewest[code]]
    is_count = low >= 0 and bool((others % 1 == 0).all())
    return [
        code
        for code in found
        if code > 2 * max(high, 0)
        or (code < -1 and code < 10 * min(low, 0))
        or (code == -1 and is_count and not is_coding)
    ]


def _plain(text: str) -> str:
    return " ".join(re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", text)).casefold().split())


def _key(text: str) -> str:
    """What the spellings of one level have in common."""
    if re.fullmatch("[Aa]{2}", text):  # genotypes differ only in case
        return text
    key = re.sub(
        r"(?<!\d)[ _]|[ _](?!\d)|(?<=[^\W\d])-(?=[^\W\d])|[\u200b-\u200d\ufeff]|(?<=\d)\.0$|(?<=\w)\.$",
        "",
        _plain(text),
    )
    key = re.sub(r"^(stage|grade)(?=[\divx])", "", key)
    key = re.sub(r"^(i{1,3}|iv)(?=[abc]?$)", lambda numeral: _ROMAN[numeral[0]], key)
    return _SYNONYMS.get(key, key)


def _says_unknown(key: str) -> bool:
    return bool(_UNKNOWN.fullmatch(key)) and not _ALSO_AN_ANSWER.fullmatch(key)


def _unknown_among(labels: Iterable[str]) -> set[str]:
    """The labels that say that the value is not known. Some say so only in the company of certain others."""
    keys = {label: _key(label) for label in labels}
    bare = {label: key.strip("[]()") for label, key in keys.items()}
    unknown = {
        label
        for label, key in bare.items()
        if is_missing(label.strip()) or _says_unknown(key) or all(map(_says_unknown, key.split("/")))
    }
    if any(map(is_plus, keys.values())):
        unknown -= {label for label in unknown if keys[label] == "-"}
    if {"male", "female"} <= set(keys.values()):
        unknown |= {label for label, key in keys.items() if key == "u"}
    grades = {label: _GRADE.fullmatch(key) for label, key in keys.items() if label not in unknown}
    if sum(map(bool, grades.values())) > len(grades) / 2:
        unknown |= {label for label, grade in grades.items() if grade and grade[1]}
    return unknown


def _read_text(cells: pd.Series, kind: Kind | None, levels: Sequence[str]) -> Factor:
    labels = as_labels(cells)
    counts = Counter(labels.dropna())
    unknown = set() if kind == "names" else _unknown_among([*counts, *levels]) - set(levels)
    known = {label: n for label, n in counts.items() if label not in unknown and label.strip()}
    factor = _as_number(labels, known, is_required=kind == "number") if kind in (None, "number") else None
    if factor is None:
        order = as_labels(cells.cat.categories.to_series()) if cells.dtype == "category" else sorted(counts)
        factor = _as_levels(labels, {label: known[label] for label in order if label in known}, levels)
    if not (said := [label for label in counts if label in unknown and label.strip()]):
        return factor
    notice = Notice("factor-unknown", f"In {cells.name}, these were taken to mean unknown: {_cells(said, counts)}.")
    return Factor(factor.values, (notice, *factor.notices))


def _as_levels(labels: pd.Series, counts: Mapping[str, int], levels: Sequence[str]) -> Factor:
    spelling: dict[str, str] = {}
    for label in (*levels, *sorted(counts, key=lambda label: (-counts[label], label))):
        spelling.setdefault(_key(label), label if label in levels else " ".join(label.split()))
    if set(map(_key, counts)) == {"0", "1", "no", "yes"} and not {"0", "1"} & set(levels):
        spelling |= {"0": spelling["no"], "1": spelling["yes"]}
    level_of = {label: label if label in levels else spelling[_key(label)] for label in counts}
    values = labels.map(level_of).astype(pd.CategoricalDtype(list(dict.fromkeys(level_of.values()))))
    merged = [f"{_quoted(label)} as {_quoted(level)}" for label, level in level_of.items() if label.strip() != level]
    notice = Notice("factor-spellings", f"In {labels.name}, other spellings of a level were read: {some(merged, 6)}.")
    return Factor(values, (notice,) * bool(merged))


def _as_number(labels: pd.Series, counts: Mapping[str, int], *, is_required: bool) -> Factor | None:
    """None if the cells are rather levels."""
    exact, bounds, unit = _amounts(counts, str(labels.name))
    words = [label for label in counts if label not in exact and label not in bounds]
    unread = [label for label in words if not _ALSO_AN_ANSWER.fullmatch(_key(label))]
    n_exact, n_unread = (sum(counts[label] for label in group) for group in (exact, unread))
    is_mostly_read = n_unread <= _MAX_UNREAD_SHARE * sum(counts.values())
    is_a_level = any(counts[label] > max(n_exact * _MAX_SLIP_SHARE, 1) for label in words) or n_unread > n_exact / 4
    if not is_required:
        if len(set(exact.values())) > _MAX_GRADES:
            if n_exact < n_unread:
                return None
        elif unit or bounds or not n_exact or is_a_level or re.search(r"\d", "".join(words)):
            return None
    if not is_mostly_read:
        raise InputError(
            f"{labels.name!r} is a number{' in the model' * is_required}, but sample {labels.isin(unread).idxmax()!r} "
            f"and others like it hold text: {_cells(unread, counts)}. Write numbers there, or leave the cells empty."
            + f" If they are all levels, name the column in {option('categorical')}."
            * (not is_required)
        )
    notices = []
    if unit:
        notices.append(Notice("factor-unit", f"{labels.name} was read as a number of {_quoted(unit)}."))
    if bounds:
        taken = some([f"{_quoted(label)} ({counts[label]:,}) as {value:g}" for label, value in bounds.items()], 6)
        notices.append(Notice("factor-bound", f"In {labels.name}, limits were read as numbers: {taken}."))
    if words:
        text = (
            f"{labels.name} is a number, but these cells are not, and count as missing: {_cells(words, counts)}. "
            f"The first is that of {labels.isin(words).idxmax()}."
        )
        notices.append(Notice("factor-unread", text))
    return Factor(labels.map(exact | bounds).astype(float), tuple(notices))


def _amounts(counts: Mapping[str, int], name: str) -> tuple[dict[str, float], dict[str, float], str]:
    """The numbers of the cells that give one, of those that give a limit, such as ">89", and the unit of most."""
    parts = {label: match for label in counts if (match := _AMOUNT.fullmatch(_plain(label)))}
    units = {label: _OPEN_END.sub("", match["after"]).strip(" .") for label, match in parts.items()}
    short = Counter(_abbreviated(unit) for label, unit in units.items() for _ in range(counts[label]))
    usual = max(short, key=short.__getitem__, default="")
    unit = next((unit for unit in units.values() if _abbreviated(unit) == usual), "")
    parts = {label: match for label, match in parts.items() if _abbreviated(units[label]) in ("", usual)}
    texts = {label: label for label in counts} | {label: match["number"] for label, match in parts.items()}
    numbers = dict(zip(texts, split_numbers(list(texts.values()), repr(name))[0].tolist(), strict=True))
    numbers = {label: number for label, number in numbers.items() if np.isfinite(number)}
    is_whole = all(number.is_integer() for number in numbers.values())
    bounds = {
        label: numbers[label] + is_whole * _STEP_PAST.get(match["before"], 0)
        for label, match in parts.items()
        if label in numbers and (match["before"] or _OPEN_END.search(match["after"]))
    }
    return {label: number for label, number in numbers.items() if label not in bounds}, bounds, unit


def _abbreviated(unit: str) -> str:
    return re.sub(r"^(y)(?:ea)?r?s?(?: old|/?o)?$|^(mo)(?:nth)?s?$", r"\1\2", unit)


def _quoted(label: str) -> str:
    return repr(one_line(label, 40))


def _cells(labels: Sequence[str], counts: Mapping[str, int]) -> str:
    return some([f"{_quoted(label)} ({counts[label]:,})" for label in labels], 6)
