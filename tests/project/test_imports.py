import subprocess
import sys


def test_the_help_loads_no_heavy_library():
    program = "import sys, stressbench.cli.main; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not {"numpy", "pandas", "scipy", "matplotlib", "pydantic", "pyvisa", "pint"} & set(loaded.split())
