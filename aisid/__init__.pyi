from . import plugin as plugin
from .analysis.average.averaging import average as average
from .analysis.average.mean import Average as Average
from .analysis.spikes.finding import Spikes as Spikes
from .analysis.spikes.finding import find_spikes as find_spikes
from .analysis.spikes.shape import spike_shape as spike_shape
from .analysis.verdict.cell import classify as classify
from .analysis.verdict.cell import classify_cell as classify_cell
from .archive.reading import load as load
from .archive.writing import save as save
from .data.checks.check import Check as Check
from .data.findings import Ground as Ground
from .data.findings import Kind as Kind
from .data.findings import OnAis as OnAis
from .data.findings import Verdict as Verdict
from .data.kinds import CellResult as CellResult
from .data.kinds import ConditionResult as ConditionResult
from .data.kinds import EffectResult as EffectResult
from .data.kinds import SiteResult as SiteResult
from .data.kinds import SpikesResult as SpikesResult
from .data.recording import Channel as Channel
from .data.recording import Recording as Recording
from .data.result import Measure as Measure
from .data.result import Place as Place
from .data.result import Result as Result
from .data.result import Trace as Trace
from .data.results import Results as Results
from .errors import InputError as InputError
from .errors import UsageError as UsageError
from .pipeline.effects import effect as effect
from .pipeline.identifying import identify as identify
from .pipeline.reading import read as read
from .report.dataframes import to_dataframe as to_dataframe

# isort: split
# These names are at home in aisid.plugin. Programs that take them from here keep working.
from .plugin import Output as Output
from .plugin import Source as Source
from .plugin import Table as Table
from .plugin import axis_label as axis_label
from .plugin import find_files as find_files
from .plugin import hookimpl as hookimpl
from .plugin import matching_names as matching_names
from .plugin import read_table as read_table
from .plugin import read_text as read_text
from .plugin import reading_flags as reading_flags
from .plugin import scale_bars as scale_bars
from .plugin import with_flags as with_flags
from .plugin import with_output as with_output

__version__: str
