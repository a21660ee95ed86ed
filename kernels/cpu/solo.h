// A team of one thread, which gets its parallelism from vector lanes instead.
#pragma once

#include "../core/base/points.h"
#include "barrier.h"

namespace {

struct Solo : Alone {
  void sync() const {}
  void heartbeat() const { check_for_stop(); }
  int count(bool condition) const { return condition; }
  int first(bool condition) const { return condition ? 0 : -1; }
  int argmin(float, int) const { return 0; }

  // Each thread has a summary of its own.
  void add_to(u64& word, u64 more) const { word += more; }
  void raise_to(u64& word, u64 value) const { word = greater(word, value); }

  template <class T>
  T min(T value) const {
    return value;
  }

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
