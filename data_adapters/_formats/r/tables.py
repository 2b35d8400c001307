"""R's matrices and data frames, and Bioconductor's containers of them, as tables."""

from collections.abc import Iterator, Sequence
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.arrow_text import TypedTable, in_batches
from data_adapters._files.names import listing, names_gene
from data_adapters._files.record import Record
from data_adapters._formats.r.objects import Value

_MAX_DEPTH = 3
_MAX_TABLES = 100
_SECONDS_PER_DAY = 86_400

_Columns = list[tuple[str, pa.Array]]
_Names = Sequence[str | None]


def _local_days(seconds: np.ndarray, zone: _Names) -> np.ndarray:
    """The calendar day of each moment, in days since 1970."""
    if not zone or zone[0] not in available_timezones():
        # The zone was that of the writer's computer. Dates are its midnights, which lie nearest to ours.
        return np.round(seconds / _SECONDS_PER_DAY)
    local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone[0]).tz_localize(None)
    return local.to_numpy().astype("datetime64[D]").astype(np.int64)


def _vector(value: Value) -> pa.Array:
    """A column as R would print it: a factor by its levels, a date as a date, a length of time with its unit."""
    if value.type == "STR":
        return pa.array(value.texts(), pa.string())
    if "integer64" in value.classes:
        return pa.array(bits := value.raw_bits(), mask=bits == np.iinfo(np.int64).min)
    numbers = value.numbers()
    missing = ~np.isfinite(numbers)
    if "factor" in value.classes:
        codes = pa.array(np.where(missing, 1, numbers).astype(np.int32) - 1, mask=missing)
        return pa.DictionaryArray.from_arrays(codes, pa.array(value.slot("levels").texts(), pa.string()))
    if {"Date", "POSIXct"} & set(value.classes):
        counted = np.where(missing, 0, numbers).clip(-9e9, 9e9)
        days = counted // 1 if "Date" in value.classes else _local_days(counted, value.slot("tzone").texts())
        return pa.array(days.astype("datetime64[D]").astype(str), mask=missing)
    if "difftime" in value.classes:
        unit = "".join(filter(None, value.slot("units").texts()))[:10]
        return pa.array([f"{number} {unit}" for number in numbers.tolist()], pa.string(), mask=missing)
    return pa.array(numbers != 0, mask=missing) if value.type == "LGL" else pa.array(numbers, from_pandas=True)


def _is_sparse(value: Value) -> bool:
    return "dgCMatrix" in value.classes


def _is_matrix(value: Value) -> bool:
    return _is_sparse(value) or (len(value.slot("dim")) == 2 and value.is_vector)


def _is_frame(value: Value) -> bool:
    return "data.frame" in value.classes or {"listData", "nrows"} <= value.attributes.keys()


def _dimnames(matrix: Value) -> list[_Names]:
    return [names.texts() for _, names in matrix.slot("Dimnames" if _is_sparse(matrix) else "dimnames").members()] or [
        [],
        [],
    ]


def _matrix_columns(matrix: Value, names: _Names) -> _Columns:
    n_rows, n_columns = map(int, matrix.slot("Dim" if _is_sparse(matrix) else "dim").numbers())
    limits.check_cells(max(n_rows, 1), n_columns, matrix.file)
    if _is_sparse(matrix):
        rows, starts = (matrix.slot(name).numbers().astype(np.int64) for name in "ip")
        stored = sparse.csc_array((matrix.slot("x").numbers(), rows, starts), shape=(n_rows, n_columns))
        stored.check_format(full_check=True)
        cells = pa.array(stored.toarray(order="F").ravel(order="F"), from_pandas=True)
    else:
        cells = _vector(matrix)
    if len(cells) != n_rows * n_columns or len(names) != n_columns:
        raise ValueError("a matrix does not have its stated size")
    return [(name or "", cells.slice(j * n_rows, n_rows)) for j, name in enumerate(names)]


def _frame_columns(frame: Value, record: Record) -> _Columns:
    columns, skipped = [], []
    for name, value in (frame if frame.type == "VEC" else frame.slot("listData")).members():
        if _is_matrix(value) and (inner := _dimnames(value)[1]):  # a Surv object, for one
            columns += [(f"{name}.{part}", column) for part, column in _matrix_columns(value, inner)]
        elif value.is_vector and np.prod(value.slot("dim").numbers()[1:]) == 1:
            columns.append((name, _vector(value)))
        else:
            skipped.append(name)
    if skipped:
        record.note(f"Columns in {frame.file} that hold lists or other objects, and were not read: {listing(skipped)}.")
    return columns


