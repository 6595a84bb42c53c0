"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct

from ....arrays import Floats


def vmd(
    signal: Floats, centres: Sequence[float], alpha: float, sweeps: int = 500
) -> tuple[Floats, Floats]:
    """The modes (k, n) and their centre frequencies (k,), starting from `centres`.

    Frequencies are in cycles a sample; a higher `alpha` gives narrower modes. Noise is left out,
    so the modes need not sum to the signal. The method mirrors the signal at both ends, which is
    what the cosine transform does, in real numbers and for any length.
    """
    spectrum = dct(signal, norm=None)
    frequencies = np.arange(len(signal)) / (2 * len(signal))
    centre = np.array(centres, dtype=float)
    modes = np.zeros((len(centre), len(signal)))
    rest = spectrum.copy()
    settled = 1e-12 * np.sum(spectrum**2)
    for _ in range(sweeps):
        before = modes.copy()
        for k, mode in enumerate(modes):
            rest += mode
            mode[:] = rest / (1 + alpha * (frequencies - centre[k]) ** 2)
            rest -= mode
            power = mode**2
            if (total := power.sum()) > 0:
                centre[k] = (frequencies * power).sum() / total
        if np.sum((modes - before) ** 2) <= settled:
            break
    return idct(modes), centre


@dataclass(frozen=True)
class Vmd:
    """Modes of an hourly window, fastest first. The fastest also takes what the others leave."""

    # Starting at the day's harmonics keeps a mode's meaning the same from window to window.
    cycles_a_day: tuple[float, ...] = (4, 2, 1, 0)
    alpha: float = 500
    sweeps: int = 40

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"mode{k + 1}" for k in range(len(self.cycles_a_day)))

    def __call__(self, signal: Floats, slots: int) -> Floats:
        start = [cycles / slots for cycles in self.cycles_a_day]
        modes, centres = vmd(signal, start, self.alpha, self.sweeps)
        modes = modes[np.argsort(-centres, kind="stable")]
        modes[0] += signal - modes.sum(axis=0)
        return modes
