"""Status cells to event flags. A code whose meaning is not certain is never guessed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from data_adapters._clinical.survival.legend import legend_in
from data_adapters._clinical.survival.vocabulary import parse_name
from data_adapters._errors import InputError
from data_adapters._files.names import listing, squash
from data_adapters._files.record import Record
from data_adapters._spelling import option

_DEAD = r"(dead|deceased|died|death|expired)"
_DISEASE = r"(the )?(disease|tumou?r|(\w+ )?cancer)"
_RETURN = r"((distant|local) )?(relapsed?|recurrence|recurred|progression|progressed|metastas[ie]s)"
_HAPPENED = rf"({_DEAD}|{_RETURN}|event)"
_DIED = re.compile(rf"{_DEAD}( (of|from|with|due to) ({_DISEASE}|(any|all) causes?))?|dod|dwd")
_WELL = re.compile(
    rf"(still )?(alive|living)(,? (without|with no|no)( evidence of)? {_DISEASE}|,? ned|,? disease free| and well)?"
    r"|ned|awod|no evidence of disease"
)
_EVENT = re.compile(rf"{_HAPPENED}(( or | ?/ ?){_HAPPENED})*|(event )?(observed|occurred)|uncensored")
_CENSORED = re.compile(
    rf"((alive|living)( or | ?/ ?))?((right )?censor(ed|ing)?|lost( to follow ?up)?)|censored( or | ?/ ?)alive"
    rf"|(no|not|non) {_HAPPENED}|(disease|{_RETURN}|event) ?free|alive or dead tumor free"
)
# What these mean depends on the endpoint.
_ALIVE_WITH_DISEASE = re.compile(rf"(alive|living),? with {_DISEASE}|awd")
_DIED_OTHERWISE = re.compile(rf"{_DEAD} (of|from) (other|unknown) causes?|doc")
# Flags answer the question that the column's name asks. Spreadsheets translate TRUE and FALSE.
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True)
_FLAGS |= dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False)
_INVERTING = re.compile(r"cens|alive|living|surviv(ed|or)", re.I)
# "Relapse-free status" may flag either group. By convention, "relapse-free survival status" flags the event.
_FREE_OF = re.compile(r"free(?!surv|interval|event)")
_CODED = re.compile(r"(\d)\s*[:=(-]\s*([^\d)][^)]*)\)?")


def spelling(cell: object) -> str:
    """A status without its case, and a number without its empty decimals."""
    text = re.sub(r"[\s_]+|(?<=[a-z])-", " ", unicodedata.normalize("NFKC", str(cell)).strip().lower())
    return re.sub(r"(?<=\d)[.,]0+$|(?<=\w)\.$", "", text)


def states_vital_status(cells: Sequence[str]) -> bool:
    """Whether every filled cell says dead or alive."""
    values = {spelling(cell).rpartition(":")[2].strip() for cell in set(cells) if cell}
    return all(any(words.fullmatch(value) for words in (_DIED, _WELL, _ALIVE_WITH_DISEASE)) for value in values)


def _says_event(words: str, column: str) -> bool | None:
    """Whether words, or a flag, say that the column's event happened."""
    meaning = parse_name(column)
    endpoint = meaning.endpoint if meaning else None
    if _DIED.fullmatch(words) or _EVENT.fullmatch(words) or (endpoint == "OS" and _DIED_OTHERWISE.fullmatch(words)):
        return True
    if _WELL.fullmatch(words) or _CENSORED.fullmatch(words):
        return False
    if endpoint in (None, "OS", "DSS") and _ALIVE_WITH_DISEASE.fullmatch(words):
        return False
    is_inverted = (meaning and meaning.inverted) or _INVERTING.search(column.partition("(")[0])
    return None if is_inverted else _FLAGS.get(words)


def _meaning(value: str, column: str, legend: dict[str, str]) -> bool | None:
    """Words beat codes. Where words are given and not understood, the code does not stand in for them."""
    coded = _CODED.fullmatch(value)
    code, words = coded.groups() if coded else (value, legend.get(value))
    if words is None and not (legend and code.isdigit()):
        return _says_event(value, column)
    if words is not None and (said := _says_event(words.strip(), column)) is not None:
        return said
    opposite = _says_event(legend.get({"0": "1", "1": "0"}.get(code, ""), "").strip(), column)
    if words is None:
        # "(0=dead)" leaves 1 for the opposite.
        return None if opposite is None else not opposite
    # Beside "1=relapse", 0 is everyone else, unless its words speak of an event too.
    return False if code == "0" and opposite and not re.search(_HAPPENED, words) else None


def _given_meanings(values: Sequence[str], event_value: object, where: str) -> dict[str, bool | None]:
    names = {value: {value, *(coded.groups() if (coded := _CODED.fullmatch(value)) else ())} for value in values}
    known = set().union(*names.values())
    whole = spelling(event_value)
    wanted = {whole} if whole in known else set(map(spelling, whole.split(",")))
    if whole in _FLAGS and whole not in known:
        wanted = {value for value in known if _FLAGS.get(value) == _FLAGS[whole]} or wanted
    if wanted - known:
        raise InputError(
            f"{where} has no value {event_value!r}. Give {option('event_value')} one of: {listing(values, 10)}."
        )
    return {value: bool(names[value] & wanted) for value in values}


def _may_be_inverted(column: str, values: Iterable[str], legend: dict[str, str]) -> bool:
    """Whether mere flags stand under a name whose "yes" may mean that the patient is free of the event."""
    are_flags = any(value in _FLAGS for value in legend.values() or values)
    return are_flags and bool(_FREE_OF.search(squash(column.partition("(")[0])))


def read_status(cells: Sequence[str], column: str, file: str, event_value: object, record: Record) -> np.ndarray:
    """Return 1 for an event, 0 for censoring and NaN for an empty cell, and record how each value was read."""
    values = [spelling(cell) for cell in cells]
    counts = dict(sorted(Counter(filter(None, values)).items()))
    where = f"The column {column!r} of {file}"
    legend = legend_in(column) | {coded[1]: coded[2] for value in counts if (coded := _CODED.fullmatch(value))}
    if event_value is not None:
        meanings = _given_meanings(list(counts), event_value, where)
    else:
        meanings = {value: _meaning(value, column, legend) for value in counts}
    if None in meanings.values():
        found = listing((f"{value} ({count:,} times)" for value, count in counts.items()), 10)
        raise InputError(
            f"{where} holds {found}, and neither these nor its name settle which is the event. "
            f"Give {option('event_value')} with the value that means that the event happened (several with commas)."
        )
    said = (f"{value} = {'event' if meanings[value] else 'censored'} ({count:,})" for value, count in counts.items())
    reading = listing(said, 10)
    record.note(f"Status in {column!r}, by rows: {reading}.")
    if event_value is None and _may_be_inverted(column, counts, legend):
        record.warn(
            f"{where} was read as {reading}, but its name can mean the opposite. "
            f"Give {option('event_value')} with the value that means that the event happened."
        )
    return np.array([meanings[value] if value else np.nan for value in values], dtype=float)
