// What a build of the core for one instruction set offers to the Python module.
#pragma once

#include "../core/job.h"

namespace fslhd {

// In the order of `KERNELS` in `_backends/abi.py`.
enum class Kernel { kBuild, kSurvey, kSese, kTwoPart, kAnneal, kCount };

// Runs chains first..last-1 on the calling thread. `variant` is below `kVariantCount`.
using Runner = void(Kernel kernel, int variant, const Job& job, const Arrays& arrays, int first,
                    int last, float* points, int* words);

Runner run_baseline, run_avx2, run_avx512;

extern const int kVariantCount;

}  // namespace fslhd
