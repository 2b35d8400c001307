from ._breast import breast as breast
from ._gene_sets import gene_sets as gene_sets
from ._gene_tables import gene_list as gene_list
from ._gene_tables import gene_values as gene_values
from ._gene_tables import signature as signature
from ._simulation import paper_study as paper_study
from ._simulation import simulate as simulate
