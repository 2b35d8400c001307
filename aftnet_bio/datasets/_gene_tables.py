"""Users' own tables of genes."""

import os
from pathlib import Path

import pandas as pd

from aftnet_bio._fitting.gene_tables import COEFFICIENT_NAMES, read_gene_list, read_gene_values
from aftnet_bio._model.json_format import read_model
from aftnet_bio.datasets._signatures import read_signature


def gene_values(path: str | os.PathLike[str], column: str | None = None, *, species: str = "human") -> pd.Series:
    """Read a table with a number for each gene, such as the coefficients of a published model.

    Parameters
    ----------
    path
        A text table or a workbook.
    column
        The column of numbers. By default coefficient, coef, beta or estimate.
    species
        The species of the gene ids.

    Returns
    -------
    The numbers by current gene symbol, for `pathways.enrich`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("cox.csv").write_text("gene,coef\\nMKI67,0.4\\nESR1,-0.2\\n")
    >>> aft.datasets.gene_values("cox.csv").to_dict()
    {'MKI67': 0.4, 'ESR1': -0.2}
    """
    return read_gene_values(Path(path), [column] if column else COEFFICIENT_NAMES, species)


def gene_list(path: str | os.PathLike[str], *, species: str = "human") -> list[str]:
    """Read a list of genes, as current symbols.

    Parameters
    ----------
    path
        A file of genes, on lines or with commas or spaces between them, or a table with a column of genes.
    species
        The species of the gene ids.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("genes.txt").write_text("TP53\\nESR1\\n")
    >>> aft.datasets.gene_list("genes.txt")
    ['TP53', 'ESR1']
    """
    return read_gene_list(Path(path), species)


def signature(path: str | os.PathLike[str], *, species: str = "human") -> pd.Series:
    """Read a published signature, for `tl.compare`.

    Parameters
    ----------
    path
        A model.json; a table of genes with a `weight`, a Cox `coefficient`, a `hazard_ratio` or a `direction` (risk or
        protective); a formula; or a plain list, whose genes all get the weight 1. Columns that disagree about a
        gene's direction are an error.
    species
        The species of the gene ids.

    Returns
    -------
    Weights by current gene symbol. A positive weight means higher risk.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("published.csv").write_text("gene,direction\\nMKI67,risk\\nESR1,protective\\n")
    >>> aft.datasets.signature("published.csv").to_dict()
    {'MKI67': 1.0, 'ESR1': -1.0}
    """
    if Path(path).suffix.lower() != ".json":
        return read_signature(Path(path), species)
    score = read_model(Path(path)).score
    return pd.Series(-score.coefficients, index=list(score.genes))
