// Hickernell's centred L2 discrepancy. The sum is runs^2 / 2 times its square.
#pragma once

#include "terms.h"

namespace {

struct Discrepancy : Product {
  static constexpr bool kScaled = false;
  static constexpr float root = 2;
  static constexpr float kSameLabel = 0.25f;

  FSLHD_FN explicit Discrepancy(const Job&) {}

  template <class T, class Coordinate>
  FSLHD_FN static T fold(T gap, Coordinate a, T b, Continuous) {
    return gap + (0.5f * gap) * (magnitude(a) + magnitude(b) - magnitude(a - b));
  }

  template <class T, class Coordinate>
  FSLHD_FN static T fold(T gap, Coordinate a, T b, const ColumnOf<Coordinate>& column) {
    if (!column.unordered) return fold(gap, a, b, Continuous{});
    return gap * by_label<T, Coordinate>(a, b, 1 + kSameLabel, 1);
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
    Lone<double> lone;
    FSLHD_ROLLED
    for (int factor = 0; factor < points.factors; ++factor) lone.fold(points, run, factor);
    return 0.5 * (runs * lone.constant + lone.diagonal + runs - 1) - runs * lone.mean;
  }

  // The change in `lone_terms` is own - runs * shared.
  struct LoneChange {
    float own, shared;
  };

  FSLHD_FN static LoneChange lone_change(const Points& points, const Displacement& move,
                                         int which) {
    if (points.unordered(move.factor)) return {0, 0};
    Lone<float> rest;
    FSLHD_ROLLED
    for (int factor = 0; factor < points.factors; ++factor) {
      if (factor != move.factor) rest.fold(points, move.run[which], factor);
    }
    const float from = magnitude(move.from[which]), to = magnitude(move.to[which]);
    return {0.5f * rest.diagonal * (to - from), 0.5f * rest.mean * (to - from) * (1 - to - from)};
  }

  // Calls add(factor, force) with minus the gradient of `lone_terms`.
  template <class Add>
  FSLHD_FN static void lone_forces(const Points& points, int run, int runs, Add add) {
    Lone<float> lone;
    FSLHD_ROLLED
    for (int factor = 0; factor < points.factors; ++factor) lone.fold(points, run, factor);
    FSLHD_ROLLED
    for (int factor = 0; factor < points.factors; ++factor) {
      const float x = points.at(run, factor), z = magnitude(x);
      const float outward =
          float(runs) * lone.mean * (1 - 2 * z) / (2 + z * (1 - z)) - lone.diagonal / (2 + 2 * z);
      add(factor, outward * lane_min(sign(splat(x))));
    }
  }

 private:
  // The gap of two random runs, of a run and itself, and of a run and a random one.
  template <class T>
  struct Lone {
    T constant = 1, diagonal = 1, mean = 1;

    FSLHD_FN void fold(const Points& points, int run, int factor) {
      const bool label = points.unordered(factor);
      const T z = label ? kSameLabel : magnitude(points.at(run, factor));
      const T by_chance = label ? z * points.columns[factor].tie : 0;
      constant *= 1 + (label ? by_chance : T(1) / 12);
      diagonal *= 1 + z;
      mean *= 1 + (label ? by_chance : T(0.5) * z * (1 - z));
    }
  };
};

}  // namespace
