"""Binary tables. The R files were written by R and Bioconductor themselves, with the scripts in r_files."""

import gzip
import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from data_adapters import InputError, read, read_survival
from data_adapters._files import limits
from tests.data_adapters import samples as made
from tests.data_adapters.files.test_properties import check_cohort, corrupted
from tests.data_adapters.samples import SAMPLES, TIMES, assert_has_outcome, assert_is_clean, write

FILES = Path(__file__).parent / "r_files"


def named(pattern):
    return pytest.mark.parametrize("path", sorted(FILES.glob(pattern)), ids=lambda path: path.name)


@named("matrix*")
def test_a_matrix_in_any_form_and_under_any_name(tmp_path, path):
    adata = read(shutil.copy(path, tmp_path / "download"), clinical=FILES / "clinical.rds")
    assert_is_clean(adata, list(adata.obs_names))


@named("both*")
def test_a_whole_cohort_and_no_code_is_run(tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    adata = read(path)
    assert_is_clean(adata)
    assert adata.obs["stage"].tolist()[:2] == ["II", "I"]
    assert_has_outcome(read_survival(path))
    assert_is_clean(read(path, clinical=made.clinical()))
    assert not list(tmp_path.iterdir())


def test_the_types_of_a_data_frame():
    table = read_survival(FILES / "clinical.rds")
    assert table["site"].tolist()[:2] == ["Zürich", "Łódź"]
    assert (table["rank"].tolist(), table["code"].tolist()) == (list(range(12, 0, -1)), list(range(101, 113)))
    assert table["stage"].isna().sum() == 4
    for options in ({"dates": "surgery,seen"}, {"time": "span"}, {"time": "surv.time"}):
        assert_has_outcome(read_survival(FILES / "clinical.rds", event="surv.status", **options))


@named("labels*")
def test_labels_give_the_status_and_levels_keep_their_order(path):
    assert_has_outcome(table := read_survival(path))
    assert (list(table["risk"].cat.categories), table["risk"].cat.ordered) == (["low", "mid", "high"], True)


def test_a_parquet_data_set_of_parts_with_other_kinds_of_text(tmp_path):
    columns = {"sample": pa.array(SAMPLES, pa.string_view()), "hash": pa.array([b"ab"] * 12, pa.binary(2))}
    table = pa.table(columns | {"os_days": TIMES, "os_status": made.EVENTS})
    for number in range(2):
        parquet.write_table(table.slice(6 * number, 6), tmp_path / f"part-{number}.parquet")
    assert_has_outcome(read_survival(tmp_path))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("unnamed.rds", "set its dimnames"),
        ("model.rds", "holds no named matrix.* lm"),
        ("two_matrices.RData", r"\(x\).*\(y\).*choose with sheet="),
        ("promise.RData", "object that cannot be read.*save only the matrix"),
        ("folded.rds", "more than the limit"),
    ],
)
def test_what_is_no_cohort_gets_a_remedy(name, message):
    with pytest.raises(InputError, match=message):
        read(FILES / name, survival=False)


def test_in_a_folder_saved_objects_only_stand_in_for_missing_tables(tmp_path):
    for name in ("matrix.rds", "clinical.rds"):
        shutil.copy(FILES / name, tmp_path)
    assert_is_clean(read(tmp_path))
    write(tmp_path / "clinical.tsv", made.clinical(os_days=np.array(TIMES) + 1, os_status=made.EVENTS))
    assert read(tmp_path).obs["time"].tolist() == [time + 1 for time in TIMES]
    shutil.copy(FILES / "model.rds", made.write_cohort(tmp_path))
    assert not made.said(read(tmp_path), "warnings")


@pytest.mark.parametrize("compression", ["snappy", "zstd", None])
@pytest.mark.parametrize(
    "table",
    [
        made.expression(),
        made.expression().rename_axis(None).astype("float32"),
        made.expression().reset_index().astype({"gene": "category"}),
        made.expression().T.rename_axis("sample"),
    ],
)
def test_parquet(tmp_path, table, compression):
    outcomes = made.clinical(
        os_time=pd.to_timedelta(TIMES, "D"), dead=np.array(made.EVENTS, bool), lists=[[1]] * 12, note='a\t"b"\nc'
    )
    write(tmp_path / "expression.parquet", table.to_parquet(compression=compression, row_group_size=5))
    write(tmp_path / "clinical.parquet", outcomes.to_parquet())
    adata = read(tmp_path)
    stored = made.VALUES.astype(table.dtypes.iloc[-1])
    assert (list(adata.obs_names), list(adata.var_names), adata.X.tolist()) == (SAMPLES, made.GENES, stored.tolist())
    assert_has_outcome(adata.obs)
    assert (adata.uns["cohort"]["time_unit"], adata.obs["note"].iloc[0]) == ("days", 'a\t"b"\nc')


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("MAX_MATRIX_CELLS", 90, "limit of"), ("MAX_DECOMPRESSED_BYTES", 500, "limit of 500 bytes")],
)
@pytest.mark.parametrize(
    "content", [(FILES / "matrix.rds").read_bytes(), made.expression().to_parquet()], ids=["R", "Parquet"]
)
def test_the_usual_limits(tmp_path, monkeypatch, content, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "table", content), survival=False)


def test_a_long_level_is_counted_in_every_cell(tmp_path):
    levels = pa.DictionaryArray.from_arrays(np.zeros(10**5, dtype=np.int32), ["x" * 10**6])
    parquet.write_table(pa.table({"gene": levels}), buffer := io.BytesIO(), write_statistics=False)
    with pytest.raises(InputError, match=r"The text in .* limit"):
        read(write(tmp_path / "levels.parquet", buffer.getvalue()), survival=False)


CONTENTS = [
    *(gzip.decompress((FILES / name).read_bytes()) for name in ("both_frame.rds", "both_ranged.rds", "clinical.rds")),
    *(gzip.decompress((FILES / name).read_bytes()) for name in ("matrix_sparse.rds", "both_expression_set.rds")),
    (FILES / "matrix_text.rds").read_bytes(),
    made.clinical().join(made.expression().T).to_parquet(compression=None),
]


@pytest.mark.parametrize("content", CONTENTS, ids=range(len(CONTENTS)))
@given(data=st.data())
def test_damaged_bytes_give_a_cohort_or_an_input_error(tmp_path_factory, content, data):
    position = data.draw(st.integers(0, len(content) - 1))
    changed = st.binary(min_size=1, max_size=1).map(lambda byte: content[:position] + byte + content[position + 1 :])
    damaged = data.draw(changed | corrupted(content) | st.just(content[:position]))
    check_cohort(write(tmp_path_factory.getbasetemp() / "damaged", damaged), survival=False)
