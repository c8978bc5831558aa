from .core.analyze_files import analyze as analyze
from .core.deembedding import calibrate as calibrate
from .core.errors import HalfwaveError as HalfwaveError
from .core.files import read_sweep as read_sweep
from .core.files import write_touchstone as write_touchstone
from .core.loss import loss_report as loss_report
from .core.multiline import LineStandard as LineStandard
from .core.planning import Conditions as Conditions
from .core.planning import plan_kit as plan_kit
from .core.results import Analysis as Analysis
from .core.sweep import Sweep as Sweep
from .drivers import SweepSettings as SweepSettings
from .drivers import connect as connect
from .service.client import Client as Client
from .service.server import Service as Service
from .service.settings import Settings as Settings
from .simulated_vna import Bench as Bench
from .simulated_vna import SimulatedVna as SimulatedVna

__version__: str
