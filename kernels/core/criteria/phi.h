// phi_t, which also serves maximin and ortho-phi.
#pragma once

#include "terms.h"

namespace {

// The distance is Manhattan (kOrder 1) or Euclidean (kOrder 2). `kDefault` compiles in the usual
// case, t = 50 and Euclidean.
template <int kOrder, bool kDefault = false>
struct Phi {
  static constexpr bool kScaled = true;
  static constexpr bool kHasDistance = true;
  static constexpr bool kEuclidean = kOrder == 2;
  static constexpr float kEmptyGap = 1e-30f;  // not 0: on a fine grid, floats may coincide
  static constexpr float kLabelGap = kOrder == 2 ? 0.25f : 0.5f;

  float root, exponent, repeat_gap;
  int whole_exponent;  // 0 if the exponent is fractional, or too large to multiply out

  FSLHD_FN explicit Phi(const Job& job)
      : root(job.power),
        exponent(job.power / kOrder),
        repeat_gap(greater(job.repeat_gap, kEmptyGap)),
        whole_exponent(exponent <= 256 && exponent == floorf(exponent) ? int(exponent) : 0) {}

  template <class T, class Coordinate>
  FSLHD_FN static T fold(T gap, Coordinate a, T b, Continuous) {
    const T difference = a - b;
    return kOrder == 2 ? gap + difference * difference : gap + magnitude(difference);
  }

  template <class T, class Coordinate>
  FSLHD_FN static T fold(T gap, Coordinate a, T b, const ColumnOf<Coordinate>& column) {
    return column.unordered ? gap + by_label<T, Coordinate>(a, b, 0, kLabelGap)
                            : fold(gap, a, b, Continuous{});
  }

  template <class T>
  FSLHD_FN T closed(T gap) const {
    return gap > kEmptyGap ? gap : repeat_gap - T{};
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

  template <class T>
  FSLHD_FN static T inverse_distance(T gap) {
    return 1 / (kOrder == 2 ? square_root(gap) : gap);
  }

  template <class T>
  FSLHD_FN T value(T sum, T scale, int) const {
    return to_power(sum, 1 / root) * inverse_distance(scale);
  }
};

}  // namespace
