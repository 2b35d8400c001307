"""R's matrices and data frames, and Bioconductor's containers of them, as tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
from scipy import sparse

from data_adapters._clinical.survival.legend import legend_in
from data_adapters._clinical.survival.status_words import state_of
from data_adapters._clinical.survival.vocabulary import parse_name
from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.names import listing, names_gene
from data_adapters._files.numbers import is_missing
from data_adapters._files.record import Record
from data_adapters._files.typed import Labelled, cell_text
from data_adapters._formats.r.objects import Value

_MAX_DEPTH = 3
_MAX_TABLES = 100
_SECONDS_PER_DAY = 86_400

_PER_DAY = {"secs": _SECONDS_PER_DAY, "mins": 1440, "hours": 24}
_RIGHT_CENSORED = ("right", "counting", "mright", "mcounting")
# The values and the samples in the lists of limma and edgeR.
_LISTS = {
    "EList": ("E", "targets"),
    "EListRaw": ("E", "targets"),
    "MAList": ("M", "targets"),
    "DGEList": ("counts", "samples"),
}

_Names = Sequence[str | None]
# A table's label, its content, and what the format says that it holds.
_Found = tuple[str, pd.DataFrame, str]


def _local_days(seconds: np.ndarray, zone: _Names) -> np.ndarray:
    """The calendar day of each moment, in days since 1970."""
    if not zone or zone[0] not in available_timezones():
        # The zone was that of the writer's computer. Dates are its midnights, which lie nearest to ours.
        return np.round(seconds / _SECONDS_PER_DAY)
    local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone[0]).tz_localize(None)
    return local.to_numpy().astype("datetime64[D]").astype(np.int64)


def _value_labels(value: Value) -> dict[Any, str]:
    """Those of haven or of foreign, or else the status codes that the column's own label explains."""
    codes = value.slot("labels" if "labels" in value.attributes else "value.labels")
    legend = legend_in("".join(filter(None, value.slot("label").texts())))
    explained = {float(code): words for code, words in legend.items() if code.isdecimal() and state_of(words)}
    names = map(cell_text, codes.slot("names").texts())
    return dict(zip(codes.texts() or codes.numbers(), names, strict=True)) or explained


def _labelled(value: Value, labels: dict[Any, str]) -> pd.Series:
    """A column without the codes that it declares missing. Mostly labelled codes are categories."""
    cells, absent = (pd.Series(part.texts() or part.numbers()) for part in (value, value.slot("na_values")))
    missing = cells.isin([*absent, *(code for code, label in labels.items() if label.strip("-") and is_missing(label))])
    if len(bounds := value.slot("na_range").numbers()):
        missing |= cells.between(*bounds)
    present = sorted((cells := cells.mask(missing)).dropna().unique())
    if 2 * sum(code in labels for code in present) < len(present):
        return cells
    levels = [Labelled(cell_text(code), labels[code]) if code in labels else cell_text(code) for code in present]
    return pd.Series(pd.Categorical.from_codes(pd.Index(present).get_indexer(cells), pd.Index(levels, dtype=object)))


def _vector(value: Value) -> pd.Series:
    labels = _value_labels(value)
    if "factor" not in value.classes and (labels or {"na_values", "na_range"} & value.attributes.keys()):
        return _labelled(value, labels)
    if value.type == "STR":
        return pd.Series(value.texts(), dtype=object)
    if "integer64" in value.classes:
        return pd.Series(pd.arrays.IntegerArray(bits := value.raw_bits(), bits == np.iinfo(np.int64).min))
    numbers = pd.Series(value.numbers())
    if "factor" in value.classes:
        levels = pd.Series(value.slot("levels").texts(), dtype=object)
        dtype = pd.CategoricalDtype(levels.dropna().unique(), "ordered" in value.classes)
        return levels.astype(dtype).reindex(numbers - 1).reset_index(drop=True)
    if {"Date", "POSIXct"} & set(value.classes):
        counted = np.nan_to_num(numbers).clip(-9e9, 9e9)
        days = counted // 1 if "Date" in value.classes else _local_days(counted, value.slot("tzone").texts())
        return pd.Series(days.astype("datetime64[D]").astype(str), dtype=object).where(np.isfinite(numbers))
    if "difftime" in value.classes:
        unit = "".join(filter(None, value.slot("units").texts()))[:10]
        lengths = numbers / _PER_DAY.get(unit, 1)
        return lengths.map(lambda n: f"{cell_text(n)} {'days' if unit in _PER_DAY else unit}", na_action="ignore")
    return (numbers != 0).astype("boolean").mask(numbers.isna()) if value.type == "LGL" else numbers


