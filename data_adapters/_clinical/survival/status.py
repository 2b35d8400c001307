"""Status cells to event flags. A code whose meaning is not certain is never guessed."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from data_adapters._clinical.survival.causes import tell_of_other_causes
from data_adapters._clinical.survival.legend import legend_in, split_legend
from data_adapters._clinical.survival.status_words import (
    FLAGS,
    HAPPENED,
    State,
    code_and_words,
    is_vital_status,
    spelling,
    state_of,
)
from data_adapters._clinical.survival.synonyms import guess_name
from data_adapters._errors import InputError
from data_adapters._files.names import listing, squash
from data_adapters._files.record import Record
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import option

_FLAG_WITH_REMARK = re.compile(r"^(yes|no) \([^()]*\)$")
_LEGEND = re.compile(r"[(\[]")
_INVERTING = re.compile(r"cens|alive|living|surviv(ed|or)", re.I)
# "Relapse-free status" may flag either group. By convention, "relapse-free survival status" flags the event.
_FREE_OF = re.compile(r"free(?!surv|interval|event)")
# With these endpoints the event is a death, so a patient who lives with the disease is censored.
_OF_DEATH = (None, "OS", "DSS")
_FLAG_CODES = {flag: str(int(is_set)) for flag, is_set in FLAGS.items()}
_MAX_GUESSES = 4
COMPETING = 2
_ROLES = ("censored", "event", "competing event")


class UnclearOutcomeError(InputError):
    """The table does not settle which columns or values give the outcome. The user's options can."""


def _is_event(state: State, endpoint: str | None) -> bool | None:
    if state is State.ILL:
        return False if endpoint in _OF_DEATH else None
    if state is State.DEAD_OTHERWISE:
        return {"OS": True, "DSS": False}.get(endpoint or "")
    if state is State.DEAD_OF_UNKNOWN_CAUSE:
        return True if endpoint == "OS" else None
    return state in (State.DEAD, State.EVENT)


def _says_event(words: str, column: str, endpoint: str | None) -> bool | None:
    """Whether words, or a flag, say that the column's event happened."""
    if state := state_of(words):
        return _is_event(state, endpoint)
    meaning = guess_name(column)
    is_inverted = (meaning and meaning.inverted) or _INVERTING.search(_LEGEND.split(split_legend(column).stem)[0])
    return None if is_inverted else FLAGS.get(_FLAG_WITH_REMARK.sub(r"\1", words))


def _meaning(value: str, column: str, endpoint: str | None, legend: dict[str, str]) -> bool | None:
    """Words beat codes. Where words are given and not understood, the code does not stand in for them."""
    if legend and FLAGS.keys().isdisjoint(legend.values()):  # TRUE is the 1 of "(1=alive)"
        value, legend = _FLAG_CODES.get(value, value), {_FLAG_CODES.get(code, code): legend[code] for code in legend}
    code, words = code_and_words(value) or (value, legend.get(value))
    if words is None and not (legend and code.isdigit()):
        return _says_event(value, column, endpoint)
    if words is not None and (said := _says_event(words.strip(), column, endpoint)) is not None:
        return said
    opposite = _says_event(legend.get({"0": "1", "1": "0"}.get(code, ""), "").strip(), column, endpoint)
    if words is None:
        # "(0=dead)" leaves 1 for the opposite.
        return None if opposite is None else not opposite
    # Beside "1=relapse", 0 is everyone else, unless its words speak of an event too.
    return False if code == "0" and opposite and not re.search(rf"\b{HAPPENED}", words) else None


def _legend(values: Iterable[str], column: str) -> dict[str, str]:
    return legend_in(column) | dict(filter(None, map(code_and_words, values)))


def _meanings(values: Collection[str], column: str, endpoint: str | None) -> dict[str, bool | None]:
    legend = _legend(values, column)
    endpoint = (meaning.endpoint if (meaning := guess_name(column)) and endpoint != "DSS" else None) or endpoint
    if endpoint is None and is_vital_status(legend.get(value, value) for value in values):
        endpoint = "OS"
    return {value: _meaning(value, column, endpoint, legend) for value in values}


def is_understood(cells: Sequence[str]) -> bool:
    """Whether any cell of a column could be a status: a code, or words that say something of the outcome."""
    values = set(map(spelling, set(cells))) - {""}
    return any(len(value) == 1 or value in FLAGS or state_of(value) or code_and_words(value) for value in values)


def possible_event_values(cells: Sequence[str], column: str) -> list[str | None]:
    """What a user might give as the event's value. None where the cells and the name leave no doubt."""
    meanings = _meanings(sorted(set(map(spelling, set(cells))) - {""}), column, None)
    events = [value for value, meaning in meanings.items() if meaning]
    unclear = [value for value, meaning in meanings.items() if meaning is None]
    if not unclear:
        return [None]
    if any(value.isdigit() for value in unclear):
        # Among other codes, 0 and 1 mean nothing either.
        events, unclear = [], list(meanings)
    guesses = [events, *([*events, value] for value in unclear[:_MAX_GUESSES]), events + unclear[1:], events + unclear]
    return list(dict.fromkeys(",".join(guess) for guess in guesses if 0 < len(guess) < len(meanings)))


