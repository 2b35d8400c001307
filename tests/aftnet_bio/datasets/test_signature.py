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
        ("", "no genes"),
        ("ERBB2 (0.5), ESR1 (-2)", "no recognisable header"),
        ("gene,logFC\nERBB2,1.2\nESR1,-2\n", "numbers in 'logFC'"),
        ("Transcript,Wt\nERBB2,1.2\nESR1,-2\n", "numbers in 'Wt'"),
        (",logFC\nERBB2,1.2\nESR1,-2\n", "numbers in 'logFC'"),
        ("ERBB2,1.2,0.01\nESR1,0.7,0.02\n", "numbers in 'column 2'"),
        ("gene,coef,HR\nERBB2,0.5,0.6\nESR1,-2,0.1\n", "'coef' and 'HR' disagree about the direction of ERBB2"),
        ("gene,coef,role\nERBB2,0.5,risky\nESR1,-2,risky\n", "disagree about the direction of ESR1"),
        ("gene,coef,direction\nERBB2,0.5,up\nESR1,2,down\n", "disagree about the direction of ESR1"),
        ("gene,HR,direction\nERBB2,2,risk\nESR1,2,protective\n", "disagree about the direction of ESR1"),
        ("term,estimate,statistic\nERBB2,1.6,2.1\nESR1,0.1,-3\n", "'estimate' and 'statistic' disagree"),
        ("gene,HR,P,HR,P\nERBB2,2,0.1,3,0.1\nESR1,0.5,0.1,0.4,0.1\n", "both 'HR' columns could be the weights"),
        ("Gene,Univariate,,Multivariate,\n,HR,P,HR,P\nERBB2,2,0.1,3,0.1\nESR1,0.5,0.1,0.4,0.1\n", "header of two rows"),
        ("Gene,HR,95% CI,\n,,lower,upper\nERBB2,2,1.5,3\nESR1,0.5,0.2,0.9\n", "header of two rows"),
        ("Gene 1,Gene 2,coef\nERBB2,TP53,0.5\nESR1,MYC,-2\n", "several columns of genes"),
        ("Gene Std error Coef P\nERBB2 0.1 0.5 0.01\nESR1 0.1 -2 0.02\n", "more names in its header"),
        (",x\n(Intercept),3\nERBB2,0.5\nLog(scale),0.1\n", "model of survival times"),
        ("score = 0.5*ERBB2 - ESR1/2", "formula that cannot be read"),
        ("gene,coef\nERBB2,0.5\nESR1,(2)\n", "not a number"),
        ("gene,HR\nERBB2,0.7\nESR1,-1.4\n", "ratio of 0 or less"),
        ("gene,direction\nERBB2,risk\nESR1,perhaps\n", "direction 'perhaps'"),
        ("gene,weight\nERBB2,1\nHER2,2\n", "several rows for ERBB2"),
        ("gene,weight\nERBB2,1\nESR1,\n", "no weight for ESR1"),
    ],
)
def test_unclear_signatures_are_refused(tmp_path, text, message):
    with pytest.raises(aft.InputError, match=message):
        read(tmp_path, text)


WEIGHTED = [
    *(
        f"{gene},{name}\nMKI67,0.5\nHLA-DRA,-0.3\n"
        for gene, name in [
            *(("Gene", name) for name in ("Coefficients", "Cox coefficient", "β", "B", "LASSO coef.", "log(HR)")),
            *[("term", "estimate"), ("covariate", "coef"), ("", "s1"), ("", "1"), ("", "x"), ("mRNA", "Weights")],
        ]
    ),
    "Table 2. Genes, coefficients\nNo.,Gene symbol,Full name,Coefficient\n1,MKI67*,marker of proliferation,0.5\n"
    "2,HLA‑DRA,MHC class II,–0.3\nAbbreviations: HR, hazard ratio\n* validated by qPCR\n",
    "Gene;β (SE);HR (95% CI)\nMKI67;0,5 (0,1);1,65 (1,2–2,1)\nHLA-DRA;− 0,3 (0,1);0,74 (0,6–0,9)\n",
    "Gene\tBeta\nMKI67\t5×10⁻¹\nHLA-DRA\t-3E-1\n",
    "Gene symbol Coefficient P value\nMKI67 0.5 0.01\nHLA-DRA -0.3 0.02\n",
    "| Gene | Coef |\n|---|---:|\n| MKI67 | 0.5 |\n| HLA-DRA | -0.3 |\n",
    "Gene,Coef,Expression in tumour\nMKI67,0.5,Down\nHLA-DRA,-0.3,Up\n",
    "Gene,Coef,,Gene.1,Coef.1\nMKI67,0.5,,HLA-DRA,-0.3\n",
    '"","gene","coef"\n"1","MKI67",0.5\n"2","HLA.DRA",-0.3\n',
    "  MKI67 HLA-DRA \n    0.5    -0.3 \n",
    "gene,MKI67,HLA-DRA\ncoef,0.5,-0.3\n",
    '3 x 1 sparse Matrix of class "dgCMatrix"\n           1\nMKI67    0.5\nTP53     .  \nHLA-DRA -0.3\n',
    "Risk score = (0.5 × expression of MKI67) + (−0.3 × expression of HLA-DRA)",
    "0.5*MKI67-0.3*HLA-DRA",
    "score = MKI67 * 0.5 + HLA-DRA * (-0.3)",
    """Call:
coxph(formula = Surv(time, status) ~ MKI67 + `HLA-DRA`, data = d)

  n= 200, number of events= 100

             coef exp(coef) se(coef)      z Pr(>|z|)
MKI67      0.5000    1.6487   0.1000  5.000 5.73e-07 ***
`HLA-DRA` -0.3000    0.7408   0.1600 -1.875   0.0608 .
---
Signif. codes:  0 ‘***’ 0.001 ‘**’ 0.01 ‘*’ 0.05 ‘.’ 0.1 ‘ ’ 1

          exp(coef) exp(-coef) lower .95 upper .95
MKI67        1.6487     0.6065    1.3553     2.006
`HLA-DRA`    0.7408     1.3499    0.5414     1.014

Concordance= 0.65  (se = 0.03 )
""",
    """Call:
coxph(formula = Surv(time, status) ~ MKI67 + `HLA-DRA`, data = d)

             coef exp(coef) se(coef)      z      p
MKI67      0.5000    1.6487   0.1000  5.000 <2e-16
`HLA-DRA` -0.3000    0.7408   0.1600 -1.875 0.0608

Likelihood ratio test=28.5  on 2 df, p=6.5e-07
n= 200, number of events= 100
""",
]


