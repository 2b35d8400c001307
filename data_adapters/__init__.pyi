from ._cohort.read import read as read
from ._cohort.read import read_survival as read_survival
from ._cohort.scale import normalize as normalize
from ._errors import DownloadError as DownloadError
from ._errors import InputError as InputError
from ._files.record import describe as describe
from ._remote.doctor.installation import check_setup as check_setup
from ._remote.doctor.services import check_services as check_services
