"""Clinical columns as people fill them in."""

import numpy as np
import pandas as pd
import pytest

from aftnet_bio._model.covariates import CategoricalCovariate, NumericCovariate
from aftnet_bio._model.factors import read_factor
from data_adapters import InputError

AGES = [str(age) for age in range(40, 80)]


def read(cells, *arguments, dtype="category"):
    names = [f"P{number}" for number in range(len(cells))]
    return read_factor(pd.Series(cells, names, name="column", dtype=dtype), *arguments)


def codes(factor):
    return [notice.code for notice in factor.notices]


@pytest.mark.parametrize(
    ("cell", "value", "code"),
    [
        *((cell, 90, "factor-bound") for cell in (">89", "> 89", "90+", ">=90", "≥ 90", "90 or older", "over 89")),
        ("<18", 17, "factor-bound"),
        *((cell, np.nan, "factor-unknown") for cell in ("unknow", "UNK", "Not recorded", "[not done]", "X", "??")),
        *((cell, np.nan, "factor-unread") for cell in ("sixty", "6O", "50-60", "6 months", "ND")),
        *((cell, np.nan, "factor-missing-code") for cell in ("999", "-99", "-999", "9999", "-9999", "888")),
    ],
)
def test_a_number_stays_one_beside_an_odd_cell_which_is_named(cell, value, code):
    factor = read([*AGES, cell])
    np.testing.assert_array_equal(factor.values, [*range(40, 80), value])
    assert codes(factor) == [code]
    assert cell in factor.notices[0]


def test_decimal_commas_detection_limits_and_units():
    assert read([f"{n},5" for n in range(1, 9)] + ["<0,2"]).values.tolist() == [n + 0.5 for n in range(1, 9)] + [0.2]
    factor = read([f"{age} years" for age in AGES] + ["81y", "82", "6 months"])
    np.testing.assert_array_equal(factor.values, [*range(40, 80), 81, 82, np.nan])
    assert codes(factor) == ["factor-unit", "factor-unread"]


def test_much_text_among_numbers_stops():
    with pytest.raises(InputError, match="'old' "):
        read([*AGES, *["old"] * 20])


@pytest.mark.parametrize(
    "values",
    [
        [*range(40, 80), 99],
        [-1, 0, 1] * 9,
        [*range(-20, 20)],
        [*range(0, 900, 20), 999],
        [0, 1, 2, 3] * 9 + [9],
        [45, 99],
    ],
)
def test_real_values_are_no_codes(values):
    factor = read(values, dtype=float)
    assert (factor.values.tolist(), factor.notices) == (values, ())


def test_nine_beside_grades_is_a_code():
    assert read([1, 2, 3] * 9 + [9, 9], dtype=float).values.isna().sum() == 2


@pytest.mark.parametrize(
    "levels",
    [
        ["0", "1+", "2+", "3+"],
        ["0", "1", "2", "3+"],
        ["<50", ">=50"],
        ["0", "1-3", ">3"],
        ["1", "2", "2a", "3"],
        ["1", "2", "3", "3", "3", "3", "Borderline"],
        ["+", "-"],
        ["ER+", "ER-"],
        ["HR+HER2-", "HR-HER2+", "HR-HER2-"],
        ["X", "Y"],
        ["CA", "NY", "TX"],
        ["TX", "control"],
        ["R", "NR"],
        ["UK", "US"],
        ["AA", "Aa", "aa"],
        ["none", "chemotherapy"],
        ["01", "02", "03", "04", "05", "06", "07"],
    ],
    ids=" ".join,
)
def test_levels_that_look_like_something_else_stay(levels):
    factor = read(levels * 10)
    assert (factor.values.tolist(), factor.notices) == (levels * 10, ())


@pytest.mark.parametrize(
    ("levels", "unknown"),
    [
        (["N0", "N1", "N2b"], "NX"),
        (["pT1a", "pT2"], "pTx"),
        (["G1", "G2", "G3"], "GX"),
        (["I", "II", "IIIA"], "X"),
        (["Stage I", "Stage IV"], "Stage X"),
        (["negative", "positive"], "Nx"),
        (["R0", "R1"], "RX"),
        (["yes", "no"], "-"),
        (["yes", "no"], "Cannot be assessed"),
        (["yes", "no"], "not_reported"),
    ],
)
def test_words_and_codes_for_unknown(levels, unknown):
    factor = read([*levels * 5, unknown])
    assert set(factor.levels) == set(levels)
    assert factor.values.isna().tolist() == [False] * 5 * len(levels) + [True]
    assert codes(factor) == ["factor-unknown"]


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("Male", "male"),
        ("Male", "M"),
        ("Luminal A", "luminal\u00a0 A"),
        ("Luminal A", "Luminal_A"),
        ("Malmö", "Malmo\u0308"),
        ("non-smoker", "Non smoker"),
        ("ER-", "ER−"),
        ("III", "Ⅲ"),
        ("III", "III."),
        ("Stage III", "iii"),
        ("positive", "+"),
    ],
)
def test_spellings_of_one_level(usual, other):
    factor = read([usual, usual, other, "else"])
    assert factor.values.tolist() == [usual, usual, usual, "else"]
    assert codes(factor) == ["factor-spellings"]
    assert factor.level(other) == usual


def test_categories_keep_their_order():
    order = ["low", "middle", "high"]
    assert read(order[::-1], dtype=pd.CategoricalDtype(order, ordered=True)).levels == order


def test_one_new_patient_is_read_in_the_models_terms():
    def encode(covariate, cell):
        return covariate.encode(pd.Series([cell], name="column"))[0].tolist()

    age, nodes = NumericCovariate("age", 60, 10, None), CategoricalCovariate("nodes", ("N0", "N1"))
    assert [encode(age, cell) for cell in (">89", "not recorded", 999, 99, "70")] == [[3], [0], [0], [3.9], [1]]
    assert [encode(nodes, cell) for cell in ("n1 ", "NX")] == [[1], [0]]
    with pytest.raises(InputError, match="sixty"):
        encode(age, "sixty")


def test_an_earlier_model_keeps_levels_that_are_now_one_or_unknown():
    covariate = CategoricalCovariate("stage", ("II", "ii", "X"))
    assert covariate.encode(pd.Series(["II", "ii", "X"])).tolist() == [[0, 0], [1, 0], [0, 1]]
