// A quick screen of all pairs, for many runs in many factors.
//
// There no box can rule pairs out, and yet few lie within the cutoff. Coordinates are rounded to 16
// bits, so that one instruction multiplies twice as many as in floats, and a squared distance is
// |a|^2 + |b|^2 - 2 a.b. The screen allows for the rounding, so it drops no pair that counts.
#pragma once

#include <vector>

#include "../core/base/points.h"
#include "instruction_set.h"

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

// `bits` is not 0.
FSLHD_FN int lowest_bit(u64 bits) {
#ifdef FSLHD_GNU
  return __builtin_ctzll(bits);
#else
  return (bit_cast<int>(float(bits & (0 - bits))) >> 23) - 127;
#endif
}

class Screen {
 public:
  // `storage` holds as many columns as there are factors, and the threads share it.
  Screen(const Points& points, float* storage)
      : points_(points),
        storage_(storage),
        columns_((points.factors + 1) / 2),
        unit_(lesser(4096.0f, sqrtf(0x1p28f / float(points.factors)))) {}

  // Rounds some rows, which may be padding. Holding a run near the cube only shortens distances.
  void take(Rows rows) const {
    for (int run = rows.begin; run < rows.end; ++run) {
      int square = 0;
      for (int index = 0; index < columns_; ++index) {
        const int low = rounded(run, 2 * index), high = rounded(run, 2 * index + 1);
        column(index)[run] = bit_cast<float>((low & 0xffff) + high * 0x10000);
        square += low * low + high * high;
      }
      column(columns_)[run] = bit_cast<float>(square / 2);
    }
  }

  // Lists the pairs that may lie within the squared distance `cutoff`, and returns their number.
  // The list needs a place for each pair of the rows, and one more.
  FSLHD_CALLED int list_near(Rows own, Rows others, float cutoff, Pair* list) {
    const float reach = unit_ * sqrtf(cutoff) + sqrtf(float(points_.factors)) + 1;
    const int half_limit = int(lesser(reach * reach, 0x1.8p30f)) / 2 + 1;
    const int most = (own.count() / kOwn + 1) * (others.count() / kOthers + 1);
    if (int(patches_.size()) <= most) patches_.resize(std::size_t(most + 1));

    // No branch here or below depends on the data, since none could be predicted.
    Patch *const patches = patches_.data(), *last = patches;
    for (int other = greater(others.begin, own.begin); other < others.end; other += kOthers) {
      for (int run = own.begin; run < own.end; run += kOwn) {
        *last = {near_bits(run, other, half_limit), run, other};
        last += last->bits != 0;
      }
    }
    Pair* end = list;
    while (last > patches) {
      Patch* kept = patches;
      for (const Patch* next = patches; next < last; ++next) {
        Patch patch = *next;
        const int bit = lowest_bit(patch.bits);
        const Pair pair = *end = {patch.run + bit / kOthers, patch.other + bit % kOthers};
        end += (pair.run < lesser(pair.other, own.end)) & (pair.other < others.end);
        patch.bits &= patch.bits - 1;
        *kept = patch;
        kept += patch.bits != 0;
      }
      last = kept;
    }
    return int(end - list);
  }

 private:
  static constexpr int kOwn = 4, kPacks = kLanes == 16 ? 1 : 2, kOthers = kPacks * kLanes;

  // The pairs of kOwn runs and kOthers others, with a bit for each that is near.
  struct Patch {
    u64 bits;
    int run, other;
  };

  float* column(int index) const { return storage_ + index * points_.stride; }

  int rounded(int run, int factor) const {
    if (factor >= points_.factors || points_.unordered(factor)) return 0;
    const float within = lesser(greater(points_.at(run, factor), -1.0f), 1.0f);
    return int(within * unit_ + 8192.5f) - 8192;
  }

  FSLHD_FN u64 near_bits(int run, int other, int half_limit) const {
    const auto own = [&](int index, int k) FSLHD_LAMBDA {
      return Ints{} + bit_cast<int>(column(index)[run + k / kPacks]);
    };
    const auto others = [&](int index, int k) FSLHD_LAMBDA {
      return bit_cast<Ints>(load(column(index) + other + k % kPacks * kLanes));
    };
    Ints products[kOwn * kPacks];
    FSLHD_UNROLL
    for (int k = 0; k < kOwn * kPacks; ++k) products[k] = half_limit - others(columns_, k);
    for (int index = 0; index < columns_; ++index) {
      FSLHD_UNROLL
      for (int k = 0; k < kOwn * kPacks; ++k) {
        products[k] += multiply_halves(own(index, k), others(index, k));
      }
    }
    u64 bits = 0;
    FSLHD_UNROLL
    for (int k = 0; k < kOwn * kPacks; ++k) {
      bits |= u64(lane_bits(products[k] > own(columns_, k))) << k * kLanes;
    }
    return bits;
  }

  const Points points_;
  float* const storage_;
  const int columns_;  // of two factors each. One more has half of each run's square.
  const float unit_;   // what a distance of 1 becomes
  std::vector<Patch> patches_;
};

}  // namespace
