"""The values that options take, and how a message names an option. Quick to import."""

from data_adapters._options import DAYS_PER, ORIENTATIONS, SCALES, check_choice
from data_adapters._spelling import cohort_option, command_line, either, option
