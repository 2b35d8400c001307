"""Tools name a column after the file that it came from, as in `/data/P01_Aligned.out.bam`. Find the sample in it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

_TOOL_WORD = (
    r"bam|sam|cram|cel|idat|fastq|fq|txt|tsv|csv|tab|sf|h5|gz|sort(ed)?|aligned|sortedbycoord|totranscriptome|out"
    r"|readspergene|markdup|dedup|rmdup|trimmed|accepted[._]hits|star|hisat2?|htseq|rsem|salmon|kallisto|quant|abundance"
    r"|featurecounts?|genes?|results|expected|raw|reads?|numreads|counts?|readcounts?|tpm|[fr]pkm|cpm|avg|signal"
    r"|intensity|(max)?lfq|ibaq|hg19|hg38|grch3[78]"
)
# STAR adds its endings with no separator.
_TOOL_ENDING = re.compile(rf"(?<=.)([-._ :]+({_TOOL_WORD})|(?-i:Aligned|ReadsPerGene))$", re.I)
_TOOL_START = re.compile(rf"^({_TOOL_WORD})[-._ :]+(?=.)", re.I)
# The sequencer's sample number, lane and read, and an array's name in brackets.
_RUN_ENDING = re.compile(r"(?<=.)([._]S\d+)?([._]L00\d)?([._]R[12])?([._]001)?$|_?\([^()]*\)$")
_DELIMITER = re.compile(r"([-._ :/]+)")
_LONGEST_NAME = 500
_WORDS_TRIED = 3


def _without_tool_words(name: str) -> str:
    for pattern in (_TOOL_ENDING, _TOOL_START):
        while (shorter := pattern.sub("", name)) != name:
            name = shorter
    return name


def _count_shared(rows: list[list[str]]) -> int:
    return len(list(takewhile(lambda column: len(set(column)) == 1, zip(*rows, strict=False))))


def _without_shared_words(names: list[str]) -> list[list[str]]:
    """Cut off the words with which all names start and end. The innermost may belong to the ids, as in "P.01"."""
    split = [_DELIMITER.split(name) for name in names]
    start, end = (_count_shared([parts[::step] for parts in split]) // 2 for step in (1, -1))
    heads, tails = ({max(count - kept, 0) for kept in range(_WORDS_TRIED)} for count in (start, end))
    return [
        ["".join(parts[2 * head : len(parts) - 2 * tail]) for parts in split]
        for head in sorted(heads)
        for tail in sorted(tails)
    ]


def _keeping_apart(old: Sequence[str], new: list[str]) -> list[str]:
    """Names that would become one stay as they were: they may be a tumour and its normal tissue."""
    uses = Counter(name for _, name in set(zip(old, new, strict=True)))
    return [name if name and uses[name] == 1 else before for before, name in zip(old, new, strict=True)]


def renamings(names: Sequence[str]) -> list[list[str]]:
    """The ways to shorten all names alike, the gentlest first. There are none unless the names show a tool's hand."""
    if any(len(name) > _LONGEST_NAME for name in names):
        return []
    paths = [name.replace("\\", "/").rstrip("/").split("/") for name in names]
    files = [_without_tool_words(parts[-1]) for parts in paths]
    marked = [
        file != parts[-1] or _RUN_ENDING.sub("", file) != file or (len(parts) > 1 and not "".join(parts).isdigit())
        for file, parts in zip(files, paths, strict=True)
    ]
    if not any(marked):
        return []
    folders = [[_without_tool_words(parts[max(-up, -len(parts))]) for parts in paths] for up in (2, 3)]
    found = [files, [_RUN_ENDING.sub("", file) for file in files], *folders]
    if all(marked) and len(set(names)) > 1:
        # Bare numbers would match a table's row numbers.
        cuts = (cut for whole in found[:3] for cut in _without_shared_words(whole))
        found += [cut for cut in cuts if not all(map(str.isdigit, cut))]
    distinct = dict.fromkeys(tuple(_keeping_apart(names, new)) for new in found)
    return [list(new) for new in distinct if new != tuple(names)]
