// The filter of programs/values/fir.tst.
taps = (-0.03125, 0.0625, 0.15625, 0.3125, 0.3125, 0.15625, 0.0625, -0.03125);
import("stdfaust.lib");
process = fi.fir(taps);
