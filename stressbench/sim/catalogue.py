"""The simulator's instruments and parts by name. Each is imported when it is first needed."""

from stressbench.core.plugins import Extensions, class_names, find_class, is_extension
from stressbench.sim.parts.base import Parts
from stressbench.sim.twins.base import Twin

# By the name of the driver that talks to it.
TWINS = {
    "keithley-2400": "twins.keithley2400:Keithley2400",
    "keithley-2450": "twins.keithley2450:Keithley2450",
    "keithley-2600b": "twins.keithley2600:Keithley2636B",
    "keithley-2420": "twins.keithley2400:Keithley2420",
    "keithley-2440": "twins.keithley2400:Keithley2440",
    "keithley-2460": "twins.keithley2450:Keithley2460",
    "keithley-2470": "twins.keithley2450:Keithley2470",
    "keithley-2600a": "twins.keithley2600:Keithley2636A",
    "keithley-2651a": "twins.keithley2600:Keithley2651A",
    "keithley-2657a": "twins.keithley2600:Keithley2657A",
    "keysight-b2900": "twins.keysight_b2900:KeysightB2902A",
    "keysight-b1500": "twins.keysight_b1500:KeysightB1500A",
    "smu-profile": "twins.plain_scpi:PlainSmu",
    "supply-profile": "twins.plain_scpi:PlainSupply",
    "dmm-profile": "twins.plain_scpi:PlainDmm",
    "keysight-e36300": "twins.keysight_supplies:KeysightE36312A",
    "keysight-n6700": "twins.keysight_supplies:KeysightN6700B",
    "rigol-dp800": "twins.rigol_dp800:RigolDP832",
    "supply-operator": "twins.by_hand:KnobSupply",
    "keysight-34970a": "twins.keysight_daq:Keysight34970A",
    "keysight-daq970a": "twins.keysight_daq:KeysightDAQ970A",
    "keithley-3706a-dmm": "twins.keithley3706_dmm:Keithley3706ADmm",
    "keithley-707b": "twins.switches:Keithley707B",
    "keithley-3706a": "twins.switches:Keithley3706A",
    "keysight-b2200": "twins.keysight_b2200:KeysightB2200A",
    "tektronix-scope": "twins.tektronix_scope:TektronixScope",
    "keysight-infiniivision": "twins.keysight_scopes:InfiniiVision",
    "keysight-infiniium": "twins.keysight_scopes:Infiniium",
    "rigol-scope": "twins.rigol_scope:RigolScope",
    "hbm-profile": "twins.esd_tester:HbmTester",
    "cdm-profile": "twins.esd_tester:CdmTester",
    "latchup-profile": "twins.latchup_tester:ExampleLatchupTester",
    "latchup-operator": "twins.latchup_tester:HandWorkedLatchupTester",
    "watlow-f4t": "twins.watlow_f4t:WatlowF4T",
    "watlow-f4t-modbus": "twins.watlow_modbus:WatlowF4TTcp",
    "watlow-f4t-rtu": "twins.watlow_modbus:WatlowF4TRtu",
    "watlow-f4": "twins.watlow_modbus:WatlowF4",
    "chamber-operator": "twins.by_hand:DialOven",
    "espec-p300": "twins.espec:EspecP300",
    "espec-scp220": "twins.espec:EspecScp220",
    "weiss-simserv": "twins.weiss:Weiss",
    "thermotron-8800": "twins.thermotron:Thermotron8800",
    "thermotron-3800": "twins.thermotron:Thermotron3800",
}

PARTS = {
    "chips": "parts.chips:Chips",
    "oxide": "parts.oxide:Oxides",
    "transistor": "parts.transistor:Transistors",
    "cmos": "parts.cmos:CmosParts",
    "hbm": "parts.esd:HbmParts",
    "cdm": "parts.esd:CdmParts",
    "metal-line": "parts.metal_line:MetalLines",
}


def find_twin(driver: str, extensions: Extensions = None) -> type[Twin]:
    return find_class(driver, "simulated twin", _in_full(TWINS), "stressbench.twins", Twin, extensions)


def find_parts(name: str, extensions: Extensions = None) -> type[Parts]:
    return find_class(
        name, "kind of simulated parts", _in_full(PARTS), "stressbench.parts", Parts, extensions
    )


def has_twin(driver: str, extensions: Extensions = None) -> bool:
    is_ours = driver in TWINS and not is_extension(driver, "stressbench.twins", extensions)
    return is_ours or driver in class_names({}, "stressbench.twins")


def parts_names() -> list[str]:
    return class_names(PARTS, "stressbench.parts")


def _in_full(table: dict[str, str]) -> dict[str, str]:
    return {name: f"stressbench.sim.{entry}" for name, entry in table.items()}
