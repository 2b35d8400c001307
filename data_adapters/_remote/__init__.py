"""Cohorts by accession, fetched into the cache as a user would have downloaded them."""
