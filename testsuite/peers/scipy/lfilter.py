"""Times the module `lowpass`, built from fir.tst, against scipy.signal.lfilter, and prints Markdown."""

import statistics
import time
from collections.abc import Callable

import lowpass
import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

SAMPLES = 10_000_000
ROUNDS = 21
TAPS = [-0.03125, 0.0625, 0.15625, 0.3125, 0.3125, 0.15625, 0.0625, -0.03125]

Signal = NDArray[np.float64]


def by_scipy(samples: Signal) -> Signal:
    """With no feedback it takes its fastest path, a convolution."""
    return np.asarray(lfilter(TAPS, [1.0], samples))


def milliseconds(function: Callable[[Signal], Signal], samples: Signal) -> float:
    start = time.perf_counter()
    function(samples)
    return (time.perf_counter() - start) * 1e3


signal = np.random.default_rng(0).normal(size=SAMPLES)
difference = np.abs(lowpass.fir(signal) - by_scipy(signal)).max()
if not difference <= 1e-12:
    raise SystemExit(f"the results differ by {difference}")
rounds = [(milliseconds(lowpass.fir, signal), milliseconds(by_scipy, signal)) for _ in range(ROUNDS)]
own, peer = (statistics.median(times) for times in zip(*rounds))
ratios = sorted(theirs / ours for ours, theirs in rounds)
print("| Milliseconds | tstc | lfilter | lfilter ÷ tstc | Lowest | Highest | Largest difference |")
print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
cells = f"{statistics.median(ratios):.2f} | {ratios[0]:.2f} | {ratios[-1]:.2f} | {difference:.1e}"
print(f"| fir {SAMPLES} | {own:.1f} | {peer:.1f} | {cells} |")
