"""Status cells to event flags. A code whose meaning is not certain is never guessed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from data_adapters._errors import InputError
from data_adapters._names import listing
from data_adapters._survival.vocabulary import legend_in, parse_name

_VITAL_WORDS = dict.fromkeys(("dead", "deceased", "died", "death", "expired"), True)
_VITAL_WORDS |= dict.fromkeys(("alive", "living"), False)
_STATED = _VITAL_WORDS | dict.fromkeys(
    ("event", "relapse", "relapsed", "recurrence", "recurred", "progression", "progressed", "recurred/progressed"), True
)
_STATED |= dict.fromkeys(
    ("censored", "censor", "no event", "no relapse", "no recurrence", "no progression", "no death", "not dead"), False
)
_STATED |= dict.fromkeys(("diseasefree", "disease free", "relapse free", "recurrence free", "progression free"), False)
# Flags answer the question that the column's name asks. Spreadsheets translate TRUE and FALSE.
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True)
_FLAGS |= dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False)
_INVERTING = re.compile(r"cens|alive|living|surviv(ed|or)", re.I)
_CODED = re.compile(r"(\d)\s*[:=(-]\s*([^\d)][^)]*)\)?")


def spelling(cell: object) -> str:
    """A status without its case, and a number without its empty decimals."""
    text = re.sub(r"[\s_]+|(?<=[a-z])-", " ", unicodedata.normalize("NFKC", str(cell)).strip().lower())
    return re.sub(r"(?<=\d)[.,]0+$|(?<=\w)\.$", "", text)


def states_vital_status(cells: Sequence[str]) -> bool:
    """Whether every filled cell says dead or alive."""
    return {spelling(cell).rpartition(":")[2] for cell in cells if cell} <= _VITAL_WORDS.keys()


def _meaning(value: str, column: str) -> bool | None:
    coded = _CODED.fullmatch(value)
    code, word = coded.groups() if coded else (value, legend_in(column).get(value, value))
    if word in _STATED:
        return _STATED[word]
    meaning = parse_name(column)
    if (meaning and meaning.inverted) or _INVERTING.search(column.partition("(")[0]):
        return None
    if word in _FLAGS and word != value:
        return _FLAGS[word]
    # "(0=dead)" leaves 1 for the opposite.
    other = legend_in(column).get({"0": "1", "1": "0"}.get(code, ""), "")
    if other in _STATED | _FLAGS:
        return not (_STATED | _FLAGS)[other]
    return _FLAGS.get(code)


def _given_meanings(values: Sequence[str], event_value: object, where: str) -> dict[str, bool | None]:
    names = {value: {value, *(coded.groups() if (coded := _CODED.fullmatch(value)) else ())} for value in values}
    known = set().union(*names.values())
    whole = spelling(event_value)
    wanted = {whole} if whole in known else set(map(spelling, whole.split(",")))
    if whole in _FLAGS and whole not in known:
        wanted = {value for value in known if _FLAGS.get(value) == _FLAGS[whole]} or wanted
    if wanted - known:
        raise InputError(f"{where} has no value {event_value!r}. Give --event-value one of: {listing(values, 10)}.")
    return {value: bool(names[value] & wanted) for value in values}


def read_status(cells: Sequence[str], column: str, file: str, event_value: object) -> tuple[np.ndarray, str]:
    """Return 1 for an event, 0 for censoring and NaN for an empty cell, and a sentence with the counts."""
    values = [spelling(cell) for cell in cells]
    counts = dict(sorted(Counter(filter(None, values)).items()))
    where = f"The column {column!r} of {file}"
    if event_value is not None:
        meanings = _given_meanings(list(counts), event_value, where)
    else:
        meanings = {value: _meaning(value, column) for value in counts}
    if None in meanings.values():
        found = listing((f"{value} ({count:,} times)" for value, count in counts.items()), 10)
        raise InputError(
            f"{where} holds {found}, and neither these nor its name settle which is the event. "
            "Give --event-value with the value that means that the event happened (several with commas)."
        )
    said = (f"{value} = {'event' if meanings[value] else 'censored'} ({count:,})" for value, count in counts.items())
    flags = np.array([meanings[value] if value else np.nan for value in values], dtype=float)
    return flags, f"Status in {column!r}, by rows: {listing(said, 10)}."
