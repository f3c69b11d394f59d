"""The time and size of the PDF of `recipes/htol.yaml` (231 units), beside its HTML. Linux and macOS only."""

import tempfile
from pathlib import Path

from htol import ROOT, cost_of

MOST_SECONDS, MOST_MB = 15, 5

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run, seconds = Path(folder, "htol.run"), {}
        cost_of("run", ROOT / "recipes/htol.yaml", "--station", "burn-in", "--dry-run", "--out", run)
        for form in ("html", "pdf"):
            report = run.with_suffix(f".{form}")
            cost, size_mb = cost_of("report", run, "--out", report), report.stat().st_size / 1e6
            seconds[form] = cost.cpu_s
            print(f"{form}: {cost.cpu_s:.1f} s of CPU, {cost.peak_mb:.0f} MB of memory, {size_mb:.2f} MB")
    print(f"The PDF takes {seconds['pdf'] / seconds['html']:.2f} times as long as the HTML.")
    if seconds["pdf"] > MOST_SECONDS or size_mb > MOST_MB:
        raise SystemExit(f"The PDF must take under {MOST_SECONDS} s and {MOST_MB} MB.")
