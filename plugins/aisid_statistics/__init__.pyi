from .api import compare as compare
from .api import compare_curves as compare_curves
from .api import correlate as correlate
from .api import histogram as histogram
from .api import overlay as overlay
from .api import regress as regress
