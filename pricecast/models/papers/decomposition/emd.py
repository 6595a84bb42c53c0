"""Empirical mode decomposition, plain and ensemble, with a fixed number of components."""

from dataclasses import dataclass

import numpy as np
from PyEMD import EEMD, EMD

from ....arrays import Floats

# A fixed number of siftings costs half of PyEMD's stopping rule and varies less between windows.
SIFTINGS = 2


@dataclass(frozen=True)
class Emd:
    """IMFs summed into bands by their mean period, since their number differs between windows."""

    names = ("intraday", "daily", "weekly", "residue")
    longest_days: tuple[float, ...] = (0.35, 1.6, 10)  # of each band but the residue

    def __call__(self, signal: Floats, slots: int) -> Floats:
        # The mean day would land in one band or another by chance, and drown all else in it.
        mean_day = signal.reshape(-1, slots).mean(axis=0) - signal.mean()
        bands = np.zeros((len(self.longest_days), len(signal)))
        bands[self.names.index("daily")] = np.tile(mean_day, len(signal) // slots)
        sifter = EMD(FIXE=SIFTINGS)
        sifter.emd(signal - bands.sum(axis=0))
        for imf in sifter.get_imfs_and_residue()[0]:
            # From its steepness: a count of zero crossings would be swayed by faint ripples.
            period = 2 * np.pi * imf.std() / (np.diff(imf).std() + 1e-12)
            band = np.searchsorted(self.longest_days, period / slots)
            if band < len(bands):
                bands[band] += imf
        return np.vstack([bands, signal - bands.sum(axis=0)])


@dataclass(frozen=True)
class Eemd:
    """The first IMFs, each the mean over trials with added noise, and the residue."""

    imfs: int = 5
    trials: int = 6
    noise: float = 0.02  # of the window's range

    @property
    def names(self) -> tuple[str, ...]:
        return (*(f"imf{k + 1}" for k in range(self.imfs)), "residue")

    def __call__(self, signal: Floats, slots: int) -> Floats:
        ensemble = EEMD(
            self.trials, self.noise, parallel=False, separate_trends=True, FIXE=SIFTINGS
        )
        ensemble.noise_seed(0)
        ensemble.eemd(signal, max_imf=self.imfs)
        *imfs, trends = ensemble.all_imfs.values()
        components = np.zeros((self.imfs + 1, len(signal)))
        for k, found in enumerate(imfs):
            components[k] = found.sum(axis=0) / self.trials  # a trial with fewer IMFs adds zero
        components[-1] = trends.mean(axis=0)
        # Noise that few trials fail to cancel is taken back out of the IMF that it went into.
        components[0] += signal - components.sum(axis=0)
        return components
