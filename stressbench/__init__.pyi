# The public API. Editors read this file, and __init__.py imports each name in it on first use.

from .commands.amend import post_test as post_test
from .commands.analyze import analyze as analyze
from .commands.check import check as check
from .commands.demo import demo as demo
from .commands.export import export as export
from .commands.init import init as init
from .commands.load_run import load_run as load_run
from .commands.rehearse import rehearse as rehearse
from .commands.resume import resume as resume
from .commands.run import run as run
from .commands.safe import safe as safe
from .commands.schema import schema as schema
from .commands.simulator import serve_simulator as serve_simulator
from .commands.station_access import open_station as open_station
from .commands.units import diagnose_unit as diagnose_unit
from .commands.units import discount_unit as discount_unit
from .commands.units import import_readout as import_readout
from .commands.units import pull_unit as pull_unit
from .core.errors import CannotFit as CannotFit
from .core.errors import InputError as InputError
from .core.errors import InstrumentError as InstrumentError
from .core.errors import LimitError as LimitError
from .core.errors import RunStopped as RunStopped
from .core.errors import StressbenchError as StressbenchError
from .diagnostics.doctor import doctor as doctor
from .studies.burn_in_yield.study import model_burn_in_yield as model_burn_in_yield
from .studies.drift.study import drift as drift
from .studies.failure_rate.study import failure_rate as failure_rate
from .studies.life.study import life as life
from .studies.pins.study import plan_hbm_pins as plan_hbm_pins
from .studies.pins.study import plan_latchup_pins as plan_latchup_pins
from .studies.plan.mission import plan_mission as plan_mission
from .studies.plan.study import plan_b_life as plan_b_life
from .studies.plan.study import plan_fit as plan_fit
from .studies.plan.study import plan_ltpd as plan_ltpd
from .studies.solder.study import model_solder as model_solder
from .studies.tlp.study import analyze_tlp as analyze_tlp
from .studies.wafer_burn_in.study import model_wafer_burn_in as model_wafer_burn_in
from .studies.waveform.study import check_cdm as check_cdm
from .studies.waveform.study import check_hbm as check_hbm
from .studies.waveform.study import check_iec as check_iec
from .studies.waveform.study import check_mm as check_mm
from .studies.waveform.study import show_waveform as show_waveform
from .watch.server import watch_folder as watch_folder

__version__: str
