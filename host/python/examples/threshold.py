"""Finds the least current that makes a squid axon fire, by bisection."""

import nernst

axon = nernst.example("cable/squid-axon").changed(dx="200 um", dt="5 us")


def threshold(duration_ms: float, tolerance: float = 1e-3) -> float:
    """In uA, for a pulse of this length."""

    def fires(current: float) -> bool:
        result = axon.run(stimulus_current=(current, "uA"), stimulus_duration=(duration_ms, "ms"))
        return bool(result.measures["spike_count"])

    low, high = 0.0, 1.0
    while not fires(high):
        low, high = high, 2 * high
    while high - low > tolerance * high:
        middle = (low + high) / 2
        low, high = (low, middle) if fires(middle) else (middle, high)
    return high


if __name__ == "__main__":
    print(f"threshold = {threshold(0.5):.3f} uA for a pulse of 0.5 ms")
