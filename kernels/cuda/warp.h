// A team of 32 threads that run in step, and talk by shuffles.
#pragma once

#include "../core/base/points.h"

extern __shared__ float shared_points[];

namespace {

struct Warp {
  static constexpr int kSize = 32;
  static constexpr u32 kAll = 0xffffffffu;

  FSLHD_FN int rank() const { return int(threadIdx.x % kSize); }
  FSLHD_FN void sync() const { __syncwarp(); }
  FSLHD_FN void heartbeat() const {}  // launches are kept short instead

  template <class T>
  FSLHD_FN T sum(T value) const {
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

  // These two change a word that all warps share. Most calls would change nothing, and skip it.
  FSLHD_FN void add_to(u64& word, u64 more) const {
    if (more) atomicAdd(&word, more);
  }

  FSLHD_FN void raise_to(u64& word, u64 value) const {
    if (value > *static_cast<volatile u64*>(&word)) atomicMax(&word, value);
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

}  // namespace
