// The criteria. Each is a root of a sum of terms, one term for each pair of runs.
//
//   fold(gap, a, b)           extends a pair's gap (its squared distance, say) by one more factor
//   terms(ratio(gap, scale))  is the pair's share of the sum, in two halves that can overlap
//   value(sum, ...)           is the criterion, which grows as sum^(1/root)
//
// Terms like d^-50 leave the range of a float at once. So a `kScaled` criterion measures gaps
// against a scale, the smallest gap when the sum was last recomputed.
#pragma once

#include "job.h"
#include "points.h"

namespace {
using namespace fslhd;

// Several packs that go through the same arithmetic, and so share its branches.
template <int kCount>
struct Packs {
  Floats at[kCount];

  FSLHD_FN Packs operator*(const Packs& other) const {
    Packs product;
    FSLHD_UNROLL
    for (int i = 0; i < kCount; ++i) product.at[i] = at[i] * other.at[i];
    return product;
  }
};

// `exponent` is at least 1.
template <int kCount>
FSLHD_FN Packs<kCount> whole_power(Packs<kCount> x, int exponent) {
  FSLHD_ROLLED
  for (; !(exponent & 1); exponent >>= 1) x = x * x;
  Packs<kCount> result = x;
  FSLHD_ROLLED
  while (exponent >>= 1) {
    x = x * x;
    if (exponent & 1) result = result * x;
  }
  return result;
}

// phi_t over the Manhattan (kOrder 1) or Euclidean (kOrder 2) distance. `kDefault` compiles in the
// usual case, t = 50 and Euclidean.
template <int kOrder, bool kDefault = false>
struct Phi {
  static constexpr bool kScaled = true;
  static constexpr bool kHasDistance = true;
  static constexpr float kEmptyGap = 1e-30f;  // not 0: on a fine grid, floats may coincide

  float root, exponent;
  int whole_exponent;  // 0 if the exponent is fractional, or too large to multiply out

  FSLHD_FN explicit Phi(const Job& job)
      : root(job.power),
        exponent(job.power / kOrder),
        whole_exponent(exponent <= 256 && exponent == floorf(exponent) ? int(exponent) : 0) {}

  template <class T, class Coordinate>
  FSLHD_FN static T fold(T gap, Coordinate a, T b) {
    const T difference = a - b;
    return kOrder == 2 ? gap + difference * difference : gap + magnitude(difference);
  }

  FSLHD_FN static Floats ratio(Floats gap, Floats scale) { return divide(scale, gap); }

  template <int kCount>
  FSLHD_FN Packs<kCount> terms(Packs<kCount> x) const {
    if constexpr (kDefault) {
      const Packs<kCount> x2 = x * x, x4 = x2 * x2, x8 = x4 * x4;
      return (x8 * x) * (x8 * x8);
    } else {
      if (whole_exponent) return whole_power(x, whole_exponent);
      FSLHD_UNROLL
      for (Floats& pack : x.at) pack = binary_exp(exponent * binary_log(pack));
      return x;
    }
  }

  FSLHD_FN static float inverse_distance(float gap) { return 1 / (kOrder == 2 ? sqrtf(gap) : gap); }

  FSLHD_FN float value(float sum, float scale, int) const {
    return powf(sum, 1 / root) * inverse_distance(scale);
  }
};

// Maximum projection (Joseph, Gul and Ba 2015). The gap is the product of the separations.
struct MaxPro {
  static constexpr bool kScaled = true;
  static constexpr bool kHasDistance = false;
  static constexpr float kEmptyGap = 1;
  // Gives a random separation a geometric mean of 1, which keeps long products in range.
  static constexpr float kStretch = 4.4816891f;

  float root;

  FSLHD_FN explicit MaxPro(const Job& job) : root(float(job.factors)) {}

  template <class T, class Coordinate>
  FSLHD_FN static T fold(T gap, Coordinate a, T b) {
    return greater(gap * (magnitude(a - b) * kStretch), 1e-36f - T{});
  }

  FSLHD_FN static Floats ratio(Floats gap, Floats scale) { return divide(scale, gap); }

  template <int kCount>
  FSLHD_FN static Packs<kCount> terms(Packs<kCount> x) {
    return x * x;
  }

  FSLHD_FN float value(float sum, float scale, int runs) const {
    const float pairs = 0.5f * float(runs) * float(runs - 1);
    return kStretch * kStretch * powf(sum / pairs, 1 / root) * powf(scale, -2 / root);
  }
};

// Hickernell's centred L2 discrepancy. The sum is runs^2 / 2 times its square.
struct Discrepancy {
  static constexpr bool kScaled = false;
  static constexpr bool kHasDistance = false;
  static constexpr float kEmptyGap = 1;
  static constexpr float root = 2;

  FSLHD_FN explicit Discrepancy(const Job&) {}

  template <class T, class Coordinate>
  FSLHD_FN static T fold(T gap, Coordinate a, T b) {
    return gap + (0.5f * gap) * (magnitude(a) + magnitude(b) - magnitude(a - b));
  }

  // The ones would cost digits, so `lone_terms` adds them in double precision.
  FSLHD_FN static Floats ratio(Floats gap, Floats) { return gap - 1.0f; }

  template <int kCount>
  FSLHD_FN static Packs<kCount> terms(Packs<kCount> x) {
    return x;
  }

  FSLHD_FN float value(float sum, float, int runs) const { return sqrtf(2 * sum) / float(runs); }

  // One run's share of everything in the sum that is not a pair's term.
  FSLHD_FN static double lone_terms(const Points& points, int run, int runs) {
    double constant = 1, diagonal = 1, mean = 1;
    FSLHD_ROLLED
    for (int factor = 0; factor < points.factors; ++factor) {
      const double z = magnitude(points.at(run, factor));
      constant *= 13.0 / 12;
      diagonal *= 1 + z;
      mean *= 1 + 0.5 * z * (1 - z);
    }
    return 0.5 * (runs * constant + diagonal + runs - 1) - runs * mean;
  }

  // The change in `lone_terms` is own - runs * shared.
  struct LoneChange {
    float own, shared;
  };

  FSLHD_FN static LoneChange lone_change(const Points& points, const Displacement& move,
                                         int which) {
    float diagonal = 1, mean = 1;
    FSLHD_ROLLED
    for (int factor = 0; factor < points.factors; ++factor) {
      const float z = factor == move.factor ? 0 : magnitude(points.at(move.run[which], factor));
      diagonal *= 1 + z;
      mean *= 1 + 0.5f * z * (1 - z);
    }
    const float from = magnitude(move.from[which]), to = magnitude(move.to[which]);
    return {0.5f * diagonal * (to - from), 0.5f * mean * (to - from) * (1 - to - from)};
  }
};

template <class Criterion>
FSLHD_FN Floats term(const Criterion& criterion, Floats gap, Floats scale) {
  return criterion.terms(Packs<1>{{Criterion::ratio(gap, scale)}}).at[0];
}

// The compiled variants, in the order of `VARIANTS` in `_backends/abi.py`.
template <int kVariant>
struct Variant;
// clang-format off
template <> struct Variant<0> { using Criterion = Phi<2, true>; };
template <> struct Variant<1> { using Criterion = Phi<2>; };
template <> struct Variant<2> { using Criterion = Phi<1>; };
template <> struct Variant<3> { using Criterion = MaxPro; };
template <> struct Variant<4> { using Criterion = Discrepancy; };
// clang-format on

}  // namespace
