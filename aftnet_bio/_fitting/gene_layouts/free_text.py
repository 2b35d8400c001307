"""Genes that do not stand in a table: formulas, named vectors and lists."""

import logging
import re
from itertools import zip_longest
from pathlib import Path

import pandas as pd

from aftnet_bio._fitting.gene_layouts.cells import NUMBER, has_value, is_prose, names_genes
from aftnet_bio._wording import some
from data_adapters import InputError
from pathways._shared.tables import Rows, gene_share, is_comment, is_numbering

_log = logging.getLogger(__name__)

_FILLER = re.compile(r"\b(the|of|(m?rna|gene|expr\w*|exp|levels?|values?))\b|[()\[\]_]|(?<![a-z\d])exp(?=[a-z])", re.I)
_COEFFICIENT, _GENE = r"[-+]? ?-? ?\d*\.?\d+(?:e-?\d+)?", r"[a-z](?:[\w.]|-(?!\d*\.\d|\d+ ?\*))*"
_MAX_FORMULA_ROWS = 50
_PAIR = re.compile(r"(?<![\w.-])([a-z][\w.-]*)[\"']? ?(?:[:=]|\((?=[-+]?\d*\.)) ?([-+]?\d*\.?\d+(?:e-?\d+)?)", re.I)
_SET_NAME = re.compile(r"[A-Z]{4,}_[A-Z]\w*")
_HEADING = re.compile("gene|symbol|up|down|risk|protect|good|poor|(un)?favo|adverse", re.I)


def from_formula(rows: Rows, path: Path) -> Rows | None:
    """The terms of "risk score = 0.5 × MKI67 + (-0.3 × BCL2)"."""
    if not 0 < len(rows) <= _MAX_FORMULA_ROWS or any(map(names_genes, rows[0][1:])):
        return None
    text = " ".join(" ".join(row) for row in rows if not is_comment(row))
    if not (formula := re.fullmatch(r"(?:[\w ()-]{0,80}=)?([^=]*\+[^=]*|[^=]*[×∗·*][^=]*)", text)):
        return None
    terms = " ".join(_FILLER.sub(" ", re.sub(r"[×∗·]| x ", "*", formula[1])).split()).rstrip(".")
    if "*" not in terms:
        return None
    for term in (
        rf"(?P<x>{_COEFFICIENT}) ?\* ?(?P<gene>{_GENE})",
        rf"\+? ?(?P<gene>{_GENE}) ?\* ?(?P<x>{_COEFFICIENT})",
    ):
        if not re.sub(term, "", terms, flags=re.I).strip():
            found = re.finditer(term, terms, re.I)
            return [[each["gene"], re.sub(r"^\+|--", "", each["x"].replace(" ", ""))] for each in found]
    if "=" in text:
        raise InputError(f"{path} holds a formula that cannot be read. Give a table of 'gene' and 'coefficient'.")
    return None


def from_pairs(rows: Rows) -> Rows | None:
    """Genes with their numbers, as in "MKI67: 0.5", "MKI67 (0.5)", R's c(MKI67 = 0.5) or Python's dict."""
    text = " ".join(" ".join(row) for row in rows if not is_comment(row))
    pairs = _PAIR.findall(text)
    is_all = pairs and re.fullmatch(r"([\w.]+ ?(<-|=) ?)?(c\()?\W*", _PAIR.sub("", text))
    # Large whole numbers are Entrez ids.
    return list(map(list, pairs)) if is_all and not all(x.isdigit() and float(x) > 1 for _, x in pairs) else None