def _split_values(text: str, known: set[str]) -> set[str]:
    """Split at commas, but not at those within a value."""
    parts, values = text.split(","), set()
    while parts:
        end = next((n for n in range(len(parts), 1, -1) if spelling(",".join(parts[:n])) in known), 1)
        values.add(spelling(",".join(parts[:end])))
        parts = parts[end:]
    return values


def _named_values(values: Sequence[str], given: object) -> set[str]:
    """The statuses that an option names, whole or by their code or words. Empty if it names one that is absent."""
    names = {value: {value, *(code_and_words(value) or ())} for value in values}
    known = set().union(*names.values())
    whole = spelling(given)
    wanted = _split_values(whole, known)
    if whole in FLAGS and whole not in known:
        wanted = {value for value in known if FLAGS.get(value) == FLAGS[whole]} or wanted
    return set() if wanted - known else {value for value in values if names[value] & wanted}


def _competing_values(values: Sequence[str], options: OutcomeOptions, where: str) -> set[str]:
    if not options.has_competing_events:
        return set()
    if not (named := _named_values(values, options.competing_value)):
        raise UnclearOutcomeError(
            f"{where} has no value {options.competing_value!r}; it holds {listing(values, 10) or 'nothing'}. "
            f"Correct {option('competing_value')}, name the column of causes with {option('event')}, or give "
            f"{option('competing_value', 'none')} for a cohort without competing events."
        )
    if options.event_value is not None and (both := named & _named_values(values, options.event_value)):
        raise InputError(
            f"{listing(sorted(both))} cannot be both the event and a competing event. Give different values to "
            f"{option('event_value')} and {option('competing_value')}."
        )
    return named


def _beside_competing(values: list[str], column: str, endpoint: str | None) -> dict[str, bool | None]:
    """The meanings of the other values. Not every death is the event now, and beside 0 one code is left for it."""
    meanings = _meanings(values, column, "DSS" if endpoint in _OF_DEATH else endpoint)
    if len(values) == 2 and meanings.get("0") is False and not legend_in(column) and all(map(str.isdigit, values)):
        return {value: value != "0" for value in values}
    return meanings


def _may_be_inverted(column: str, values: Iterable[str], legend: dict[str, str]) -> bool:
    """Whether mere flags stand under a name whose "yes" may mean that the patient is free of the event."""
    are_flags = any(value in FLAGS for value in legend.values() or values)
    return are_flags and bool(_FREE_OF.search(squash(column.partition("(")[0])))


def read_status(
    cells: Sequence[str], column: str, endpoint: str | None, file: str, options: OutcomeOptions, record: Record
) -> np.ndarray:
    """Return 1 for an event, 0 for censoring, `COMPETING`, or NaN for an empty cell. Record how each value was read."""
    values, event_value = [spelling(cell) for cell in cells], options.event_value
    counts = dict(sorted(Counter(filter(None, values)).items()))
    where = f"The column {column!r} of {file}"
    competing = _competing_values(list(counts), options, where)
    others = [value for value in counts if value not in competing]
    if event_value is None:
        meanings = (_beside_competing if competing else _meanings)(others, column, endpoint)
    elif named := _named_values(others, event_value):
        meanings = {value: value in named for value in others}
    else:
        raise InputError(
            f"{where} has no value {event_value!r}. Give {option('event_value')} one of: {listing(others, 10)}."
        )
    remedy = f"Give {option('event_value')} with the value that means that the event happened"
    if None in meanings.values() or (competing and not any(meanings.values())):
        found = listing((f"{value} ({count:,} times)" for value, count in counts.items()), 10)
        hint = f" If another is a competing event, give it as {option('competing_value')}."
        raise UnclearOutcomeError(
            f"{where} holds {found}, and neither these nor its name settle which is the event. "
            f"{remedy} (several with commas).{hint * (len(counts) > 2 and not competing)}"
        )
    codes = {value: COMPETING if value in competing else int(bool(meanings[value])) for value in counts}
    reading = listing((f"{value} = {_ROLES[codes[value]]} ({count:,})" for value, count in counts.items()), 10)
    record.note(f"Status in {column!r}, by rows: {reading}.")
    if event_value is None and _may_be_inverted(column, counts, _legend(counts, column)):
        record.warn(f"{where} was read as {reading}, but its name can mean the opposite. {remedy}.")
    elif event_value is None and competing and others == ["1"]:  # R codes the censored as 1 and the dead as 2
        record.warn(f"{where} was read as {reading}, so nobody is censored. {remedy}, to confirm or change that.")
    if options.competing_value is None:
        tell_of_other_causes(meanings, _legend(counts, column), where, record)
    return np.array([codes[value] if value else np.nan for value in values], dtype=float)
