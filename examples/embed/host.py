"""A tour of the module that tstc builds from filters.tst, which has the commands."""

import filters
import numpy as np

# A slow tone, and one at half the sampling rate, which the filter takes out.
time = np.arange(48_000)
tone = np.sin(2 * np.pi * time / 480)
noisy = tone + np.cos(np.pi * time)

smooth = filters.fir(noisy)
print(f"fir: the peak falls from {noisy.max():.2f} to {smooth[8:].max():.2f}")

with filters.Stream(filters.fir) as stream:
    blocks = [stream(block) for block in np.array_split(noisy, 100)]
    print(f"in blocks: the same is {np.array_equal(np.concatenate(blocks), smooth)}, {stream.latency} ticks late")

print("magnitude:", filters.magnitude([3, 5], [4, 12]))

with filters.bank(total=100) as bank:
    bank.send("deposit", 20, filters.Message("balance", tick=10))
    print("bank:", bank.receive())
    try:
        bank.send("withdraw")
    except filters.BadInput as error:
        print("error:", error)
