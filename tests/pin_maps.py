"""Device files for tests."""

from pathlib import Path

from stressbench.readers.device_file import read_device

DEVICES = Path(__file__).parent.parent / "recipes" / "devices"
DEMO16 = DEVICES / "demo16.yaml"
POWER = ["1: {name: VDD, type: supply, vmax: 5 V}", "2: {name: VSS, type: ground}"]


def write_device(folder, *pins, top=""):
    """The pins start at line 2."""
    path = folder / "part.yaml"
    path.write_text("pins:\n" + "".join(f"  {pin}\n" for pin in pins) + top, encoding="utf-8")
    return path


def make_device(folder, *pins, top=""):
    return read_device(write_device(folder, *pins, top=top))
