// Ranks by sorting, for columns so long that counting would cost more than the forces.
#pragma once

#include <algorithm>
#include <vector>

#include "../core/base/grid.h"

namespace {

// Fills `order` with the runs in the order of their keys, each in the low half of an entry. Of
// equal keys the earlier is the lower. `words` has room for 3 x runs + 1 numbers.
//
// A Latin column is spread evenly, so a bucket sort leaves few out of order.
inline void sort_runs(const float* keys, int runs, int* words, std::vector<u64>& order) {
  constexpr int kMostInserted = 16;
  const int buckets = 2 * runs;
  int *const bucket_of = words, *const starts = words + runs;
  for (int run = 0; run < runs; ++run) {
    bucket_of[run] = lesser(greater(int((keys[run] + 0.5f) * float(buckets)), 0), buckets - 1);
  }
  std::fill_n(starts, buckets, 0);
  for (int run = 0; run < runs; ++run) ++starts[bucket_of[run]];
  int fullest = 0;
  for (int bucket = 0, start = 0; bucket < buckets; ++bucket) {
    const int count = starts[bucket];
    starts[bucket] = start;
    start += count;
    fullest = greater(fullest, count);
  }

  order.resize(std::size_t(runs));
  u64* const entries = order.data();
  for (int run = 0; run < runs; ++run) {
    const u32 bits = bit_cast<u32>(keys[run] + 0.0f);
    const u32 rising = bits ^ (u32(int(bits) >> 31) | 1u << 31);
    entries[starts[bucket_of[run]]++] = u64(rising) << 32 | u32(run);
  }
  for (int bucket = 0, start = 0; fullest > kMostInserted && bucket < buckets;
       start = starts[bucket++]) {
    if (starts[bucket] - start > kMostInserted)
      std::sort(entries + start, entries + starts[bucket]);
  }
  // The first swap is done without a branch, because it is the one that cannot be predicted.
  u64 highest = entries[0];
  for (int i = 1; i < runs; ++i) {
    const u64 lower = lesser(entries[i], highest);
    highest = greater(entries[i], highest);
    int place = i - 1;
    for (; place > 0 && entries[place - 1] > lower; --place) entries[place] = entries[place - 1];
    entries[place] = lower;
  }
  entries[runs - 1] = highest;
}

}  // namespace