def _row_names(frame: Value) -> _Names:
    """Numbers are no names: R keeps them when rows are removed."""
    return frame.slot("row.names").texts() or frame.slot("rownames").texts()


def _table(label: str, row_names: _Names, columns: _Columns, corner: str = "") -> TypedTable:
    columns = [(corner, pa.array(row_names, pa.string())), *columns] if row_names else columns
    if len({len(column) for _, column in columns}) > 1:
        raise ValueError("the columns of a table differ in length")
    arrays = [column for _, column in columns]
    return TypedTable(label, [name for name, _ in columns], in_batches(arrays) if arrays else [])


def _experiment(
    label: str, assays: list[tuple[str, Value]], samples: Value, features: Value, feature_names: _Names, record: Record
) -> Iterator[TypedTable]:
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
        rows, columns = _row_names(assay), _frame_columns(assay, record)
    else:
        rows, names = _dimnames(assay)
        if not (names := _row_names(samples) or names):
            raise _unnamed(assay.file)
        columns = _matrix_columns(assay, names)
    if not (rows := feature_names or rows or _row_names(features)):
        raise _unnamed(assay.file)
    ids = [(title, column) for title, column in _frame_columns(features, record) if names_gene(title)]
    is_array = name == "exprs"
    values = _table(f"{label} {name or 'assay'}", rows, columns if is_array else ids + columns, "feature_id")
    values.role = "values"
    yield values
    if described := _frame_columns(samples, record):
        table = _table(f"{label} samples", [title for title, _ in columns], described, "sample")
        table.role = "samples"
        yield table
    if is_array and ids:
        table = _table(f"{label} probes", rows, ids, "ID")
        table.role = "probes"
        yield table


def _unnamed(file: str) -> InputError:
    return InputError(f"The matrix in {file} lacks row or column names. In R, set its dimnames and save it again.")


def _summarized_experiment(label: str, value: Value, record: Record) -> Iterator[TypedTable]:
    assays = value.slot("assays", "data")
    if assays.type == "NILVALUE":  # until Bioconductor 3.10, a reference class
        fields = dict(value.slot("assays", ".xData").members())
        assays = fields.get(".->data", fields.get("data", assays))
    ranges = value.slot("rowRanges")
    names = value.slot("NAMES").texts() or ranges.slot("ranges", "NAMES").texts()
    names = names or ranges.slot("partitioning", "NAMES").texts()
    features = (value if ranges.type == "NILVALUE" else ranges).slot("elementMetadata")
    return _experiment(label, assays.slot("listData").members(), value.slot("colData"), features, names, record)


def _expression_set(label: str, value: Value, record: Record) -> Iterator[TypedTable]:
    assays = sorted(value.slot("assayData").members(), key=lambda assay: assay[0] != "exprs")
    return _experiment(label, assays, value.slot("phenoData", "data"), value.slot("featureData", "data"), [], record)


def _tables_in(label: str, value: Value, depth: int, record: Record) -> Iterator[TypedTable]:
    if {"assayData", "phenoData"} <= value.attributes.keys():
        yield from _expression_set(label, value, record)
    elif {"assays", "colData"} <= value.attributes.keys():
        yield from _summarized_experiment(label, value, record)
    elif _is_frame(value):
        yield _table(label, _row_names(value), _frame_columns(value, record))
    elif _is_matrix(value):
        rows, names = _dimnames(value)
        if names:
            yield _table(label, rows, _matrix_columns(value, names))
        elif depth == 0:
            raise _unnamed(value.file)
    elif value.type in ("VEC", "LIST") and depth < _MAX_DEPTH:
        for name, member in value.members():
            yield from _tables_in(f"{label} {name}", member, depth + 1, record)


def find_tables(value: Value, record: Record) -> list[TypedTable]:
    """The tables in an object, or among the members of a list or workspace."""
    tables = []
    for table in _tables_in("", value, 0, record):
        table.label = " ".join(table.label.split())
        tables.append(table)
        if len(tables) > _MAX_TABLES:
            raise InputError(f"{value.file} holds more than the limit of {_MAX_TABLES} tables. Save only those needed.")
    if not tables:
        raise InputError(
            f"{value.file} holds no named matrix, data frame, ExpressionSet or SummarizedExperiment"
            f"{f', but a {value.classes[0]}' if value.classes else ''}. "
            "In R, save the tables with saveRDS or write.csv."
        )
    return tables
