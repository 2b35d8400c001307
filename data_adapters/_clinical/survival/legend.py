"""The codes that a column's name explains, as in "status (0=dead, 1=alive)"."""

import re

_CODE = r"(?<![a-z\d])(\d)(?!\d| ?(?:years?|yrs?|months?)\b)"
_WORDS = r"([a-z][a-z /]*)"
_CODE_FIRST = re.compile(rf"{_CODE}[\s=:.,→>-]*{_WORDS}")
_WORDS_FIRST = re.compile(rf"{_WORDS}[\s=:→>-]*{_CODE}")
_PAIRED = re.compile(r"([a-z][a-z ]*)/([a-z ]+)[=:, ]+(\d) ?/ ?(\d)|(\d) ?/ ?(\d)[=:, ]+([a-z ]+)/([a-z ]+)")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Outside brackets, only an equals sign, R's spelling of one, or words for both 0 and 1 show that a digit is a code.
_BARE = re.compile(r"\d\s*[=:→]|[=:→]\s*\d|\.[01]\.+[a-z]|(?<!\d)(?:0 ?[a-z]{2,} ?1|1 ?[a-z]{2,} ?0) ?[a-z]{2}")
_ONLY_CODES = re.compile(r"(\W|\d|or|and|vs|coded|as|binary)*")


def _pairs(text: str) -> dict[str, str]:
    if paired := _PAIRED.search(text):
        parts = [part for part in paired.groups() if part]
        return dict(zip(filter(str.isdigit, parts), (part for part in parts if not part.isdigit()), strict=True))
    codes = re.findall(_CODE, text)
    code_first = dict(_CODE_FIRST.findall(text))
    words_first = {code: words for words, code in _WORDS_FIRST.findall(text)}
    if len(code_first) < len(codes) or re.search(r"[a-z]\s*=\s*\d(?!\s*=)", text):
        # A code whose words cannot be told is still a code that was explained.
        return words_first if len(words_first) == len(codes) else dict.fromkeys(codes, "?")
    return code_first


def legend_in(name: str) -> dict[str, str]:
    """Return the words for each code, or nothing if the name has no legend."""
    text = re.sub(r"_|(?<=[a-z])-(?=[a-z])", " ", name.lower()[:200])
    remarks = [part for part in _BRACKETS.findall(text) if re.search(_CODE, part) and not _ONLY_CODES.fullmatch(part)]
    legend = "; ".join(remarks) or (text if _BARE.search(text) else "")
    return {code: " ".join(words.split()).strip(" /") for code, words in _pairs(legend).items()}
