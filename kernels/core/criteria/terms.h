// What the criteria share: arithmetic on several packs at once, and the defaults.
#pragma once

#include "../base/points.h"

namespace {

// Several packs that go through the same arithmetic, and so share its branches.
template <int kCount, class Pack = Floats>
struct Packs {
  Pack at[kCount];

  FSLHD_FN Packs operator*(const Packs& other) const {
    Packs product;
    FSLHD_UNROLL
    for (int i = 0; i < kCount; ++i) product.at[i] = at[i] * other.at[i];
    return product;
  }
};

// `exponent` is at least 1.
template <class T>
FSLHD_FN T whole_power(T x, int exponent) {
  const int top_bit = 1 << ((bit_cast<int>(float(exponent)) >> 23) - 127);
  T result = x;
  FSLHD_ROLLED
  for (int bit = top_bit / 2; bit; bit /= 2) {
    result = result * result;
    if (exponent & bit) result = result * x;
  }
  return result;
}

// `if_equal` where two labels are the same, and `if_not` elsewhere.
template <class T, class Coordinate>
FSLHD_FN T by_label(Coordinate a, T b, Coordinate if_equal, Coordinate if_not) {
  return a - b == T{} ? if_equal - T{} : if_not - T{};
}

// The defaults of a criterion whose gap is a product.
struct Product {
  static constexpr bool kHasDistance = false;
  static constexpr float kEmptyGap = 1;

  template <class T>
  FSLHD_FN static T closed(T gap) {
    return gap;
  }
};

template <class Criterion>
FSLHD_FN Floats term(const Criterion& criterion, Floats gap, Floats scale) {
  return criterion.terms(Packs<1>{{Criterion::ratio(gap, scale)}}).at[0];
}

}  // namespace
