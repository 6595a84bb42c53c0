"""Drawing the day's page is the dearest job of a small market, and few tests look at it."""


class WithoutReports:
    """An executor for which the report job is done at once."""

    def __init__(self, executor):
        self._executor = executor

    def run(self, tasks, seconds, about):
        [(name, _)] = tasks
        return [(name, None)] if name == "report" else self._executor.run(tasks, seconds, about)
