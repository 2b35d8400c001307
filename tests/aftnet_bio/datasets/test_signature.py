import numpy as np
import pytest

import aftnet_bio as aft
from aftnet_bio._report.folder.files import write_table
from aftnet_bio._report.folder.tables import run_tables


def read(tmp_path, text):
    (tmp_path / "signature.txt").write_text(text, encoding="utf-8")
    return aft.datasets.signature(tmp_path / "signature.txt").to_dict()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gene\tweight\nHER2\t0.5\nESR1\t-2\n", [0.5, -2]),
        ("Symbol;Coef\nERBB2;0,5\nESR1;-2\n", [0.5, -2]),
        ("ERBB2\t0.5\nESR1\t-2\n", [0.5, -2]),
        ("gene,HR\nERBB2,2\nESR1,0.25\n", np.log([2, 0.25])),
        ("gene,time ratio\nERBB2,0.5\nESR1,4\n", np.log([2, 0.25])),
        ("gene,direction\nERBB2,risk\nESR1,Protective\n", [1, -1]),
        ("gene,prognosis\nERBB2,high-risk\nESR1,low risk\n", [1, -1]),
        ("gene,sign\nERBB2,+1\nESR1,−1\n", [1, -1]),
        ("gene,direction\nERBB2,1.0\nESR1,-1.0\n", [1, -1]),
        ("gene,weight,direction\nERBB2,0.5,up\nESR1,2,down\n", [0.5, -2]),
        ("gene,weight,direction\nERBB2,1,1\nESR1,-1,-1\n", [1, -1]),
    ],
)
def test_positive_is_risk_however_it_was_written(tmp_path, text, expected):
    assert read(tmp_path, text) == pytest.approx(dict(zip(["ERBB2", "ESR1"], expected, strict=True)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gene\nERBB2\nESR1\n", "not which way they act"),
        ("gene,HR\nERBB2,0.7\nESR1,-1.4\n", "ratio of 0 or less"),
        ("gene,direction\nERBB2,risk\nESR1,perhaps\n", "direction 'perhaps'"),
        ("gene,weight\nERBB2,1\nHER2,2\n", "several rows for ERBB2"),
        ("gene,weight\nERBB2,1\nESR1,\n", "no weight for ESR1"),
    ],
)
def test_unclear_signatures_are_refused(tmp_path, text, message):
    with pytest.raises(aft.InputError, match=message):
        read(tmp_path, text)


def test_every_file_of_a_run_is_read_the_right_way_up(single, tmp_path):
    tables = run_tables(single, "aftnet")
    for name in ("genes", "coefficients", "screened", "panel"):
        write_table(tables[name], tmp_path / f"{name}.tsv")
    (tmp_path / "model.json").write_text(single.uns["aftnet"]["model"])
    for path in tmp_path.iterdir():
        weights = aft.datasets.signature(path)
        assert weights.filter(single.var_names[:12]).sum() < 0 < weights.filter(single.var_names[12:24]).sum(), path
