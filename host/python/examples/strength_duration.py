"""Draws a squid axon's threshold against the length of the pulse, into strength-duration.png."""

from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
from threshold import threshold

durations = np.geomspace(0.02, 5, 9)
# A run releases the GIL, so threads use every core.
with ThreadPoolExecutor() as pool:
    currents = np.array(list(pool.map(threshold, durations)))

rheobase = currents[-1]
chronaxie = np.exp(np.interp(np.log(2 * rheobase), np.log(currents[::-1]), np.log(durations[::-1])))
print(f"rheobase = {rheobase:.3f} uA, chronaxie = {chronaxie:.3f} ms")

figure, axes = plt.subplots(layout="constrained")
axes.loglog(durations, currents, "o-")
axes.axhline(rheobase, linestyle=":", label="rheobase")
axes.axvline(chronaxie, linestyle="--", label="chronaxie")
axes.set(xlabel="duration (ms)", ylabel="threshold (µA)")
axes.legend()
figure.savefig("strength-duration.png")
