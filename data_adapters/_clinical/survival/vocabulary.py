"""What the name of a survival column means.

A name counts only if every word in it is known, so "ER status" and "Brain relapses" are never taken for the endpoint.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from data_adapters._clinical.survival.legend import legend_in, split_legend
from data_adapters._files.names import words

# In the order in which a default is chosen. Longer phrases are matched first.
ENDPOINTS = {
    "OS": "os|overall survival|overall|death|deaths|dead|died|deceased|vital|alive|living|mortality|survived",
    "PFI": "pfi|progression free interval",
    "PFS": "pfs|progression free|progression|progressed",
    "RFS": "rfs|relapse free|recurrence free|relapse|relapses|relapsed|recurrence|recurred",
    "DFS": "dfs|disease free",
    "EFS": "efs|event free",
    "DSS": "dss|css|bcss|disease specific|cancer specific|death from disease|died of disease|dead of disease",
    "DFI": "dfi|disease free interval",
    "DMFS": "dmfs|mfs|distant metastasis free|metastasis free|distant metastasis|metastasis",
    "DRFS": "drfs|distant relapse free|distant recurrence free|distant relapse|distant recurrence",
    "BCR": "bcr|biochemical recurrence|biochemical relapse",
}
_ENDPOINT_OF = {phrase: endpoint for endpoint, phrases in ENDPOINTS.items() for phrase in phrases.split("|")}
_PHRASE = re.compile(rf"\b({'|'.join(sorted(_ENDPOINT_OF, key=len, reverse=True))})\b")
_FOLLOW_UP = re.compile(r"\b(follow up|followup|fu|fup|contact|last known alive|last seen)\b")
_UNIT_OF = {
    word: unit
    for unit, spellings in {
        "days": "day days",
        "weeks": "week weeks wk wks",
        "months": "month months mo mos mon mths",
        "years": "year years yr yrs",
    }.items()
    for word in spellings.split()
}
_UNIT_LETTERS = {"d": "days", "m": "months", "y": "years"}
_TIME_WORDS = {"time", "times", "duration", "length", "delay", "tte", *_UNIT_OF}
_STATUS_WORDS = {"event", "events", "status", "stat", "state", "bin", "binary", "indicator", "ind", "flag", "outcome"}
_CENSOR_WORDS = {"censor", "censored", "censoring", "censorship", "cens", "cnsr"}
_SURVIVAL_WORDS = {"survival", "surv"}
_INVERTING_WORDS = {"alive", "living", "survived", "free", *_SURVIVAL_WORDS}
_FILLERS = {
    "to",
    "or",
    "in",
    "at",
    "last",
    "until",
    "is",
    "patient",
    "donor",
    "observed",
    "occurred",
    "from",
    "since",
    "diagnosis",
}
_LETTERS = {"t": "time", "e": "event"}
_KNOWN = _TIME_WORDS | _STATUS_WORDS | _CENSOR_WORDS | _SURVIVAL_WORDS | _FILLERS | {"fu", "followup"}
_KNOWN |= {phrase for phrase in _ENDPOINT_OF if " " not in phrase}
_TELLING = _KNOWN - _FILLERS
_HINTS = _TELLING - {"mo", "mos", "mon", "fu", "ind", "bin", "stat", "wk"}
# Most gene ids, ruled out at once.
_NUMBERED = re.compile(r"[A-Za-z-]*\d[A-Za-z\d-]*|\d\w*|ENS[A-Z]*\d[\w.]*")
_STATE_IN_NAME = re.compile("dead|death|died|alive|event|status|cens", re.I)
# In "y.time" the letter names the response, and not the unit.
_VARIABLE_LETTER = re.compile(r"^[dmy] (?=(time|status|event)$)")
REMARK = re.compile(r"[(\[][^()\[\]]*[)\]]")


@dataclass(frozen=True)
class Meaning:
    """What a column's name says. Its values have the last word on a role that is None."""

    endpoint: str | None
    role: Literal["time", "status"] | None
    unit: str | None
    # "full": the time of every patient. "event": perhaps only of those with the event. "follow-up": the last contact.
    coverage: Literal["full", "event", "follow-up"]
    abbreviated: bool
    # The name suggests that 1 or "yes" may mean the absence of the event.
    inverted: bool


