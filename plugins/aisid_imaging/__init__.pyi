from .api import fit_arrivals as fit_arrivals
from .api import measure_speed as measure_speed
from .api import measure_stain as measure_stain
from .api import time_arrivals as time_arrivals
