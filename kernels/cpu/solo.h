// A team of one thread, which gets its parallelism from vector lanes instead.
#pragma once

#include "../core/points.h"

namespace {

struct Solo {
  static constexpr int kSize = 1;

  int rank() const { return 0; }
  void sync() const {}
  double sum(double value) const { return value; }
  float min(float value) const { return value; }
  int count(bool condition) const { return condition; }
  int first(bool condition) const { return condition ? 0 : -1; }
  int argmin(float, int) const { return 0; }

  template <class T>
  const T& broadcast(const T& value, int) const {
    return value;
  }

  template <class Loop>
  FSLHD_FN auto over(const Points& points, Loop loop) const {
    return loop(points);
  }
};

}  // namespace
