from .movies.api import measure_speed as measure_speed
from .movies.from_arrays import fit_arrivals as fit_arrivals
from .movies.from_arrays import time_arrivals as time_arrivals
from .stains.api import measure_stain as measure_stain
