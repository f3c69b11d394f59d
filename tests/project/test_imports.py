import subprocess
import sys


def test_the_help_loads_no_heavy_library():
    program = (
        "import sys; from stressbench.cli.main import app;"
        "app(['--help'], standalone_mode=False); print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    heavy = {"numpy", "pandas", "scipy", "matplotlib", "pydantic", "pyvisa", "pint", "rich"}
    assert "failure-rate" in done.stdout and not heavy & set(done.stderr.split())