@pytest.mark.parametrize("text", WEIGHTED)
def test_weights_as_papers_and_r_print_them(tmp_path, text):
    assert read(tmp_path, text) == pytest.approx({"MKI67": 0.5, "HLA-DRA": -0.3})


@pytest.mark.parametrize(
    "text",
    [
        "Risk genes,Protective genes\nMKI67,ESR1\nTPX2,\n",
        "Up\tDown\nMKI67\tESR1\nTPX2\n",
        "Poor prognosis:\nMKI67\nTPX2\n\nGood prognosis:\nESR1\n",
        "Risk genes\nMKI67\nTPX2\nProtective genes\nESR1\n",
        "Up: MKI67, TPX2\nDown: ESR1\n",
        "MKI67 up\nTPX2 up\nESR1 down\n",
        "Marker,Role\nMKI67,Risk factor\nTPX2,Risk factor\nESR1,Protective factor\n",
    ],
)
def test_directions_in_headings_and_words(tmp_path, text):
    assert read(tmp_path, text) == {"MKI67": 1, "TPX2": 1, "ESR1": -1}


@pytest.mark.parametrize(
    "text",
    [
        "HR\nERBB2\nMKI67\nTPX2\n",
        "Gene\nHR\nHER2\nMKI67\nTPX2\nMKI67\n",
        "My favourite genes\nhr\nerbb2\nmki67\ntpx2\n",
        "Table S1\nGene\n*HR*\n*ERBB2*\nMKI67\nTPX2\n",
        "HR, ERBB2, MKI67, TPX2",
        "HR ERBB2\nMKI67; TPX2;\n",
        "Genes\nHR,ERBB2\nMKI67,TPX2\n",
        "Genes: HR, ERBB2, MKI67, TPX2",
        'genes <- c("HR", "ERBB2",\n  "MKI67", "TPX2")\n',
        '[1] "HR"    "ERBB2"\n[3] "MKI67" "TPX2"\n',
        "['HR', 'ERBB2', 'MKI67', 'TPX2']",
        "1. HR\n2. ERBB2\n3. MKI67\n4. TPX2\n",
        '"","x"\n"1","HR"\n"2","ERBB2"\n"3","MKI67"\n"4","TPX2"\n',
        '"x"\n"HR"\n"ERBB2"\n"MKI67"\n"TPX2"\n',
        ",0\n0,HR\n1,ERBB2\n2,MKI67\n3,TPX2\n",
        "MY_SET\thttps://example.org\tHR\tERBB2\tMKI67\tTPX2\n",
        "55806\n2064\n4288\n22974\n",
        "Entrez ID,Symbol,Name\n55806,HR,hairless\n2064,ERBB2,a receptor\n4288,MKI67,a marker\n22974,TPX2,a factor\n",
    ],
)
def test_a_plain_list_however_it_is_typed(tmp_path, text):
    genes = ["HR", "ERBB2", "MKI67", "TPX2"]
    assert read(tmp_path, text) == dict.fromkeys(genes, 1)
    assert aft.datasets.gene_list(tmp_path / "signature.txt") == genes


def test_every_file_of_a_run_is_read_the_right_way_up(single, tmp_path):
    tables = run_tables(single, "aftnet")
    for name in ("genes", "coefficients", "screened", "panel"):
        write_table(tables[name], tmp_path / f"{name}.tsv")
    (tmp_path / "model.json").write_text(single.uns["aftnet"]["model"])
    for path in tmp_path.iterdir():
        weights = aft.datasets.signature(path)
        assert weights.filter(single.var_names[:12]).sum() < 0 < weights.filter(single.var_names[12:24]).sum(), path
