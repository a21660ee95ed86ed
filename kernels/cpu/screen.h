// A quick screen of all pairs, for many runs in many factors.
//
// There no box can rule pairs out, and yet few lie within the cutoff. Coordinates are rounded to 16
// bits, so that one instruction multiplies twice as many as in floats, and a squared distance is
// |a|^2 + |b|^2 - 2 a.b. The screen allows for the rounding, so it drops no pair that counts.
#pragma once

#include "neighbours.h"

namespace {

// Each lane holds two signed halves. Returns the sum of the products of like halves.
FSLHD_FN Ints multiply_halves(Ints a, Ints b) {
#if FSLHD_LANES == 16 && defined(__AVX512BW__)
  return Ints(_mm512_madd_epi16(__m512i(a), __m512i(b)));
#elif FSLHD_LANES == 8 && defined(__AVX2__)
  return Ints(_mm256_madd_epi16(__m256i(a), __m256i(b)));
#elif FSLHD_LANES == 4 && defined(__SSE2__)
  return Ints(_mm_madd_epi16(__m128i(a), __m128i(b)));
#else
  const auto low = [](Ints x) { return ((x & 0xffff) ^ 0x8000) - 0x8000; };
  return low(a) * low(b) + (a >> 16) * (b >> 16);
#endif
}

class Screen {
 public:
  static constexpr int kFewestRuns = 400;  // in a smaller group, a tile meets nearly all of them

  // `storage` holds as many columns as there are factors.
  Screen(const Points& points, float* storage)
      : points_(points),
        storage_(storage),
        pairs_((points.factors + 1) / 2),
        unit_(lesser(4096.0f, sqrtf(0x1p28f / float(points.factors)))) {}

  // Rounds some rows, which may be padding. Holding a run near the cube only shortens distances.
  void take(Rows rows) const {
    for (int run = rows.begin; run < rows.end; ++run) {
      int square = 0;
      for (int pair = 0; pair < pairs_; ++pair) {
        const int low = rounded(run, 2 * pair), high = rounded(run, 2 * pair + 1);
        column(pair)[run] = bit_cast<float>((low & 0xffff) + high * 0x10000);
        square += low * low + high * high;
      }
      column(pairs_)[run] = bit_cast<float>(square);
    }
  }

  // Lists the other rows of a group that may lie within the squared distance `cutoff` of a tile.
  FSLHD_CALLED int list_near(Rows group, Rows own, float cutoff, int* list) const {
    const float reach = unit_ * sqrtf(cutoff) + sqrtf(float(points_.factors)) + 1;
    const int limit = int(lesser(reach * reach, 0x1.8p30f));
    int* const tile = list + group.count() + 2 * kTile;
    for (int pair = 0; pair <= pairs_; ++pair) {
      for (int i = 0; i < kTile; ++i) {
        tile[pair * kTile + i] = bit_cast<int>(column(pair)[lesser(own.begin + i, own.end - 1)]);
      }
    }
    int* end = list;
    for (int first = group.begin; first < group.end; first += kPacks * kLanes) {
      Ints nearest[kPacks];
      nearest_to(tile, first, nearest);
      for (int p = 0, at = first; p < kPacks; ++p, at += kLanes) {
        const Ints others = lane_numbers() + at;
        const auto is_other = (others < group.end) & ((others < own.begin) | (others >= own.end));
        end = append_lanes(end, at, is_other & (nearest[p] + pack(pairs_, at) < limit));
      }
    }
    return int(end - list);
  }

  // The words past a group's rows that `list_near` uses.
  static int extra_words(int factors) { return (factors / 2 + 4) * kTile; }

 private:
  static constexpr int kPacks = 2, kOwn = kLanes == 1 ? 1 : 4;  // whose products fill the registers

  float* column(int pair) const { return storage_ + pair * points_.stride; }
  Ints pack(int pair, int first) const { return bit_cast<Ints>(load(column(pair) + first)); }

  int rounded(int run, int factor) const {
    if (factor >= points_.factors || points_.unordered(factor)) return 0;
    const float within = lesser(greater(points_.at(run, factor), -1.0f), 1.0f);
    return int(within * unit_ + 8192.5f) - 8192;
  }

  // The least |a|^2 - 2 a.b over the tile's runs a, for the packs of runs b from `first` on.
  FSLHD_FN void nearest_to(const int* tile, int first, Ints (&nearest)[kPacks]) const {
    for (Ints& each : nearest) each = Ints{} + 0x7fffffff;
    for (int i = 0; i < kTile; i += kOwn) {
      Ints products[kOwn][kPacks] = {};
      for (int pair = 0; pair < pairs_; ++pair) {
        FSLHD_UNROLL
        for (int k = 0; k < kOwn * kPacks; ++k) {
          const Ints own = Ints{} + tile[pair * kTile + i + k / kPacks];
          products[k / kPacks][k % kPacks] +=
              multiply_halves(own, pack(pair, first + k % kPacks * kLanes));
        }
      }
      FSLHD_UNROLL
      for (int k = 0; k < kOwn * kPacks; ++k) {
        const Ints product = products[k / kPacks][k % kPacks];
        const Ints gap = tile[pairs_ * kTile + i + k / kPacks] - product - product;
        nearest[k % kPacks] = lesser(gap, nearest[k % kPacks]);
      }
    }
  }

  const Points points_;
  float* const storage_;
  const int pairs_;
  const float unit_;  // what a distance of 1 becomes
};

}  // namespace
