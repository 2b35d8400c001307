from .accession import PORTALS as PORTALS
from .accession import fetch_accession as fetch_accession
from .accession import is_accession as is_accession
from .geo import fetch_geo_counts as fetch_geo_counts
from .geo import fetch_geo_supplement as fetch_geo_supplement
from .geo import fetch_platform as fetch_platform
from .geo_tables import fetch_geo_tables as fetch_geo_tables
