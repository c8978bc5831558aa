"""Every picture that halfwave draws: for a notebook, the command line and the report."""

from ._analysis import draw_analysis as draw_analysis
from ._canvas import as_file as as_file
from ._canvas import on_screen as on_screen
from ._canvas import thinned as thinned
from ._others import draw_device as draw_device
from ._others import draw_loss as draw_loss
from ._others import draw_plan as draw_plan
