"""KEGG: downloading its maps, parsing their KGML, and building the network and the gene sets."""
