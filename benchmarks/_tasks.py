"""The real cohorts of the benchmarks, by the part that they play."""

EXTERNAL = [
    ("GSE3143_breast", "GSE4335_breast"),
    ("GSE4335_breast", "GSE3143_breast"),
    ("DLBCL_Lenz_CHOP", "DLBCL_Lenz_RCHOP"),
]
CROSS_VALIDATED = [
    *("GSE3143_breast", "GSE4335_breast", "GSE42568_breast", "NKI_breast", "GSE25066_breast"),
    *("TCGA-KIRC_zscore", "TCGA-KIRC_tpm500", "TCGA-GBMLGG_zscore", "TCGA-BLCA_zscore", "TCGA-LIHC_zscore"),
    *("Liu_melanoma", "GSE1827_bladder", "Bullinger_AML", "GSE51088_ovarian", "Bhattacharjee_lung"),
    "GSE24549_colorectal",
]
FAMILIES = {
    "breast, overall survival": ["GSE3143_breast", "GSE4335_breast", "NKI_breast", "TCGA-BRCA_zscore"],
    "breast, relapse": ["GSE25066_breast", "GSE16446_breast", "GSE42568_breast"],
    "melanoma": ["Liu_melanoma", "Gide_melanoma", "Riaz_melanoma", "VanAllen_melanoma"],
    "bladder": ["GSE1827_bladder", "IMvigor210_bladder", "TCGA-BLCA_zscore"],
}
# These two have small cohorts and little signal. They serve in pairs, but no cohort of theirs is left out.
ALL_FAMILIES = FAMILIES | {
    "lung": ["Beer_lung", "GSE50081_lung", "Bhattacharjee_lung"],
    "ovarian": ["GSE19829_U133_ovarian", "GSE19829_U95_ovarian", "GSE51088_ovarian"],
}
