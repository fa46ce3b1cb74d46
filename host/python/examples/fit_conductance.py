"""Fits the potassium conductance of a squid axon to a noisy recording, with SciPy."""

import nernst
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

TRUE_GK = 30.0
TIMES = np.linspace(0, 5, 200)
axon = nernst.example("cable/squid-axon").changed(dx="200 um", dt="10 us", t_end="5 ms")


def voltage(gk: float) -> NDArray[np.float64]:
    result = axon.run({"components.channels.mechanisms.hh.gk": (gk, "mS/cm^2")})
    return np.interp(TIMES, result.time, result.traces["v1"])


recording = voltage(TRUE_GK) + np.random.default_rng(1).normal(0, 0.5, TIMES.size)
fit = least_squares(lambda guess: voltage(guess[0]) - recording, x0=[36.0], bounds=(5, 80), diff_step=1e-4)
print(f"gk = {fit.x[0]:.2f} mS/cm^2; the recording was made with {TRUE_GK}")
