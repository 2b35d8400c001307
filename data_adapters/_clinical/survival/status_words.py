"""What the words in a status cell say about a patient. Whether that is the event depends on the endpoint."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache


class State(Enum):
    DEAD = auto()  # of the disease, or with no cause given
    DEAD_OTHERWISE = auto()
    DEAD_OF_UNKNOWN_CAUSE = auto()
    WELL = auto()  # alive, with no word of disease
    ILL = auto()  # alive, with or perhaps with disease
    EVENT = auto()
    CENSORED = auto()
    LOST = auto()


DEATHS = frozenset({State.DEAD, State.DEAD_OTHERWISE, State.DEAD_OF_UNKNOWN_CAUSE})
LIVES = frozenset({State.WELL, State.ILL})
# Flags answer the question that the column's name asks. Spreadsheets translate TRUE and FALSE.
FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True)
FLAGS |= dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False)

_DEAD = r"(dead|deceased|died|death|expired|exitus)"
_ALIVE = r"(still )?(alive|living|lived?|survival|surviving|survived|survivor)"
_DISEASE = r"(the )?(disease|tumou?r|(\w+ ){0,2}(cancer|ca|\w{3,}oma)|leuka?emia)( progression)?"
_RETURN = r"((distant|local|biochemical) )?(relapsed?|recurrence|recurred|rec|progression|progressed|metastas[ie]s)"
HAPPENED = rf"({_DEAD}|{_RETURN}|event)"
_BECAUSE = r"( (of|from|by|due to|related to|caused by))?"
_NONE_OF = rf"((with )?no|without|free of|free from)( evidence)?( of)? ({_DISEASE}|{_RETURN})"
_HEALTHY = rf"({_NONE_OF}|ned|(disease|tumou?r|{_RETURN}) ?free)"
_WHEN = r"( at( the)? last (follow ?up|contact|visit))?"
# The first pattern that fits a whole phrase decides.
_PATTERNS = {
    State.LOST: r"lost( to)?( follow ?up| fu)?|ltfu?",
    State.CENSORED: (
        rf"({_ALIVE}( or | ?/ ?))?((right )?censor(ed|ing)?|lost( to follow ?up)?)|censored( or | ?/ ?)alive"
        rf"|(no|not|non|without) ?{HAPPENED}|(disease|{_RETURN}|event) ?free|alive or dead tumor free"
    ),
    State.DEAD_OTHERWISE: (
        rf"{_DEAD}{_BECAUSE} (an ?)?(other|unrelated|intercurrent|non|not|{_HEALTHY})\b[\w ]*"
        rf"|(non ?{_DISEASE}|other causes?( of)?|unrelated)( related| specific)? death|doc|dooc?|dwod|dned|doid"
    ),
    State.DEAD_OF_UNKNOWN_CAUSE: rf"{_DEAD}{_BECAUSE} (unknown( causes?| reasons?)?|cause unknown)|duc|dun|douc",
    State.DEAD: (
        rf"{_DEAD}(({_BECAUSE}| with) ({_DISEASE}|(any|all) causes?))?{_WHEN}"
        rf"|{_DISEASE}( related| specific)? death|non ?survivor|not survived|dod|dwd"
    ),
    State.WELL: rf"{_ALIVE}( {_HEALTHY}| and well| in( complete)? remission)?{_WHEN}|a?ned|awod|no evidence of disease",
    State.ILL: (
        rf"(alive|living) (with (\w+ )?{_DISEASE}|(with |in |after )?{_RETURN})"
        r"|alive( disease| status)* unknown( status)?|in (progression|relapse)|awd|aun"
    ),
    State.EVENT: rf"{HAPPENED}(( or | ?/ ?){HAPPENED})*|(event )?(observed|occurred)|uncensored",
}
_STATES = {state: re.compile(pattern) for state, pattern in _PATTERNS.items()}
_NOT_KNOWN = re.compile(
    r"unk|n\.?d\.?|not (known|recorded|specified|stated|determined)|no (data|info|information)|unavailable|undetermined"
)
_LONGEST_PHRASE = 100
# "1:DECEASED", "1 [event (death)]", "1 dead" and "dead (1)".
_CODE_FIRST = re.compile(r"(?P<code>\d)\s*(?:[:=-]\s*|(?=[(\[])| )(?P<words>[(\[]?[^\W\d].*)")
_CODE_LAST = re.compile(r"(?P<words>[^\W\d][^\d]*?)\s*[(\[=:]\s*(?P<code>\d)[)\]]?")
_REMARKED = re.compile(r"([^()\[\]]+?)\s*[(\[](.*)[)\]]")


def spelling(cell: object) -> str:
    """A status without its case, and a number without its empty decimals. Empty if it says that it is not known."""
    text = re.sub(r"[\s_]+|(?<=[a-z])-", " ", unicodedata.normalize("NFKC", str(cell)).strip().lower())
    if _NOT_KNOWN.fullmatch(text):
        return ""
    return re.sub(r"(?<=\d)[.,]0+$|(?<=\w)\.$", "", text)


def code_and_words(value: str) -> tuple[str, str] | None:
    """Split a status that explains its own code."""
    match = len(value) <= _LONGEST_PHRASE and (_CODE_FIRST.fullmatch(value) or _CODE_LAST.fullmatch(value))
    if not match:
        return None
    words = match["words"].strip()
    return match["code"], words[1:-1].strip() if words[0] + words[-1] in ("()", "[]") else words


@lru_cache(maxsize=2**12)
def state_of(value: str) -> State | None:
    """The state that a status describes, given its `spelling`. None for codes, flags and unknown words."""
    if len(value) > _LONGEST_PHRASE:
        return None
    if coded := code_and_words(value):
        return state_of(coded[1])
    phrase = " ".join(re.sub(r"[()\[\],;:–-]|^(patient|subject) (is |has )?", " ", value).split())
    found = next((state for state, pattern in _STATES.items() if pattern.fullmatch(phrase)), None)
    if found or not (remarked := _REMARKED.fullmatch(value)):
        return found
    # "DOD (dead of disease)" says it twice, and "event (death)" says more in its brackets.
    head, remark = map(state_of, remarked.groups())
    if head is State.EVENT and remark in DEATHS:
        return remark
    agree = head == remark or {head, remark} <= {State.CENSORED, State.LOST, State.WELL}
    return (remark if head is State.CENSORED else head) if agree else None


def states_in(cells: Iterable[str]) -> set[State | None]:
    return set(map(state_of, filter(None, map(spelling, set(cells)))))


def is_vital_status(cells: Iterable[str]) -> bool:
    """Whether every filled cell says dead or alive, or else that the patient was lost."""
    states = set()
    for value in filter(None, map(spelling, dict.fromkeys(cells))):
        if (state := state_of(value)) not in (*DEATHS, *LIVES, State.LOST):
            return False
        states.add(state)
    return bool(states - {State.LOST})
