"""The runs as Prometheus metrics."""

from collections.abc import Iterable, Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Metric, generate_latest

from stressbench.watch.folder import Entry
from stressbench.watch.outcome import VERDICTS, Outcome
from stressbench.watch.summary import LIVE, State, Summary

_METRICS = {
    "run_info": "Always 1. Its labels say which run this is.",
    "run_state": "1 for the state that the run is in, and 0 for the others.",
    "run_verdict": "1 for what `analyze` makes of a finished run, and 0 for the others.",
    "run_elapsed_seconds": "Time from the run's start to its last commit.",
    "run_remaining_seconds": "Time left, as planned at the last commit.",
    "run_last_commit_age_seconds": "Time since a run that has not ended last wrote to its file.",
    "run_readings_total": "Readings so far.",
    "run_failures": "Failures so far. One that is discounted no longer counts.",
    "run_units": "Units in each state.",
    "reading": "The latest good reading of a live run, in the unit that its quantity ends in.",
    "reading_age_seconds": "How long ago that reading was made.",
    "unreadable_files": "Run files that can't be read.",
}
Sample = tuple[str, dict[str, str], float]


class _Samples:
    def __init__(self, samples: Iterable[Sample]) -> None:
        self._metrics = {}
        for name, meaning in _METRICS.items():
            kind = "counter" if name.endswith("_total") else "gauge"
            self._metrics[name] = Metric(f"stressbench_{name.removesuffix('_total')}", meaning, kind)
        for name, labels, value in samples:
            clean = {key: text.encode(errors="replace").decode() for key, text in labels.items()}
            self._metrics[name].add_sample(f"stressbench_{name}", clean, value)

    def collect(self) -> Iterable[Metric]:
        return self._metrics.values()


def exposition(entries: list[Entry]) -> bytes:
    samples: list[Sample] = []
    for entry in entries:
        with entry.locked():
            entry.refresh()
            if entry.summary:
                for name, labels, value in _run_samples(entry.summary, entry.outcome):
                    samples.append((name, {"run": entry.path.name} | labels, float(value)))
    samples.append(("unreadable_files", {}, sum(bool(entry.problem) for entry in entries)))
    registry = CollectorRegistry()
    registry.register(_Samples(samples))
    return generate_latest(registry)


def _run_samples(summary: Summary, outcome: Outcome | None) -> Iterator[Sample]:
    header, state = summary.run.header, summary.state
    labels = {key: str(header[key]) for key in ("procedure", "lot", "station")}
    yield "run_info", labels | {"run_id": str(header["id"]), "simulated": str(header["simulated"]).lower()}, 1
    for name in get_args(State):
        yield "run_state", {"state": name}, name == state
    if outcome:
        yield from (("run_verdict", {"verdict": name}, name == outcome.verdict) for name in VERDICTS)
    yield "run_elapsed_seconds", {}, summary.elapsed_s
    yield "run_remaining_seconds", {}, summary.remaining_s
    yield "run_readings_total", {}, summary.reading_count
    yield "run_failures", {}, summary.failures
    for name, count in summary.unit_states.items():
        yield "run_units", {"state": name}, count
    if not summary.ending:
        yield "run_last_commit_age_seconds", {}, summary.commit_age_s
    if state in LIVE:
        for (quantity, unit), last in summary.latest.items():
            if last.value is not None:
                yield "reading", {"unit": unit, "quantity": quantity}, last.value
                yield "reading_age_seconds", {"unit": unit, "quantity": quantity}, summary.age_s(last)
