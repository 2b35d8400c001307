import pytest

import aftnet_bio as aft
from tests.misread_inputs.harness import CASES


@pytest.mark.parametrize(
    ("case", "weights"),
    [
        ("signature-association-flips", {"MKI67": 0.5, "BCL2": -0.3}),
        ("signature-backticks", {"MKI67": 0.5, "HLA-DRA": -0.4, "TPX2": 0.3, "NKX2-1": -0.6, "ESR1": -0.2}),
        ("signature-common-headers", {"MKI67": 0.5, "BCL2": -0.3}),
        ("signature-hr-with-interval", {"MKI67": 0.501, "BCL2": -0.301}),
        ("signature-side-by-side", {"TP53": 0.1, "ESR1": -0.1, "MKI67": 0.5, "BCL2": -0.3}),
    ],
)
def test_weights(case, weights):
    assert aft.datasets.signature(CASES / case / "sig.csv").to_dict() == pytest.approx(weights, abs=5e-4)


@pytest.mark.parametrize(
    ("case", "genes"), [("signature-hr-beats-coefficient", "TP53"), ("signature-up-down-overrides", "BCL2, ESR1")]
)
def test_columns_that_disagree_stop(case, genes):
    with pytest.raises(aft.InputError, match=f"disagree about the direction of {genes}"):
        aft.datasets.signature(CASES / case / "sig.csv")
