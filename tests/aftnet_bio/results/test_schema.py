"""What the steps store is what _results/schema.py says.

A trip through an .h5ad takes seconds, so tl/test_interface.py and tl/test_same_answer.py check the schema after theirs.
"""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np
import pytest

import aftnet_bio as aft
from aftnet_bio._results.schema import Prediction, Results
from tests.support import cohorts

# An h5ad file gives back NumPy's numbers, and arrays for lists.
STORED_AS = {int: Integral, float: Real, bool: (bool, np.bool_), list: (list, np.ndarray), dict: Mapping}
STORED_AS[Sequence] = STORED_AS[list]


def faults(value, kind, path="uns"):
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if kind is Any:
        return []
    if origin in (Union, UnionType):
        return min((faults(value, option, path) for option in arguments), key=len)
    if origin is Literal:
        return [] if value in arguments else [f"{path} is {value!r}"]
    if not isinstance(value, Mapping if is_typeddict(kind) else STORED_AS.get(origin, origin)):
        return [f"{path} is a {type(value).__name__}"]
    if is_typeddict(kind):
        fields = get_type_hints(kind)
        found = [f"{path}.{name} is missing" for name in sorted(kind.__required_keys__ - set(value))]
        found += [f"{path}.{name} is not declared" for name in value if name not in fields]
        parts = [(name, value[name], fields[name]) for name in value if name in fields]
    elif origin in (dict, list, Sequence):
        items = value.items() if origin is dict else enumerate(value)
        found, parts = [], [(name, item, arguments[-1]) for name, item in items]
    else:
        return []
    return found + [fault for name, item, its_kind in parts for fault in faults(item, its_kind, f"{path}.{name}")]


def test_every_step_stores_what_the_schema_declares(analysed):
    assert {"tests", "validation", "stability", "enrichment"} <= set(analysed.uns["aftnet"])
    assert faults(analysed.uns["aftnet"], Results) == []


@pytest.mark.parametrize("kind", ["single", "several"])
def test_so_do_the_panel_the_activity_and_the_comparison(kind, request):
    adata = request.getfixturevalue(kind)
    assert {"panel", "activity", "comparison"} <= set(adata.uns["aftnet"])
    assert faults(adata.uns["aftnet"], Results) == []


def test_a_run_stores_what_the_schema_declares(without_figures, tmp_path):
    folder = cohorts.write(cohorts.cohort(), tmp_path / "train")
    test = cohorts.write(cohorts.cohort(seed=1, prefix="T"), tmp_path / "test")
    cohorts.aftnet("run", folder, *cohorts.knowledge(folder), "--test", test, "--quick", "--out", tmp_path / "out")
    assert faults(aft.read_results(tmp_path / "out").uns["aftnet"], Results) == []


def test_a_prediction_stores_what_the_schema_declares(analysed):
    new = cohorts.cohort(seed=2, prefix="N")
    aft.tl.predict(new, analysed)
    assert faults(new.uns["aftnet"]["prediction"], Prediction) == []


def test_departures_are_found(analysed):
    stored = analysed.uns["aftnet"]
    del stored["fingerprint"]
    stored["validation"] |= {"surprise": 1, "c_index": "high"}
    stored["tests"]["0"]["notes"] = [None]
    assert set(faults(stored, Results)) == {
        "uns.fingerprint is missing",
        "uns.validation.surprise is not declared",
        "uns.validation.c_index is a str",
        "uns.tests.0.notes.0 is a NoneType",
    }