def _is_sparse(value: Value) -> bool:
    return "dgCMatrix" in value.classes


def _is_matrix(value: Value) -> bool:
    return _is_sparse(value) or (len(value.slot("dim").numbers()) == 2 and value.is_vector)


def _is_frame(value: Value) -> bool:
    return "data.frame" in value.classes or {"listData", "nrows"} <= value.attributes.keys()


def _dimnames(matrix: Value) -> list[_Names]:
    axes = matrix.slot("Dimnames" if _is_sparse(matrix) else "dimnames").members()
    return [names.texts() for _, names in axes] or [[], []]


def _matrix(matrix: Value, names: _Names) -> pd.DataFrame:
    shape = tuple(map(int, matrix.slot("Dim" if _is_sparse(matrix) else "dim").numbers()))
    limits.check_cells(max(shape[0], 1), shape[1], matrix.file)
    if _is_sparse(matrix):
        rows, starts = (matrix.slot(name).numbers().astype(np.int64) for name in "ip")
        stored = sparse.csc_array((matrix.slot("x").numbers(), rows, starts), shape=shape)
        stored.check_format(full_check=True)
        cells = stored.toarray()
    else:
        cells = _vector(matrix).to_numpy().reshape(shape, order="F")
    return pd.DataFrame(cells, columns=list(map(cell_text, names)))


def _side_by_side(parts: list[pd.Series | pd.DataFrame]) -> pd.DataFrame:
    if len(set(map(len, parts))) > 1:
        raise ValueError("the columns of a table differ in length")
    return pd.concat(parts, axis=1) if parts else pd.DataFrame()


