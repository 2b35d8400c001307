"""From the rows of a file to one column for each gene. No rule here looks at the outcome."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.vocabulary import parse_name
from data_adapters._errors import DownloadError, InputError
from data_adapters._files.names import is_count_summary, is_summary, listing
from data_adapters._files.numbers import is_missing
from data_adapters._files.record import Record
from data_adapters._formats.expression import Expression, compact, count_where, take
from data_adapters._formats.geo.platform import Platform
from data_adapters._genes import GeneMapping, is_human, known_share, map_genes
from data_adapters._spelling import option

_ACCESSION = re.compile(r"[NX][MR]_\d+|ENS[A-Z]*[TP]\d+")
_CONTROL = re.compile(r"(POS|NEG)[_.-][A-H]([ (._]+[\d.]+\)?)?|g?ERCC[-._]\d{5}|SIRV\d+|NegProbe.*", re.I)
_CONTROL_CLASSES = ("positive", "negative", "spikein", "ligation", "binding", "purification")
_UNRESOLVED = ("unknown", "ambiguous")
_NEARLY_ALL = 0.9
_GENES_COMPARED, _FEWEST_VALUES = 1000, 6
_SEVERAL = "names several genes"


@dataclass
class Genes:
    """For each feature: the gene, how it was recognised, and why it is dropped ("" if it is not)."""

    symbols: list[str]
    status: list[str]
    reasons: list[str]


def _outcome_labels(features: list[str]) -> set[str]:
    """The labels that name an outcome and no gene. BCR and EFS name both."""
    named = [feature for feature in features if parse_name(feature) and not is_summary(feature)]
    statuses = map_genes(named).status
    return {label for label, status in zip(named, statuses, strict=True) if status not in ("approved", "previous")}


def drop_non_genes(expression: Expression, record: Record) -> None:
    """Remove outcomes, controls, and rows that count unassigned reads or add up others, before a library size."""
    columns = [expression.features, *expression.other_ids]
    # NanoString puts each probe's class before its name.
    classes = next((ids for ids in columns if len(columns) > 1 and "Endogenous" in ids), [""] * len(columns[0]))
    columns = [ids for ids in columns if ids is not classes]
    outcomes, kept = _outcome_labels(columns[0]), []
    for position, (feature, kind) in enumerate(zip(columns[0], classes, strict=True)):
        if is_count_summary(feature) or is_summary(feature):
            record.exclude("gene", [feature], "a summary row, not a gene")
        elif feature in outcomes:
            record.exclude("gene", [feature], "an outcome, not a gene")
        elif _CONTROL.fullmatch(feature) or kind.lower() in _CONTROL_CLASSES:
            record.exclude("gene", [feature], "a spike-in control, not a gene")
        else:
            kept.append(position)
    if not kept:
        raise InputError(f"{expression.name} holds only summary rows or outcomes. Check that it is the right file.")
    if outcomes:
        record.warn(f"Left out of the genes of {expression.name}, as naming an outcome: {listing(sorted(outcomes))}.")
    expression.values = take(expression.values, range(len(expression.samples)), kept)
    expression.features, *expression.other_ids = ([ids[position] for position in kept] for ids in columns)


def _without_missing(ids: list[str]) -> list[str]:
    """R writes NA for a gene with no symbol, and NA is also an alias of XK."""
    return ["" if is_missing(gene_id) else gene_id for gene_id in ids]


def _unresolved_share(mapping: GeneMapping) -> float:
    return sum(status in _UNRESOLVED for status in mapping.status) / len(mapping.status)


def _map_with_lookup(ids: list[str], species: str, record: Record, *, offline: bool) -> GeneMapping:
    """Ask MyGene.info only if most ids are unknown here and of a kind that it may know."""
    mapping = map_genes(ids, species=species)
    askable = (
        not is_human(species) or mapping.id_type in ("probe", "ensembl") or bool(_ACCESSION.match(ids[len(ids) // 2]))
    )
    if not askable or _unresolved_share(mapping) <= 0.5:
        return mapping
    try:
        return map_genes(ids, species=species, lookup=True, offline=offline)
    except DownloadError as error:
        record.warn(f"The gene ids were not looked up. {error}")
        return mapping


def _fill_unresolved(genes: Genes, ids: list[str], species: str) -> None:
    """Let another column of ids speak for the features that are unresolved, or known only by an alias."""
    mapping = map_genes(_without_missing(ids), species=species)
    for position, status in enumerate(mapping.status):
        current = genes.status[position]
        if status not in _UNRESOLVED and (current in _UNRESOLVED or (current == "alias" and status != "alias")):
            genes.symbols[position], genes.status[position] = mapping.symbols[position], status


def _from_own_ids(expression: Expression, species: str, record: Record, *, offline: bool) -> Genes:
    ids = _without_missing(expression.features)
    others = [column for column in expression.other_ids if known_share([i for i in column[:2000] if i]) > 0.3]
    mapping = map_genes(ids, species=species) if others else _map_with_lookup(ids, species, record, offline=offline)
    genes = Genes(list(mapping.symbols), list(mapping.status), [""] * len(ids))
    record.id_type = mapping.id_type
    if others and "entrez" in mapping.status and _unresolved_share(mapping) > 0.5:
        # These are probe numbers, of which some hit Entrez ids by chance.
        genes = Genes(list(ids), ["unknown"] * len(ids), genes.reasons)
    for column in others:
        _fill_unresolved(genes, column, species)
    for note in mapping.notes if not others else [_mapping_note(genes, "the table's columns of ids")]:
        record.note(note)
    for position, status in enumerate(genes.status):
        if status in _UNRESOLVED and any("///" in column[position] for column in (ids, *others)):
            genes.reasons[position] = _SEVERAL
    return genes


def _mapping_note(genes: Genes, origin: str) -> str:
    kept = Counter(status in _UNRESOLVED for status, why in zip(genes.status, genes.reasons, strict=True) if not why)
    return (
        f"Ids mapped to current symbols through {origin}: {kept[False]:,}. Unknown, kept as they are: {kept[True]:,}."
    )


def _from_platform(expression: Expression, platform: Platform, species: str, record: Record) -> Genes:
    probes = platform.look_up(expression, record)
    names = [probe.symbols[0] if probe and probe.symbols else "" for probe in probes]
    # An Entrez id outlasts the symbols of an old annotation, so it is asked first.
    entrez = [f"GeneID:{probe.entrez[0]}" if probe and probe.entrez else "" for probe in probes]
    genes = Genes(
        [name or feature for name, feature in zip(names, expression.features, strict=True)],
        ["unknown"] * len(probes),
        [""] * len(probes),
    )
    for column in (entrez, names):
        _fill_unresolved(genes, column, species)
    for position, probe in enumerate(probes):
        if probe and max(len(probe.symbols), len(probe.entrez)) != 1:
            genes.reasons[position] = _SEVERAL if probe.symbols or probe.entrez else "the platform gives it no gene"
    record.id_type = "probe"
    record.note(_mapping_note(genes, platform.name))
    # The platform's word is as good for one probe as for another, whichever name it used.
    genes.status = [status if status in _UNRESOLVED else "approved" for status in genes.status]
    return genes


def identify(
    expression: Expression, platform: Platform | None, species: str, record: Record, *, offline: bool
) -> Genes:
    """Name the gene of each feature."""
    if platform:
        return _from_platform(expression, platform, species, record)
    genes = _from_own_ids(expression, species, record, offline=offline)
    if sum(status in _UNRESOLVED for status in genes.status) > len(genes.status) / 2:
        if expression.array:
            remedy = (
                f"Give the platform with {option('platform', expression.array)} (downloads it) or "
                f"{option('platform', 'FILE')}."
            )
        else:
            remedy = (
                f"If they are probes, give {option('platform')} with a GPL id, "
                "a GEO platform table or a probe-to-gene table."
            )
        record.warn(
            f"Most ids of {expression.name} are not known genes, so they match only a network and gene sets "
            f"that use the same ids, and not KEGG or STRING. {remedy}"
        )
    return genes


def _silent_rows(block: np.ndarray) -> np.ndarray:
    """Mark a gene's rows that measure nothing while another does. They would pull its mean down, and its spread."""
    counts = np.sum(~np.isnan(block), axis=0)
    zeros = np.sum(block == 0, axis=0) / np.maximum(counts, 1)
    is_constant = (counts > 2) & (np.fmax.reduce(block, axis=0) == np.fmin.reduce(block, axis=0))
    is_expressed = np.any(np.fmin.reduce(block, axis=0) > 1)
    return (zeros == 1) | is_constant | ((zeros >= _NEARLY_ALL) & is_expressed)


