from .api import compare_half_width as compare_half_width
from .api import measure_steps as measure_steps
