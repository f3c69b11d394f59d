"""Reading life data, beside pandas.read_csv on the same file: python benchmarks/read_tables.py

pandas only splits the file and converts its numbers. Stressbench also finds the header, reads the status
words, checks every cell and groups the lots. Each reader runs in a new process, imports included.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

READERS = {
    "stressbench": "from stressbench.readers.life.table import read_life_table as read; read(path, by='lot')",
    "pandas": "import pandas; pandas.read_csv(path, sep=sep, decimal=decimal)",
}
MEASURE = """
import sys, time
path, sep, decimal = sys.argv[1:]
{reader}
seconds = time.process_time()
import psutil
peak = getattr(psutil.Process().memory_info(), "peak_wset", None)
if peak is None:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print([seconds, peak])
"""


def write_lots(path: Path, rows: int, sep: str, decimal: str) -> None:
    times = 1000 * np.random.default_rng(1).weibull(1.5, rows)
    with path.open("w", encoding="utf-8") as file:
        print("lot", "time (h)", "status", sep=sep, file=file)
        for row, time in enumerate(times):
            hours = f"{min(time, 1200):.4f}".replace(".", decimal)
            print(f"L{row // 30}", hours, "failed" if time < 1200 else "survived", sep=sep, file=file)


def measure(reader: str, *arguments: str) -> list[float]:
    command = [sys.executable, "-c", MEASURE.format(reader=reader), *arguments]
    return min(json.loads(subprocess.check_output(command)) for _ in range(3))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "lots.csv"
        for rows, sep, decimal in ((60_000, ",", "."), (1_000_000, ",", "."), (1_000_000, ";", ",")):
            write_lots(path, rows, sep, decimal)
            ours, theirs = (measure(reader, str(path), sep, decimal) for reader in READERS.values())
            print(
                f"{rows:>9,} rows, '{sep}': {ours[0]:.2f} s CPU, {ours[1] / 1e6:.0f} MB; "
                f"pandas {theirs[0]:.2f} s, {theirs[1] / 1e6:.0f} MB; time ratio {ours[0] / theirs[0]:.2f}"
            )


if __name__ == "__main__":
    main()