def _with_plain_outcome(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Make a table's one Surv column its outcome, unless other columns name an endpoint or take these names."""
    end = f"{name}.stop" if f"{name}.stop" in frame else f"{name}.time"
    plain = {"time": frame[end], "event": frame[f"{name}.status"]}
    is_named = any((meaning := parse_name(column)) and meaning.endpoint for column in frame)
    if is_named or not all(frame.get(key, cells).equals(cells) for key, cells in plain.items()):
        return frame
    return _side_by_side([frame, *(cells.rename(key) for key, cells in plain.items() if key not in frame)])


def _frame(frame: Value, record: Record) -> pd.DataFrame:
    members = (frame if frame.type == "VEC" else frame.slot("listData")).members()
    limits.check_text_cells(sum(value.folded_length for _, value in members), frame.file)
    parts, skipped, outcomes = [], [], []
    for name, value in members:
        # The status of other Surv objects says on which side a time is censored.
        is_outcome = "Surv" in value.classes and value.slot("type").texts()[0] in _RIGHT_CENSORED
        if _is_matrix(value) and (inner := _dimnames(value)[1]) and is_outcome == ("Surv" in value.classes):
            parts.append(_matrix(value, [f"{name}.{part}" for part in inner]))
            outcomes += [name] * is_outcome
        elif value.is_vector and np.prod(value.slot("dim").numbers()[1:]) == 1:
            parts.append(_vector(value).rename(name.strip()))
        else:
            skipped.append(name)
    if skipped:
        record.note(f"Columns in {frame.file} that hold lists or other objects, and were not read: {listing(skipped)}.")
    table = _side_by_side(parts)
    return _with_plain_outcome(table, outcomes[0]) if len(outcomes) == 1 else table


def _row_names(frame: Value) -> _Names:
    """Whole numbers are names too, but for R's automatic ones, which it stores as a missing value and a count."""
    names = frame.slot("row.names")
    if len(numbers := names.numbers()) and not np.isnan(numbers[0]):
        return list(map(cell_text, numbers.tolist()))
    return names.texts() or frame.slot("rownames").texts()


def _named(table: pd.DataFrame, row_names: _Names, corner: str = "") -> pd.DataFrame:
    if not row_names or table.columns.empty:
        return table
    return _side_by_side([pd.Series(row_names, name=corner, dtype=object), table])


def _experiment(
    label: str, assays: list[tuple[str, Value]], samples: Value, features: Value, feature_names: _Names, record: Record
) -> Iterator[_Found]:
    """The first assay, as R's `assay()` gives it, and what is known of its samples."""
    if not assays or not (_is_matrix(assays[0][1]) or _is_frame(assays[0][1])):
        raise InputError(
            f"{samples.file} holds no matrix of values, or one that is stored in another file. "
            "In R, save as.matrix(assay(x)) and as.data.frame(colData(x))."
        )
    name, assay = assays[0]
    if others := [other for other, _ in assays[1:]]:
        record.note(f"The assay {name!r} of {assay.file} was read. Not used: {listing(others)}.")
    if _is_frame(assay):
        rows, values = _row_names(assay), _frame(assay, record)
    else:
        rows, names = _dimnames(assay)
        if not (names := samples.slot("rownames").texts() or names or _row_names(samples)):
            raise _unnamed(assay.file)
        values = _matrix(assay, names)
    if not (rows := feature_names or rows or _row_names(features)):
        raise _unnamed(assay.file)
    described, ids = _frame(samples, record), _frame(features, record)
    ids, is_array = ids[list(filter(names_gene, ids))], name == "exprs"
    whole = values if is_array or ids.empty else _side_by_side([ids, values])
    yield f"{label} {name or 'assay'}", _named(whole, rows, "feature_id"), "values"
    if not described.empty:
        yield f"{label} samples", _named(described, list(values), "sample"), "samples"
    if is_array and not ids.empty:
        yield f"{label} probes", _named(ids, rows, "ID"), "probes"


def _unnamed(file: str) -> InputError:
    return InputError(f"The matrix in {file} lacks row or column names. In R, set its dimnames and save it again.")


def _summarized_experiment(label: str, value: Value, record: Record) -> Iterator[_Found]:
    assays = value.slot("assays", "data")
    if assays.type == "NILVALUE":  # until Bioconductor 3.10, a reference class
        fields = dict(value.slot("assays", ".xData").members())
        assays = fields.get(".->data", fields.get("data", assays))
    ranges = value.slot("rowRanges")
    names = value.slot("NAMES").texts() or ranges.slot("ranges", "NAMES").texts()
    names = names or ranges.slot("partitioning", "NAMES").texts()
    features = (value if ranges.type == "NILVALUE" else ranges).slot("elementMetadata")
    return _experiment(label, assays.slot("listData").members(), value.slot("colData"), features, names, record)


def _expression_set(label: str, value: Value, record: Record) -> Iterator[_Found]:
    assays = sorted(value.slot("assayData").members(), key=lambda assay: assay[0] != "exprs")
    return _experiment(label, assays, value.slot("phenoData", "data"), value.slot("featureData", "data"), [], record)


def _tables_in(label: str, value: Value, depth: int, record: Record) -> Iterator[_Found]:
    if {"assayData", "phenoData"} <= value.attributes.keys():
        yield from _expression_set(label, value, record)
    elif {"assays", "colData"} <= value.attributes.keys():
        yield from _summarized_experiment(label, value, record)
    elif value.classes and value.classes[0] in _LISTS:
        (assay, samples), parts = _LISTS[value.classes[0]], defaultdict(lambda: value.slot(""), value.members())
        yield from _experiment(label, [(assay, parts[assay])], parts[samples], parts["genes"], [], record)
    elif _is_frame(value):
        yield label, _named(_frame(value, record), _row_names(value)), ""
    elif _is_matrix(value) and "assign" not in value.attributes:  # as a design matrix has
        rows, names = _dimnames(value)
        if names:
            yield label, _named(_matrix(value, names), rows), ""
        elif depth == 0:
            raise _unnamed(value.file)
    elif (
        value.type in ("VEC", "LIST") and depth < _MAX_DEPTH and not (value.classes and "call" in dict(value.members()))
    ):
        # A fitted model, known by its call, keeps copies of the data.
        for name, member in value.members():
            yield from _tables_in(f"{label} {name}", member, depth + 1, record)


def find_tables(value: Value, record: Record) -> list[_Found]:
    """The tables in an object, or among the members of a list or workspace."""
    tables = []
    for label, table, role in _tables_in("", value, 0, record):
        tables.append((" ".join(label.split()), table, role))
        limits.check_cells(1, sum(found[1].size for found in tables), value.file)
        limits.check(len(tables), _MAX_TABLES, "tables", value.file)
    if not tables:
        raise InputError(
            f"{value.file} holds no named matrix, data frame, ExpressionSet or SummarizedExperiment"
            f"{f', but a {value.classes[0]}' if value.classes else ''}. "
            "In R, save the tables with saveRDS or write.csv."
        )
    return tables
