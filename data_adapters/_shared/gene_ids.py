"""Gene ids to current symbols."""

from data_adapters._genes import known_share, map_genes
