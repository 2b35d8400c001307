"""Cohorts by accession, fetched into the cache as a user would have downloaded them."""

from data_adapters._remote.accession import PORTALS, fetch_accession, is_accession
from data_adapters._remote.fetched import Fetched
from data_adapters._remote.geo import fetch_geo_counts, fetch_geo_supplement, fetch_platform
from data_adapters._remote.geo_tables import fetch_geo_tables
