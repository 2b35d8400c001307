"""Gene ids to current symbols: the bundled HGNC table first, MyGene.info on request."""

from data_adapters._genes.mapping import GeneMapping, is_human, known_share, map_genes
