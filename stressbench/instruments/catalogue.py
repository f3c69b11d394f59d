"""The drivers, by the names that a stations file uses."""

from stressbench.core.plugins import Extensions, class_names, find_class
from stressbench.instruments.base import Instrument

DRIVERS = {
    "keithley-2400": "stressbench.instruments.smu.keithley_2400:Keithley2400",
    "keithley-2450": "stressbench.instruments.smu.keithley_2450:Keithley2450",
    "keithley-2600b": "stressbench.instruments.smu.keithley_2600b:Keithley2600B",
    "keithley-2420": "stressbench.instruments.smu.keithley_2400:Keithley2420",
    "keithley-2440": "stressbench.instruments.smu.keithley_2400:Keithley2440",
    "keithley-2460": "stressbench.instruments.smu.keithley_2450:Keithley2460",
    "keithley-2470": "stressbench.instruments.smu.keithley_2450:Keithley2470",
    "keithley-2600a": "stressbench.instruments.smu.keithley_2600b:Keithley2600A",
    "keithley-2651a": "stressbench.instruments.smu.keithley_2600b:Keithley2651A",
    "keithley-2657a": "stressbench.instruments.smu.keithley_2600b:Keithley2657A",
    "keysight-b2900": "stressbench.instruments.smu.keysight_b2900:KeysightB2900",
    "keysight-b1500": "stressbench.instruments.smu.keysight_b1500:KeysightB1500",
    "smu-profile": "stressbench.instruments.smu.profiled:ProfiledSmu",
    "supply-profile": "stressbench.instruments.supply.profiled:ProfiledSupply",
    "dmm-profile": "stressbench.instruments.scanner.profiled:ProfiledDmm",
    "keysight-e36300": "stressbench.instruments.supply.keysight:KeysightE36300",
    "keysight-n6700": "stressbench.instruments.supply.keysight:KeysightN6700",
    "rigol-dp800": "stressbench.instruments.supply.rigol_dp800:RigolDP800",
    "supply-operator": "stressbench.instruments.supply.operator:OperatorSupply",
    "keysight-34970a": "stressbench.instruments.scanner.keysight_daq:KeysightDaq",
    "keysight-daq970a": "stressbench.instruments.scanner.keysight_daq:KeysightDaq",
    "keithley-3706a-dmm": "stressbench.instruments.scanner.keithley_3706a:Keithley3706AScanner",
    "keithley-707b": "stressbench.instruments.switch.keithley:Keithley707B",
    "keithley-3706a": "stressbench.instruments.switch.keithley:Keithley3706A",
    "keysight-b2200": "stressbench.instruments.switch.keysight_b2200:KeysightB2200",
    "tektronix-scope": "stressbench.instruments.scope.tektronix:Tektronix",
    "keysight-infiniivision": "stressbench.instruments.scope.keysight:InfiniiVision",
    "keysight-infiniium": "stressbench.instruments.scope.keysight:Infiniium",
    "rigol-scope": "stressbench.instruments.scope.rigol:Rigol",
    "hbm-profile": "stressbench.instruments.esd_tester.profiled:ProfiledHbm",
    "cdm-profile": "stressbench.instruments.esd_tester.profiled:ProfiledCdm",
    "hbm-operator": "stressbench.instruments.esd_tester.operator:OperatorHbm",
    "cdm-operator": "stressbench.instruments.esd_tester.operator:OperatorCdm",
    "latchup-smus": "stressbench.instruments.latchup_tester.composed:ComposedTester",
    "latchup-profile": "stressbench.instruments.latchup_tester.profiled:ProfiledTester",
    "latchup-operator": "stressbench.instruments.latchup_tester.prompted:PromptedTester",
    "watlow-f4t": "stressbench.instruments.chamber.watlow_f4t:WatlowF4T",
    "watlow-f4t-modbus": "stressbench.instruments.chamber.watlow_modbus:WatlowF4TTcp",
    "watlow-f4t-rtu": "stressbench.instruments.chamber.watlow_modbus:WatlowF4TRtu",
    "watlow-f4": "stressbench.instruments.chamber.watlow_modbus:WatlowF4",
    "chamber-operator": "stressbench.instruments.chamber.operator:OperatorChamber",
    "espec-p300": "stressbench.instruments.chamber.espec:Espec",
    "espec-scp220": "stressbench.instruments.chamber.espec:Espec",
    "weiss-simserv": "stressbench.instruments.chamber.weiss:Weiss",
    "thermotron-8800": "stressbench.instruments.chamber.thermotron:Thermotron8800",
    "thermotron-3800": "stressbench.instruments.chamber.thermotron:Thermotron3800",
}


def find_driver(name: str, extensions: Extensions = None) -> type[Instrument]:
    return find_class(name, "driver", DRIVERS, "stressbench.drivers", Instrument, extensions)


def driver_names() -> list[str]:
    return class_names(DRIVERS, "stressbench.drivers")
