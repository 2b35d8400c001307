"""A cohort's record, its patients, its scale and its .h5ad file."""

from data_adapters._clinical.patients import patient_columns
from data_adapters._clinical.sample_ids import patient_key
from data_adapters._clinical.survival.endpoints import NoOutcomeError
from data_adapters._cohort.scale import layer_matrix, looks_raw
from data_adapters._files.record import Record
from data_adapters._formats.h5ad import has_record, is_h5ad, load_h5ad, make_storable
