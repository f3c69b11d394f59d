"""What a package of drivers, twins or procedures builds on. docs/extending.md explains each name.

Other modules of Stressbench are not promised to stay as they are. The contract tests are in
`stressbench.testing`, apart from this module because they need pytest.
"""

from stressbench.analysis.life.data import LifeData
from stressbench.core.documents import ConfigError, Section
from stressbench.core.errors import InstrumentError, RunStopped
from stressbench.core.quantities import Amperes, Celsius, Fraction, Ohms, Seconds, Volts, in_units
from stressbench.core.recipe import Recipe
from stressbench.instruments.base import Identity, Instrument, Scpi
from stressbench.instruments.chamber.role import Chamber, Climate
from stressbench.instruments.esd_tester.role import EsdTester, Zap
from stressbench.instruments.latchup_tester.role import LatchupTester
from stressbench.instruments.link import BadReply, Framing
from stressbench.instruments.replies import boolean, choice, number, numbers
from stressbench.instruments.rig import Rig
from stressbench.instruments.scanner.role import Scanner
from stressbench.instruments.scope.role import Record, Scope, Speed, View
from stressbench.instruments.smu.role import RawReading, Smu, SmuState
from stressbench.instruments.smu.scpi import ScpiSmu
from stressbench.instruments.supply.role import Output as SupplyOutput
from stressbench.instruments.supply.role import Setting as SupplySetting
from stressbench.instruments.supply.role import Status as SupplyStatus
from stressbench.instruments.supply.role import Supply, Tripped
from stressbench.instruments.switch.role import Switch
from stressbench.report.page import Facts, Heading, Notice, Plot, Table, Text
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.results.verdict import Requirement
from stressbench.runfile.reader import RunFile
from stressbench.runner.conditions import Soak
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run
from stressbench.sim.net import Drive
from stressbench.sim.parts.base import Parts
from stressbench.sim.twins.base import LineTwin, Twin
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number

Mistake = ConfigError  # the released name

# Recipes and errors
__all__ = ["Amperes", "Celsius", "Fraction", "Ohms", "Recipe", "Seconds", "Section", "Volts", "in_units"]
__all__ += ["ConfigError", "InstrumentError", "Mistake", "RunStopped"]
# Procedures and their reports
__all__ += ["Needs", "Plan", "Procedure", "Run", "RunFile", "Soak"]
__all__ += ["AnalysisOptions", "Conclusion", "LifeData", "Requirement", "UnitRecord"]
__all__ += ["Facts", "Heading", "Notice", "Plot", "Table", "Text"]
# Drivers
__all__ += ["BadReply", "Framing", "Identity", "Instrument", "Rig", "Scpi"]
__all__ += ["boolean", "choice", "number", "numbers"]
__all__ += ["Chamber", "Climate", "RawReading", "Scanner", "ScpiSmu", "Smu", "SmuState", "Switch"]
__all__ += ["Supply", "SupplyOutput", "SupplySetting", "SupplyStatus", "Tripped"]
__all__ += ["EsdTester", "LatchupTester", "Record", "Scope", "Speed", "View", "Zap"]
# Twins and simulated parts
__all__ += ["Drive", "LineTwin", "Parts", "Refusal", "ScpiTwin", "Twin"]
__all__ += ["Choice", "Flag", "Number", "Setting", "command"]
