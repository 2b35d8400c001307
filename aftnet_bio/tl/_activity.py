"""`tl.activity`."""

import logging

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from aftnet_bio._discovery.activity import activity_effects, against_random_sets, leading_genes, theme_leaders
from aftnet_bio._discovery.effects import SIGNIFICANCE, Patients, direction_names, risk_signs
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.study import Study
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._results import slots
from aftnet_bio._results.adjusted import adjusted_sections, membership_of
from aftnet_bio._results.evidence import by_gene, patients_of_test, stored_genes
from aftnet_bio._results.schema import Activity
from aftnet_bio._results.study import fitted_study
from aftnet_bio._results.summary import test_results
from aftnet_bio._wording import Notice, counted
from aftnet_bio.tl._gene_sets import GeneSetSource, resolve_gene_sets
from pathways._shared.enrichment import SetIndex

_log = logging.getLogger(__name__)


def activity(
    adata: AnnData,
    gene_sets: GeneSetSource = "kegg",
    *,
    min_size: int = 10,
    max_size: int = 500,
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Test which pathways' activity is associated with survival, and group those that pass into themes.

    A set's activity in a patient is the mean of its standardised genes, less the mean of all genes. Hazard ratios are
    per standard deviation of activity, adjusted for the model's covariates, and pooled over several cohorts. The test
    is repeated in every test cohort.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    gene_sets
        Genes by term, or "kegg", "hallmark", "reactome", "wikipathways", a file's path, or a list of those. The false
        discovery rate is held over all their sets together.
    min_size, max_size
        A set is tested if its number of measured genes lies within these bounds.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `uns[key]["activity"]`, which `get.activity` and `get.themes` read.

    References
    ----------
    Bi et al. (2020), American Journal of Human Genetics 107, 222-233.

    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289-300.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.tl.activity(adata, ["hallmark", "wikipathways"])
    >>> themes = aft.get.themes(adata)
    """
    target = slots.working_copy(adata, copy)
    (study, _), stored = fitted_study(target, key), slots.results(target, key)
    sets = resolve_gene_sets(gene_sets, target)
    index = SetIndex(sets, study.genes, min_size, max_size)
    sets.check_matches(target.var_names)
    with one_blas_thread():
        cohorts = [Patients.of(design) for design in cohort_designs(study)]
        membership = sparse.csr_array(index.membership * np.any([each.varies for each in cohorts], axis=0), dtype=float)
        membership.eliminate_zeros()
        terms = np.array(index.terms, dtype=object)
        tested = np.flatnonzero(index.is_eligible(membership.sum(axis=1)))
        tested = tested[np.argsort(terms[tested].astype(str))]
        gene_z = np.nan_to_num(by_gene(stored_genes(target, key), "z", study))
        named = pd.DataFrame(
            {"term": terms[tested], "collection": [sets.collection_of[term] for term in terms[tested]]}, dtype=object
        )
        table, membership = _test(study, cohorts, named, membership[tested].sorted_indices(), gene_z)
        pairs = membership.tocoo()
        members = {
            "term": pd.Categorical(table["term"].to_numpy()[pairs.row]),
            "gene": pd.Categorical(study.genes[pairs.col]),
        }
        untested = f"No gene set has {min_size:,} to {max_size:,} of the cohort's genes, so no activity was tested."
        found = Activity(
            gene_sets=sets.name,
            release=sets.release,
            min_size=min_size,
            max_size=max_size,
            n_tested_sets=len(table),
            n_significant=int(table["significant"].sum()),
            n_themes=table["theme"][table["significant"]].nunique(),
            table=table,
            members=pd.DataFrame(members),
            warnings=slots.announced([Notice("no-gene-set-tested", untested)] * table.empty),
        )
        tests = [result.copy() for result in test_results(stored)]
        for result in tests:
            if "data" in result:
                result["activity"] = activity_in_test(found, study, patients_of_test(result["data"], study))
        sections = {"activity": found, "tests": slots.numbered(tests)}
        sections |= adjusted_sections(target, study, {**stored, **sections}, "activity")
    slots.store(target, key, "activity", **sections)
    _log.info(
        "Tested the activity of %s, and %s passed.", counted(len(table), "gene set"), f"{found['n_significant']:,}"
    )
    return target if copy else None


def _test(
    study: Study, cohorts: list[Patients], named: pd.DataFrame, membership: sparse.csr_array, gene_z: np.ndarray
) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The table of the sets, the strongest first, and their genes in that order."""
    effects = activity_effects(cohorts, membership, named["collection"].to_numpy())
    table = named.join(effects.rename(columns={"q": "adjusted_p_value"}))
    order = np.lexsort((table["p_value"], table["adjusted_p_value"]))[: table["p_value"].count()]
    table, membership = table.iloc[order].reset_index(drop=True), membership[order]
    terms = table["term"].to_numpy()
    signs, n_passed = risk_signs(table), int((table["adjusted_p_value"] <= SIGNIFICANCE).sum())
    themes, random_p = np.full(len(table), "", dtype=object), np.full(len(table), np.nan)
    if n_passed:
        themes[:n_passed] = terms[theme_leaders(cohorts, membership[:n_passed], signs[:n_passed])]
        rng = generator(study.settings.seed, Stream.RANDOM_GENE_SETS)
        random_p[:n_passed] = against_random_sets(cohorts, membership[:n_passed], rng)
    table.insert(2, "direction", direction_names(signs))
    table.insert(table.columns.get_loc("z"), "significant", np.arange(len(table)) < n_passed)
    table = table.drop(columns="z").assign(
        n_genes=np.diff(membership.indptr),
        theme=themes,
        random_p_value=random_p,
        stands_out=random_p <= SIGNIFICANCE,
        leading_genes=np.array(leading_genes(membership, signs, gene_z, study.genes), dtype=object),
    )
    return table, membership


def activity_in_test(found: Activity, study: Study, patients: Patients) -> pd.DataFrame:
    """The same test of the same sets in a test cohort."""
    membership = membership_of(found, study)
    return activity_effects([patients], membership, found["table"]["collection"].to_numpy(dtype=object))
