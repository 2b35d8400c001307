"""The codes that a column's name explains, as in "status (0=dead, 1=alive)". The words count, and not the signs."""

import re
import unicodedata
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from data_adapters._clinical.survival.status_words import DEATHS, FLAGS, State, state_of

# A digit is a code wherever it stands, and a letter, a flag or a longer number where "=" explains it.
_CODE = re.compile(
    r"(?<!\d)\d(?!\d|[ _-]?(?:years?|yrs?|months?)(?![a-z]))|\b(?:[a-z]|\d\d|true|false|yes|no)(?= ?= ?\W?[a-z]{2})"
)
_ALONE_IN_BRACKETS = re.compile(r"[(\[{<]\s*(\d(?:(?:\W{1,3}| or )\d)*)\s*[)\]}>]")
# The words that follow a code, up to the end of their bracket, and those before it, back to the last strong sign.
_AFTER = re.compile(r"[\W_]*?(?:[(\[{](?=[a-z ]+[)\]}])|(?=[^\W_])|(?=[)\]}])|$)([^()\[\]{}]*)")
_BEFORE = re.compile(r"([^()\[\]{}:;=]*?)[\W_]*$")
_LINKS = re.compile(r"^((for|if|is|means|and|or|vs|else|coded|as|binary)\b ?|/ ?)+|( ?\b(is|as|and|or|vs|coded)| ?/)+$")
# Without one of these signs, a lone digit may only number the column.
_EXPLAINED = re.compile(r"=|\d\W*[:→]|[:→]\W*\d|[(\[{][^()\[\]{}]*(?<![a-z])\d")
_LIFE_AND_DEATH = re.compile(r"((dead|died|deceased)[\W_]*0|(alive|living)[\W_]*1)\W*$")
_MAX_CODES = 9


class Legend(NamedTuple):
    """A name without its legend, and the words for each code."""

    stem: str
    codes: dict[str, str]


def _phrase(text: str) -> str:
    phrase = _LINKS.sub("", " ".join(re.findall(r"[^\W_]+|/", text)).replace(" / ", "/"))
    return phrase if any(map(str.isalpha, phrase)) else ""


def _happened(phrase: str) -> bool | None:
    return FLAGS.get(phrase) if (state := state_of(phrase)) is None else state in (*DEATHS, State.EVENT)


def _is_clear(phrases: list[str]) -> bool:
    said = [_happened(phrase) for phrase in phrases if phrase != "otherwise"]
    return None not in said and (len(said) == 1 or len(set(said)) > 1)


def _readings(gaps: list[str]) -> list[tuple[str, list[str]]]:
    """Each way to give the codes their words, with what is then left of the name. `gaps` lie around the codes."""
    after = [match for gap in gaps[1:] if (match := _AFTER.match(gap))]
    before = [match for gap in gaps[:-1] if (match := _BEFORE.search(gap))]
    following, preceding = ([_phrase(match[1]) for match in side] for side in (after, before))
    stem, head = gaps[0] + gaps[-1][after[-1].end() :], gaps[0][: before[0].start()]
    # The name itself may run into the first words.
    words = preceding[0].replace("/", " / ").split()
    cuts = [(f"{head} {' '.join(words[:n])} {gaps[-1]}", _phrase(" ".join(words[n:]))) for n in range(len(words))]
    if len(gaps) > 2 and not any(following[:-1]):  # "0/1: dead/alive"
        texts = [(stem, following[-1]), *cuts]
        lists = [(rest, re.split(gap, text)) for gap in ("/| or | vs ", " ") for rest, text in texts]
        lists += [(rest, [text, following[-1]]) for rest, text in cuts if "=" in gaps[0][-3:]]
        return [(rest, parts) for rest, parts in lists if len(parts) == len(following) and _is_clear(parts)]
    code_first, words_first = (stem, following), [(rest, [text, *preceding[1:]]) for rest, text in cuts]
    is_assigned = gaps[0].rstrip().endswith("=") and "=" not in gaps[1][:2]
    readings = [*words_first, code_first] if is_assigned else [code_first, *words_first]
    return [(rest, phrases) for rest, phrases in readings if all(phrases)]


@lru_cache(maxsize=2**12)
def split_legend(name: str) -> Legend:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name[:200])).lower()
    text = _ALONE_IN_BRACKETS.sub(r" \1 ", text if "(" in text else text.replace(")", " "))
    found = list(_CODE.finditer(text))[:_MAX_CODES]
    # Digits before and after a legend may belong to the name, so shorter runs are tried in turn.
    for start, end in sorted(combinations(range(len(found) + 1), 2), key=lambda run: run[0] - run[1]):
        codes = [code[0] for code in found[start:end]]
        edges = [0, *(edge for code in found[start:end] for edge in code.span()), len(text)]
        gaps = [text[left:right] for left, right in zip(edges[::2], edges[1::2], strict=True)]
        readings = _readings(gaps) if len(set(codes)) == len(codes) else []
        clear = [reading for reading in readings if _is_clear(reading[1])]
        if not (_EXPLAINED.search(text) or (len(codes) > 1 and "1" in codes)):
            is_plain = _LIFE_AND_DEATH.search(text) or (
                codes[0] in "01" and clear[:1] == readings[:1] and _phrase(gaps[-1])
            )
            readings = clear = clear if is_plain else []
        # Words that are not understood still show that the codes are not to be taken at face value.
        for stem, phrases in (clear or readings)[:1]:
            explained = {code: phrase for code, phrase in zip(codes, phrases, strict=True) if phrase != "otherwise"}
            if re.search(r"[^\W_]", stem):
                return Legend(stem, explained)
            if clear or len(codes) > 1:
                return Legend("status", explained)
    return Legend(name, {})


def legend_in(name: str) -> dict[str, str]:
    """Return the words for each code, or nothing if the name has no legend."""
    return split_legend(name).codes
