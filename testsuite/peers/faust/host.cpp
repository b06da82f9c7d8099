// Runs the filter that Faust has written to filter.h, on raw samples of the type SAMPLE.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <limits>

#define FAUSTFLOAT double
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>

#include <filter.h>

static SAMPLE stored(double value) {
    using Limits = std::numeric_limits<SAMPLE>;
    if (!Limits::is_integer) {
        return static_cast<SAMPLE>(value);
    }
    const double rounded = value + std::copysign(0.5, value);
    return static_cast<SAMPLE>(std::clamp<double>(rounded, Limits::lowest(), Limits::max()));
}

int main() {
    constexpr size_t BLOCK = 8192;
    static SAMPLE samples[BLOCK];
    static double input[BLOCK], output[BLOCK];
    static mydsp filter;
    filter.init(44100);
    double *inputs[] = {input}, *outputs[] = {output};
    while (const size_t count = std::fread(samples, sizeof(SAMPLE), BLOCK, stdin)) {
        std::copy_n(samples, count, input);
        filter.compute(static_cast<int>(count), inputs, outputs);
        std::transform(output, output + count, samples, stored);
        std::fwrite(samples, sizeof(SAMPLE), count, stdout);
    }
}
