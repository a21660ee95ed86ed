// The CUDA entry. A block is one warp, and serves one chain at a time.
//
// FSLHD_VARIANT picks the criterion. The points lie in shared memory if `in_shared` is set, and
// otherwise in global memory, ahead of the block's other words.
#include "../core/kernels.h"

extern __shared__ float shared_points[];

namespace {

struct Warp {
  static constexpr int kSize = 32;
  static constexpr u32 kAll = 0xffffffffu;

  FSLHD_FN int rank() const { return int(threadIdx.x); }
  FSLHD_FN void sync() const { __syncwarp(); }

  FSLHD_FN double sum(double value) const {
    for (int mask = kSize / 2; mask > 0; mask /= 2) value += __shfl_xor_sync(kAll, value, mask);
    return value;
  }

  template <class T>
  FSLHD_FN T min(T value) const {
    for (int mask = kSize / 2; mask > 0; mask /= 2) {
      value = lesser(value, __shfl_xor_sync(kAll, value, mask));
    }
    return value;
  }

  FSLHD_FN int count(bool condition) const { return __popc(__ballot_sync(kAll, condition)); }

  // The lowest rank for which the condition holds, or -1.
  FSLHD_FN int first(bool condition) const {
    return __ffs(int(__ballot_sync(kAll, condition))) - 1;
  }

  // The rank with the least value. Ties go to the least `order`, as they do for a single thread.
  FSLHD_FN int argmin(float value, int order) const {
    const int contender = value == min(value) ? order : 0x7fffffff;
    return first(contender == min(contender));
  }

  template <class T>
  FSLHD_FN T broadcast(const T& value, int source) const {
    struct Words {
      int at[sizeof(T) / sizeof(int)];
    };
    Words words = bit_cast<Words>(value);
    for (int& word : words.at) word = __shfl_sync(kAll, word, source);
    return bit_cast<T>(words);
  }

  // Gives the hot loop a copy for each memory. The one that names shared memory has quicker loads.
  template <class Loop>
  FSLHD_FN auto over(const Points& points, Loop loop) const {
    if (points.data != shared_points) return loop(points);
    Points shared = points;
    shared.data = shared_points;
    return loop(shared);
  }
};

constexpr int kResidentWarps = 16;  // on a multiprocessor, which allows a thread 128 registers

using Criterion = Variant<FSLHD_VARIANT>;

FSLHD_FN Workspace block_workspace(const Job& job, int* memory, bool in_shared) {
  const int point_words = in_shared ? 0 : job.factors * job.stride;
  int* const own = memory + u64(blockIdx.x) * u64(point_words + job.workspace_words);
  return {in_shared ? shared_points : reinterpret_cast<float*>(own), own + point_words};
}

}  // namespace

#define FSLHD_KERNEL(name, ...)                                                          \
  extern "C" __global__ void __launch_bounds__(Warp::kSize, kResidentWarps)              \
      name(const fslhd::Job job, const int* tables, int* levels, int* best, float* memo, \
           fslhd::Record* records, float* scores, int* memory, int in_shared) {          \
    const Arrays arrays{tables, levels, best, memo, records, scores};                    \
    const Workspace workspace = block_workspace(job, memory, in_shared);                 \
    for (int index = int(blockIdx.x); index < job.chains; index += int(gridDim.x)) {     \
      __VA_ARGS__(job, arrays, index, workspace);                                        \
    }                                                                                    \
  }

FSLHD_KERNEL(fslhd_build, build<Warp>)
FSLHD_KERNEL(fslhd_survey, survey<Criterion, Warp>)
FSLHD_KERNEL(fslhd_sese, advance<Sese, Criterion, Warp>)
FSLHD_KERNEL(fslhd_two_part, advance<TwoPart, Criterion, Warp>)
FSLHD_KERNEL(fslhd_anneal, advance<Anneal, Criterion, Warp>)
