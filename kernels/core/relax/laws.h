// How runs repel each other under each criterion that can be relaxed. See
// `_model/relaxation/laws.py`.
//
//   fold, terms, value        are the criterion's, or those of a smoothed twin
//   weight(term, ratio)       is a pair's strength, and `push` adds its force along one factor
//   slope(scale)              times value / sum turns such forces into minus the gradient
//   curvature(scale)          times the same turns the sum of the weights into a stiffness
//   length(scale)             is the distance over which a term changes much
#pragma once

#include "../criteria.h"

namespace {

template <class Criterion>
struct Law {
  static constexpr bool kExists = false;
};

template <int kOrder, bool kDefault>
struct Law<Phi<kOrder, kDefault>> : Phi<kOrder, kDefault> {
  static constexpr bool kExists = true;

  float factors;

  FSLHD_FN Law(const Job& job, float) : Phi<kOrder, kDefault>(job), factors(float(job.factors)) {}

  FSLHD_FN static Floats weight(Floats term, Floats ratio) { return term * ratio; }

  // A Euclidean force is the sum of weight * (own - other). `finish` adds the own halves at once.
  template <class Kind>
  FSLHD_FN static Floats push(Floats force, Floats weight, float other, Floats own, const Kind&) {
    return kOrder == 2 ? force - weight * other : force + weight * sign(own - other);
  }

  FSLHD_FN static Floats finish(Floats force, Floats weights, Floats own) {
    return kOrder == 2 ? force + weights * own : force;
  }

  FSLHD_FN static float slope(float scale) { return 1 / scale; }
  FSLHD_FN float curvature(float scale) const {
    return this->root * (kOrder == 2 ? 1 : factors / scale);
  }
  FSLHD_FN float length(float scale) const {
    return (kOrder == 2 ? sqrtf(scale) : scale / sqrtf(factors)) / this->root;
  }
};

// Each squared separation gets the square of a softening, and the gap is their product.
template <>
struct Law<MaxPro> {
  static constexpr bool kExists = true;
  static constexpr bool kHasDistance = false;
  static constexpr float kEmptyGap = 1;

  float root, softening, soft_square;

  FSLHD_FN Law(const Job& job, float softening_)
      : root(float(job.factors)), softening(softening_), soft_square(softening * softening) {}

  template <class T, class Kind>
  FSLHD_FN T fold(T gap, float other, T own, const Kind& kind) const {
    const T apart = MaxPro::separation(other, own, kind);
    const float gain = MaxPro::gain(kind);
    return gap * ((apart * apart + soft_square) * (gain * gain));
  }

  template <int kCount>
  FSLHD_FN static Packs<kCount> terms(Packs<kCount> ratios) {
    return ratios;
  }

  FSLHD_FN static Floats weight(Floats term, Floats) { return term; }

  FSLHD_FN Floats push(Floats force, Floats weight, float other, Floats own, Continuous) const {
    const Floats apart = own - other;
    return force + weight * divide(apart, apart * apart + soft_square);
  }

  FSLHD_FN Floats push(Floats force, Floats weight, float other, Floats own,
                       const Column& column) const {
    const Floats apart = MaxPro::separation(other, own, column);
    return force +
           weight * column.stretch * sign(own - other) * divide(apart, apart * apart + soft_square);
  }

  FSLHD_FN static Floats finish(Floats force, Floats, Floats) { return force; }

  // Short of a factor that all groups share.
  FSLHD_FN float value(float sum, float scale, int runs) const {
    return powf(sum / (float(runs) * float(runs - 1)), 1 / root) * powf(scale, -1 / root);
  }

  FSLHD_FN float slope(float) const { return 2 / root; }
  FSLHD_FN float curvature(float) const { return 1 / soft_square; }
  FSLHD_FN float length(float) const { return softening; }
};

// A pair's term is its gap. A run feels only those that lie further out on its side of the centre.
template <>
struct Law<Discrepancy> : Discrepancy {
  static constexpr bool kExists = true;

  float decay;

  FSLHD_FN Law(const Job& job, float)
      : Discrepancy(job), decay(0.5f + 50 / (100 + float(job.factors * job.factors))) {}

  FSLHD_FN static Floats weight(Floats term, Floats) { return term; }

  template <class Kind>
  FSLHD_FN static Floats push(Floats force, Floats weight, float other, Floats own, const Kind&) {
    return force + weight * sign(own - other);
  }

  FSLHD_FN static Floats finish(Floats force, Floats weights, Floats own) {
    return (force - weights * sign(own)) / (2.0f + 2.0f * magnitude(own));
  }

  FSLHD_FN float value(float sum, float, int runs) const {
    return sum * powf(float(runs), decay - 2);
  }

  FSLHD_FN static float slope(float) { return 1; }
  FSLHD_FN static float curvature(float) { return 1; }
  FSLHD_FN static float length(float) { return 0; }
};

}  // namespace