def _group(features: list[str], genes: Genes, values: np.ndarray, record: Record) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for position, (feature, symbol) in enumerate(zip(features, genes.symbols, strict=True)):
        if is_missing(symbol):
            record.exclude("gene", [f"number {position + 1}"], "has no id")
        elif feature.upper().endswith("_PAR_Y"):
            record.exclude("gene", [feature], "the Y copy of a pseudoautosomal gene")
        elif genes.reasons[position]:
            record.exclude("gene", [feature], genes.reasons[position])
        else:
            groups.setdefault(symbol, []).append(position)
    # Each rule marks the rows that yield to a gene's other rows, if it leaves any.
    rules: dict[str, Callable[[list[int]], Iterable[bool]]] = {
        "has no values; its gene has other rows": lambda rows: np.isnan(values[:, rows]).all(axis=0),
        "an alias of a gene that has its own row": lambda rows: (genes.status[row] == "alias" for row in rows),
        "zero or constant; its gene has other rows": lambda rows: _silent_rows(values[:, rows]),
    }
    for rows in (rows for rows in groups.values() if len(rows) > 1):
        for reason, rule in rules.items():
            if len(yielding := list(compress(rows, rule(rows)))) < len(rows):
                record.exclude("gene", [features[row] for row in yielding], reason)
                rows[:] = sorted(set(rows) - set(yielding))
        record.exclude("gene", [features[row] for row in rows[1:]], "averaged with the other rows of its gene")
    return groups