def from_genes_across(rows: Rows) -> Rows | None:
    """Rows of genes, each above a row of their numbers, as R prints a named vector. Or a whole table on its side."""
    is_grid = len(rows) > 2 and len(rows[0]) > 2 and all(len(row) == len(rows[0]) for row in rows)
    if is_grid and all(map(has_value, rows[1:])):
        columns = list(map(list, zip(*rows, strict=True)))
        if gene_share(rows[0][1:]) > 0.8 > gene_share(columns[0][1:]):
            return columns
    genes, numbers = ([cell for row in rows[start::2] for cell in row] for start in (0, 1))
    if len(numbers) < 2 or [len(row) for row in rows[::2]] != [len(row) for row in rows[1::2]]:
        return None
    if any(map(NUMBER.fullmatch, genes)) or not all(map(NUMBER.fullmatch, numbers[1:])):
        return None
    return list(map(list, zip(genes, numbers, strict=True))) if gene_share(genes[1:]) > 0.5 else None


def from_list(rows: Rows) -> pd.DataFrame | None:
    """Genes alone, perhaps under headings such as "Risk genes", which stand side by side or one after another."""
    rows = [row for row in rows if not is_comment(row)]
    if len(rows) > 1 and min(map(len, rows[1:])) > 1 and _counts_rows([row[0] for row in rows[1:]]):
        rows = [row[1:] or row for row in rows]
    has_columns = any(len(row) > 1 and not is_prose(row) for row in rows[1:]) and len(rows[0]) > 1
    if not rows or any(map(has_value, rows)) or (has_columns and any(map(names_genes, rows[0]))):
        return None
    if has_columns and len(rows[0]) == max(map(len, rows)) and all(map(_is_heading, rows[0])):
        if gene_share([cell for row in rows[1:] for cell in row[1:] if cell]) <= 0.8:
            return None
        rows = [[cell] for column in zip_longest(*rows, fillvalue="") for cell in column if cell]
    elif len(rows) == 1 and len(rows[0]) > 3 and gene_share(rows[0][2:]) > 0.5 and not gene_share(rows[0][:2]):
        rows = [rows[0][2:]]  # a GMT file's name and description
    heading, lines, skipped = "", [], []
    for number, line in enumerate(" ".join(row).strip() for row in rows):
        before, colon, after = line.partition(":")
        if (number == 0 or colon or " " in line or _HEADING.match(line)) and _is_heading(before):
            heading, line = before, after
            if heading and not _HEADING.match(heading):
                skipped.append(repr(heading[:60]))
        if words := _words(line):
            lines.append((heading, words))
    genes = [word for _, words in lines for word in words]
    several = [words for _, words in lines if len(words) > 1]
    repeats = any(len(set(column)) < 0.7 * len(column) for column in zip(*several, strict=False))
    has_weights = any(re.fullmatch(r"\(?[-+]?(\d*\.\d+)?\)?", word) for word in genes)
    if repeats or has_weights or (several and 0 < gene_share(genes) <= (0.8 if len(lines) > 1 else 0.5)):
        return None
    if skipped:
        _log.info("Taken as headings of the list, and not as genes: %s.", some(skipped, 5))
    headings = [heading for heading, words in lines for _ in words]
    return pd.DataFrame({"heading": headings} if len(set(headings)) > 1 else {}, genes, dtype=object)


def _counts_rows(cells: list[str]) -> bool:
    return is_numbering(cells) and max(map(int, cells)) <= len(cells) + 1


def _is_heading(text: str) -> bool:
    """R and pandas call a column that has no name x, V1 or 0. MSigDB puts a set's name above its genes."""
    is_name = text.lower() in ("", "up", "down", "x", "v1", "0", "id") or _SET_NAME.fullmatch(text)
    return bool(is_name) or names_genes(text) or is_prose([text])


def _words(line: str) -> list[str]:
    """The items of a line of a list, as it is typed by hand, in R or in Python."""
    line = re.sub(r"^(\d+[.)]|[-•*])\s|\bc\(|[\w.]+ ?(<-|=)|[\"'\[\]]|\)$|(?<= )(and|&)(?= )", " ", line)
    words = re.findall(r"[^\s,;、]+", line)
    return [part for word in words for part in _at_slashes(word)]


def _at_slashes(word: str) -> list[str]:
    """clusterProfiler joins genes by slashes, which an id such as BCR/ABL may also hold."""
    return parts if len(parts := word.split("/")) > 2 and all(parts) else [word]
