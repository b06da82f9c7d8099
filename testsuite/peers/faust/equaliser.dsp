// The equaliser of examples/equaliser.tst, with the gains 2, 1 and 0.5. Its output is 60 samples late.
import("stdfaust.lib");

sinc(turn, 0) = turn / ma.PI;
sinc(turn, k) = sin(turn * k) / (ma.PI * k);
low(limit, reach, k) = sinc(2 * ma.PI * limit / 44100, k) * (0.54 + 0.46 * cos(ma.PI * k / reach));
high(limit, reach, k) = (k == 0) - low(limit, reach, k);
band(weight, limit, reach, gain) = fi.fir(par(i, 2 * reach + 1, gain * weight(limit, reach, i - reach)));

process = _ <: (band(low, 1000, 48, 2) : @(12)),
               (band(high, 1000, 48, 1) : band(low, 6000, 12, 1)),
               (band(high, 6000, 12, 0.5) : @(48)) :> _;
