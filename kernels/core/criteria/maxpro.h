// Maximum projection. The gap is the product of the separations.
#pragma once

#include "terms.h"

namespace {

struct MaxPro : Product {
  static constexpr bool kScaled = true;
  // Gives a random separation a geometric mean of 1, which keeps long products in range. A discrete
  // factor has a gain of its own.
  static constexpr float kGain = 4.4816891f;

  float root;
  float unit;  // what the gains divide the criterion by

  FSLHD_FN explicit MaxPro(const Job& job)
      : root(float(job.factors)), unit(job.mean_gain * job.mean_gain) {}

  template <class T, class Number>
  FSLHD_FN static T separation(Number a, T b, Continuous) {
    return magnitude(a - b);
  }

  template <class T, class Number>
  FSLHD_FN static T separation(Number a, T b, const ColumnOf<Number>& column) {
    const T apart =
        column.unordered ? by_label<T, Number>(a, b, 0, 1) : magnitude(a - b) * column.stretch;
    return apart + column.tie;
  }

  FSLHD_FN static float gain(Continuous) { return kGain; }

  template <class Number>
  FSLHD_FN static Number gain(const ColumnOf<Number>& column) {
    return column.gain;
  }

  template <class T, class Number, class Kind>
  FSLHD_FN static T fold(T gap, Number a, T b, const Kind& kind) {
    const T product = gap * (separation(a, b, kind) * gain(kind));
    return sizeof(Number) == sizeof(double) ? product : greater(product, 1e-36f - T{});
  }

  FSLHD_FN static Floats ratio(Floats gap, Floats scale) { return divide(scale, gap); }

  template <int kCount>
  FSLHD_FN static Packs<kCount> terms(Packs<kCount> x) {
    return x * x;
  }

  template <class T>
  FSLHD_FN T value(T sum, T scale, int runs) const {
    const float pairs = 0.5f * float(runs) * float(runs - 1);
    return unit * to_power(sum / pairs, 1 / root) * to_power(scale, -2 / root);
  }
};

}  // namespace
