"""Makes the linear model misbehave inside the service's workers.

The clock is the one object that a test hands to them, so the fault travels with it.
"""

import os
import signal
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pricecast.models.linear import Linear
from tests.support.site import FileClock

ORIGINAL = {"fit": Linear.fit, "predict": Linear.predict}
FAULTS = {
    "hangs": lambda: time.sleep(3600),
    "crashes": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "leaks": lambda: (b"x" * 2**30, time.sleep(3600)),
}


@dataclass(frozen=True)
class SabotagingClock(FileClock):
    fault: str
    fits: Path  # gets a line for each attempt to fit

    def __setstate__(self, state):
        vars(self).update(state)

        def fit(model, known, day):
            with self.fits.open("a") as file:
                print(day, file=file)
            FAULTS.get(self.fault, lambda: None)()
            ORIGINAL["fit"](model, known, day)

        def predict(model, known, day):
            made = ORIGINAL["predict"](model, known, day)
            spoilt = self.fault == "returns NaN"
            return replace(made, point=made.point * np.nan) if spoilt else made

        Linear.fit, Linear.predict = fit, predict
