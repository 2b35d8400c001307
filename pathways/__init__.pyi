from ._gene_sets.enrichment import enrich as enrich
from ._gene_sets.load import load_gene_sets as load_gene_sets
from ._kegg.doctor import check_kegg as check_kegg
from ._kegg.download import download_kegg as download_kegg
from ._kegg.gene_sets import kegg_gene_sets as kegg_gene_sets
from ._kegg.network import kegg_network as kegg_network
from ._networks.laplacian import laplacian as laplacian
from ._networks.load import load_network as load_network
