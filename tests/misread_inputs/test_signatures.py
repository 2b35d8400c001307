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


def saved(tmp_path, text):
    (tmp_path / "genes.txt").write_text(text, encoding="utf-8")
    return tmp_path / "genes.txt"


@pytest.mark.parametrize(
    "text",
    [
        "MKI67: 0.5\nBCL2: -0.3\nTPX2: 0.2",
        "MKI67 (0.5), BCL2 (-0.3), TPX2 (0.2)",
        "weights <- c(MKI67 = 0.5, BCL2 = -0.3, TPX2 = 0.2)",
        "{'MKI67': 0.5, 'BCL2': -0.3, 'TPX2': 0.2}",
        "# A tibble: 3 × 2\n  term estimate\n  <chr> <dbl>\n1 MKI67 0.5\n2 BCL2 -0.3\n3 TPX2 0.2",
        "_t,Haz. Ratio,z\nMKI67,1.649,5\nBCL2,.741,-3\nTPX2,1.221,2",
        "Gene,OS HR (95%CI)\nMKI67,1.649 (1-2)\nBCL2,.741(0.5-1)\nTPX2,1.221(1-2)",
        "Gene,Coefficient in the Cox model\nMKI67 (Ki-67),0·5\nBCL2,−0·3\nTPX2,0·2",
        "Gene,Weight\nRisk genes,\nMKI67,0.5\nTPX2,0.2\nProtective genes,\nBCL2,0.3",
        "Gene,MKI67,BCL2,TPX2\ncoef,0.5,-0.3,0.2\np,0.1,0.2,0.3",
    ],
)
def test_a_signature_as_it_is_typed_or_printed(tmp_path, text):
    weights = aft.datasets.signature(saved(tmp_path, text)).to_dict()
    assert weights == pytest.approx({"MKI67": 0.5, "BCL2": -0.3, "TPX2": 0.2}, abs=5e-4)


@pytest.mark.parametrize(("bcl2", "is_doubted"), [(0.74, True), (-0.74, False)])
def test_estimates_that_may_be_hazard_ratios_are_doubted(tmp_path, caplog, bcl2, is_doubted):
    aft.datasets.signature(saved(tmp_path, f"term,estimate\nMKI67,1.65\nBCL2,{bcl2}\nTPX2,1.22"))
    assert ("'hazard_ratio'" in caplog.text) == is_doubted


@pytest.mark.parametrize(
    "text",
    [
        "MKI67, BCL2, TPX2, and ESR1.",
        "V1\nMKI67\nBCL2\nTPX2\nESR1",
        "MKI67/BCL2/TPX2/ESR1",
        "MKI67，BCL2、TPX2，ESR1",
        "HALLMARK_X\n> Its description\nMKI67\nBCL2\nTPX2\nESR1",
    ],
)
def test_a_list_as_it_is_typed(tmp_path, text):
    assert aft.datasets.gene_list(saved(tmp_path, text)) == ["MKI67", "BCL2", "TPX2", "ESR1"]