def _unglue(word: str) -> list[str]:
    """Split `ostime` and `fustat`. LinkedOmics' `overallsurvival` holds pairs, not times."""
    if word not in _KNOWN and word != "overallsurvival":
        for cut in range(2, min(len(word) - 1, 12)):
            if word[:cut] in _TELLING and word[cut:] in _TELLING:
                return [word[:cut], word[cut:]]
    return [word]


def tokens(name: str) -> list[str]:
    return [part for word in words(name) for part in _unglue(word)]


def unit_in(name: str) -> str | None:
    """The one unit of time that a name or a cell states."""
    units = {_UNIT_OF[word] for word in tokens(name) if word in _UNIT_OF}
    return units.pop() if len(units) == 1 else None


@lru_cache(maxsize=2**16)
def parse_name(name: str) -> Meaning | None:
    """Return what a name says about survival, or None if it is about something else."""
    if len(name) > 200 or (_NUMBERED.fullmatch(name) and not _STATE_IN_NAME.search(name)):
        return None
    if name.isalpha() and name.isupper() and not any(word in _KNOWN or _FOLLOW_UP.match(word) for word in tokens(name)):
        return None
    unit, name = unit_in(name), split_legend(name).stem
    text = _VARIABLE_LETTER.sub("", " ".join(tokens(REMARK.sub(" ", name))))
    text = text.replace("donor interval of", "time to")  # ICGC
    remark = " ".join(tokens(" ".join(REMARK.findall(name))))
    follows_up = bool(_FOLLOW_UP.search(text))
    text = _FOLLOW_UP.sub(" ", text)
    phrases = _PHRASE.findall(text) or _PHRASE.findall(remark)
    endpoints = {_ENDPOINT_OF[phrase] for phrase in phrases}
    rest = set(_PHRASE.sub(" ", text).split())
    if phrases or rest & (_SURVIVAL_WORDS | _TIME_WORDS):
        letters = [_UNIT_LETTERS[word] for word in rest | set(remark.split()) if word in _UNIT_LETTERS]
        unit = unit or next(iter(letters), None)
        rest = {_LETTERS.get(word, word) for word in rest - _UNIT_LETTERS.keys()}
    if len(endpoints) > 1 or rest - _KNOWN or not _is_specific(rest, phrases, follows_up=follows_up):
        return None
    is_time = bool(unit or rest & _TIME_WORDS)
    is_status = not is_time and bool(rest & (_STATUS_WORDS | _CENSOR_WORDS))
    abbreviated = any(phrase.upper() in ENDPOINTS for phrase in phrases)
    all_words = rest | set(" ".join(phrases).split())
    coverage: Literal["full", "event", "follow-up"] = "full"
    covers_all = abbreviated or all_words & (_INVERTING_WORDS | _CENSOR_WORDS | {"overall"})
    if not covers_all and follows_up != bool(phrases):
        coverage = "follow-up" if follows_up else "event"
    censoring = bool(rest & _CENSOR_WORDS)
    return Meaning(
        endpoint=endpoints.pop() if endpoints else "OS" if rest & _SURVIVAL_WORDS else None,
        role="time" if is_time else "status" if is_status else None,
        unit=unit,
        coverage=coverage,
        abbreviated=abbreviated,
        inverted=censoring or bool(all_words & _INVERTING_WORDS and not rest & _STATUS_WORDS) or "alive" in phrases,
    )


def _is_specific(rest: set[str], phrases: list[str], *, follows_up: bool) -> bool:
    """Rule out "year", "days to diagnosis", "state" and "metastasis at diagnosis", whose words are all known."""
    if "diagnosis" in rest and not rest & {"from", "since"}:
        return False
    return bool(
        phrases or follows_up or rest - _FILLERS - {"year", "day", "month", "state", "length", "delay", "bin", "flag"}
    )


def has_unread_remark(name: str) -> bool:
    """Whether a bare "time" or "status" has words in brackets that may make it something else, as "(ER)" does."""
    meaning = parse_name(name)
    if meaning is None or meaning.endpoint or meaning.coverage != "full" or legend_in(name):
        return False
    remark = set(tokens(" ".join(REMARK.findall(name)))) - _KNOWN - _UNIT_LETTERS.keys() - {"yes", "no", "n"}
    return any(map(str.isalpha, remark))


def is_about_outcome(name: str) -> bool:
    """Whether any word of a name hints at survival. Wider than `parse_name`."""
    if re.fullmatch(r"[A-Z]+\d[A-Z\d-]*", name):
        return False
    return parse_name(name) is not None or not _HINTS.isdisjoint(tokens(name))
