"""What is due, from what the database says was done and from the time. Nothing else counts."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from pricecast.market import ONE_DAY, Market, days_between

from ..store.progress import Attempt, Progress

HOUR = timedelta(hours=1)
RETRY = timedelta(minutes=5)
# A job that is this late, or has been failing for this long, is overdue.
GRACE = timedelta(minutes=15)
LONGEST_CATCH_UP = timedelta(days=14)


@dataclass(frozen=True)
class Schedule:
    market: Market
    progress: Progress
    now: datetime

    @property
    def tomorrow(self) -> date:
        return self.market.day_of(self.now) + ONE_DAY

    @property
    def training_day(self) -> date:
        """The last delivery day whose training time has come."""
        return self.tomorrow - ONE_DAY * (self.now < self.market.train_at(self.tomorrow))

    @property
    def issuing_day(self) -> date:
        """The last delivery day whose issue time has come."""
        return self.tomorrow - ONE_DAY * (self.now < self.market.issue_at(self.tomorrow))

    def pull(self) -> bool:
        """Hourly, before training and issuing, and more often while the auction is open."""
        last = self.progress.last("pull")
        if last.attempted_at is None or (self.progress.has_new_source and not last.error):
            return True
        milestone = max(
            self.market.train_at(self.training_day), self.market.issue_at(self.issuing_day)
        )
        pause = RETRY if last.error or self._could_issue_again() else HOUR
        return last.attempted_at < milestone or self._rested(last, pause)

    def repair(self) -> bool:
        last = self.progress.last("repair")
        return self.progress.has_data and (self._has_new_data(last) or self._retry(last, RETRY))

    def score(self) -> bool:
        last = self.progress.last("score")
        return self._retry(last, RETRY) if last.error else self.progress.has_unscored

    def train(self) -> bool:
        return self.progress.has_data and self._nightly("train", self.training_day, RETRY)

    def forecasts(self) -> list[date]:
        """The days to issue, oldest first: those missed, the one due, or one to issue again."""
        last, due = self.progress.last("forecast"), self.issuing_day
        if last.day is None:
            return []
        if last.day < due:
            return days_between(max(last.day + ONE_DAY, due - LONGEST_CATCH_UP), due)
        if last.day > due or last.attempted_at is None:
            return []
        if last.attempted_at < self.market.issue_at(due):
            again = self.now <= self.market.auction_at(due) or not self.progress.issued
        elif self._could_issue_again():
            again = self._has_new_data(last) or self._retry(last, RETRY)
        else:
            # A late forecast is better than none, until the models move on to the next day.
            wanted = not self.progress.issued and self.training_day == due
            again = wanted and (self._has_new_data(last) or self._retry(last, HOUR))
        return [due] if again else []

    def outlook(self) -> date | None:
        """Tomorrow, once its forecast has been issued, or issued again.

        Never before its issue time: the inputs that a morning brings would count as late.
        """
        day, issued_at, last = self.tomorrow, self.progress.issued_at, self.progress.last("outlook")
        forecast = self.progress.last("forecast")
        if forecast.day != day or issued_at is None or self.forecasts():
            return None
        since = max(issued_at, self.market.issue_at(day))
        if self.now < since:
            return None
        if last.day != day or last.attempted_at is None:
            return day
        saw, latest = (last.attempted_at, last.data_version), (since, forecast.data_version)
        return day if saw < latest or self._retry(last, HOUR) else None

    def outlook_drifted(self) -> bool:
        """Whether tomorrow's models were retrained in full since the outlook's last training."""
        retrained, last = self.progress.retrained_at, self.progress.last("outlook training")
        return bool(retrained and last.attempted_at and last.attempted_at < retrained)

    def retention(self) -> bool:
        return self._nightly("retention", self.training_day, HOUR)

    def after_training(self, job: str) -> date | None:
        """The day for a job that follows the nightly training, and that no forecast waits for."""
        day = self.progress.last("train").day
        return day if day and self._nightly(job, day, HOUR) else None

    def overdue_at(self, job: str, day: date | None, failed: bool) -> datetime | None:
        """When the job will count as overdue, after the attempt that is made now."""
        if failed:
            return self.now if job == "forecast" else self.now + GRACE
        if job == "pull":
            return self.now + 2 * HOUR
        if day is None:
            return None
        return {
            "train": self.market.issue_at(day + ONE_DAY) + GRACE,
            "forecast": self.market.issue_at(day + ONE_DAY) + GRACE,
            "outlook training": self.market.train_at(day + 2 * ONE_DAY),
            "outlook": self.market.train_at(day + 2 * ONE_DAY),
        }.get(job)

    def _could_issue_again(self) -> bool:
        """The day's forecast has been attempted, and its auction is still open.

        A forecast that is not degraded counts too, since its inputs may yet be corrected.
        """
        last = self.progress.last("forecast")
        attempted = last.day == self.issuing_day and last.attempted_at is not None
        return attempted and self.now <= self.market.auction_at(self.issuing_day)

    def _nightly(self, job: str, day: date, pause: timedelta) -> bool:
        last = self.progress.last(job)
        return last.day is None or last.day < day or (last.day == day and self._retry(last, pause))

    def _has_new_data(self, last: Attempt) -> bool:
        return last.data_version != self.progress.data_version

    def _retry(self, last: Attempt, pause: timedelta) -> bool:
        return last.error is not None and self._rested(last, pause)

    def _rested(self, last: Attempt, pause: timedelta) -> bool:
        # An attempt that lies ahead means that the clock was set back.
        return last.attempted_at is None or abs(self.now - last.attempted_at) >= pause
