"""How long a runner has been silent."""

from stressbench.runner.liveness import SILENT_AFTER_S


class CommitAge:
    """How old a run's last commit is. The runner's clock may be wrong, so its timestamp is clamped
    to between the last check that did not see the commit and the first that did."""

    def __init__(self) -> None:
        self._scan: int | None = None
        self._stamp = self._first_seen_at = self._checked_at = 0.0
        self._absent_at = -float("inf")

    def observe(self, scan: int, stamp: float, now: float) -> None:
        if scan != self._scan:
            if self._scan is not None:
                self._absent_at = self._checked_at
            self._scan, self._stamp, self._first_seen_at = scan, stamp, now
        self._checked_at = now

    def seconds(self, now: float) -> float:
        return now - min(max(self._stamp, self._absent_at), self._first_seen_at)

    def seen_growing(self, now: float) -> bool:
        return now - self._absent_at < SILENT_AFTER_S
