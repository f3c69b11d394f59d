"""A write followed by a query, on each transport of `sim serve`: `python benchmarks/link_latency.py`.

The peer is PyVISA as it comes, on the same server.
"""

import statistics
import tempfile
import time
from pathlib import Path

import pyvisa

import stressbench

STATIONS = Path(__file__).parent.parent / "stations.yaml"


def median_ms(exchange, repeats):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        exchange()
        times.append(time.perf_counter() - began)
    return statistics.median(times) * 1e3


def compare(transport, folder):
    written = Path(folder, "served.yaml")
    with stressbench.serve_simulator("probe", written, stations=STATIONS, transport=transport) as served:
        with stressbench.open_station("probe", stations=written) as station:
            ours = median_ms(lambda: station["stress"].command(":SOUR:VOLT 1"), 2000)  # and :SYST:ERR?
        manager = pyvisa.ResourceManager("@py")
        with manager.open_resource(served.resources["stress"], read_termination="\n") as smu:
            peer = median_ms(lambda: (smu.write(":SOUR:VOLT 1"), smu.query(":SYST:ERR?")), 100)
    print(
        f"{transport}: Stressbench {ours:.3f} ms; plain PyVISA {peer:.3f} ms; {peer / ours:.1f} times as fast"
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        for transport in ("socket", "vxi11", "hislip"):
            compare(transport, folder)


if __name__ == "__main__":
    main()