def _average(block: np.ndarray) -> np.ndarray:
    """The mean of a gene's rows. Where one is missing, the others' departures from their own levels stand in."""
    present = ~np.isnan(block)
    if present.all():
        return block.mean(axis=1)
    levels = np.nansum(block, axis=0) / np.maximum(present.sum(axis=0), 1)
    counts = present.sum(axis=1)
    departures = np.nansum(block - levels, axis=1) / np.where(counts > 0, counts, np.nan)
    return levels.mean() + departures


def _warn_of_copies(matrix: np.ndarray, samples: list[str], record: Record) -> None:
    first: dict[bytes, str] = {}
    profiles = zip(samples, matrix[:, :: matrix.shape[1] // _GENES_COMPARED + 1], strict=True)
    telling = ((name, row) for name, row in profiles if len(np.unique(row)) >= _FEWEST_VALUES)
    if pairs := [
        f"{twin} and {name}" for name, row in telling if (twin := first.setdefault(row.tobytes(), name)) != name
    ]:
        record.warn(
            f"Pairs of samples with the very same expression: {len(pairs):,} ({listing(pairs)}). One profile may have "
            "been copied onto another patient: check the file, and keep each profile once."
        )


def collapse(
    expression: Expression, samples: list[int], genes: Genes, record: Record
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the matrix of the chosen samples with one column for each gene, and its `var`."""
    values, features = expression.values, expression.features
    groups = _group(features, genes, values, record)
    if not groups:
        raise InputError(
            f"No gene is left of {expression.name}: {'; '.join(record.left_out())}. Check {option('platform')}."
        )
    groups = dict(sorted(groups.items(), key=lambda group: group[1][0]))
    for members in groups.values():
        if len(members) > 1:
            values[:, members[0]] = _average(values[:, members])
    matrix = compact(values, samples, [members[0] for members in groups.values()])
    if missing := count_where(matrix, np.isnan):
        record.note(f"Missing expression values: {missing:,} ({missing / matrix.size:.1%}).")
    _warn_of_copies(matrix, [expression.samples[position] for position in samples], record)
    original = [";".join(dict.fromkeys(features[position] for position in members)) for members in groups.values()]
    return matrix, pd.DataFrame({"original_id": original}, index=pd.Index(list(groups), dtype=object), dtype=object)
