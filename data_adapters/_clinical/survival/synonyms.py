"""A second, wider reading of a column's name, for tables in which the usual names do not give the endpoint."""

import re
from functools import lru_cache

from data_adapters._clinical.survival.legend import split_legend
from data_adapters._clinical.survival.vocabulary import REMARK, Meaning, parse_name, tokens

_DEATH = r"(deaths?|dead|died|mortality)"
_CANCER = r"(disease|tumou?r|(\w+ )?cancer|\w{3,}oma)"
_LENGTH = r"(survival|surv|follow ?up|fu|fup|os|rfs|dfs|pfs|dss)"
_START = r"(initial |first |primary )?(diagnosis|dx|surgery|operation|resection|randomi[sz]ation|enrol+ment|\w+ectomy)"
# A clock that starts at one of these, or a death that has its own cause, is another outcome.
_OTHER_OUTCOME = r"(recur|relaps|progress|metast|death|cause|disease|cancer|tumou?r|birth|to\b|until\b)"
# Applied in order to the name's words. What is left must be a usual name.
_REWRITES = [
    (re.compile(rf"\b(?:{pattern})\b"), replacement)
    for pattern, replacement in (
        (r"ch 2$|s|the|total|known|latest|current|determined|evidence of|subject|case|clinical|new", ""),
        (r"evt|even", "event"),
        (r"interval|period|dur|span", "time"),
        (r"mth|mnths?", "months"),
        (r"followed up|f u|follow(?! up)|observation|visit|assessment|last news", "follow up"),
        (r"(tumou?r |cancer |disease )?(rec|recur|recurr|recurr?[ae]nce)", "recurrence"),
        (r"mets?|meta|metastases", "metastasis"),
        (r"first (?=recurrence|relapse|progression|metastasis)|(?<=\w )disease (?=progression|relapse)", ""),
        (r"bcr free", "bcr"),
        (r"tumou?r free survival|cancer free survival", "disease free survival"),
        (r"(of |from |due to )?(all|any) causes?", ""),
        (rf"{_CANCER} (specific|related) survival", "dss"),
        (rf"dod|{_DEATH} (of|from|due to) {_CANCER}|{_CANCER} (specific |related )?{_DEATH}", "died of disease"),
        (rf"(as )?(from|since|after|post) {_START}", ""),
        (rf"({_LENGTH}.*?) (as )?(from|since|after)( (?!{_OTHER_OUTCOME})\w+){{1,3}}$", r"\1"),
        (rf"(from|since|after)( (?!{_OTHER_OUTCOME})\w+){{1,3}} (to|until)", "to"),
        (r"before|till", "to"),
        (r"(days|weeks|months|years|time|length|duration|status) of", r"\1"),
        (r"(of|to|or) (?=last)|alive (?=time|days|months|years)", ""),
    )
]


def _rewrite(text: str) -> str:
    for pattern, replacement in _REWRITES:
        text = " ".join(pattern.sub(replacement, text).split())
    return text


@lru_cache(maxsize=2**12)
def guess_name(name: str) -> Meaning | None:
    """Like `parse_name`, after putting usual words for unusual ones and dropping the start of the clock."""
    if (meaning := parse_name(name)) or len(name) > 200:
        return meaning
    name = split_legend(name).stem
    text = _rewrite(" ".join(tokens(REMARK.sub(" ", name))))
    return parse_name(" ".join([text, *REMARK.findall(name)])) if text else None
