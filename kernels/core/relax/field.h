// A relaxing chain's parameters and memory. `_backends/layout.py` gives the sizes.
#pragma once

#include "../base/points.h"

namespace {

// See `RelaxStage`.
struct RelaxParameters {
  float rate, momentum, noise, pull, softening, cutoff, cap;
};

// What a chain keeps between launches.
struct Motion {
  Points points;
  float* velocity;  // laid out as the points are
  float* scales;  // by group: the mean gap to a nearest neighbour, or 0 before the first iteration

  FSLHD_FN static int words(const Job& job) { return 2 * job.factors * job.stride + job.groups; }

  FSLHD_FN Motion(const Job& job, const Arrays& arrays, int index)
      : points(points_in(job, arrays.tables, arrays.motion + u64(index) * u64(words(job)))),
        velocity(points.data + job.factors * job.stride),
        scales(velocity + job.factors * job.stride) {}
};

// What the pairs of one kind of group do to each run: the whole design's, or the slices'.
struct Loads {
  float* data;
  int factors, stride;

  FSLHD_FN static int columns(int factors) { return factors + 3; }

  FSLHD_FN float* force(int factor) const { return data + factor * stride; }
  FSLHD_FN float* terms() const { return force(factors); }  // and later the force's multiplier
  FSLHD_FN float* weights() const { return force(factors + 1); }  // and later the stiffness
  FSLHD_FN float* nearest() const { return force(factors + 2); }
};

// What lives for one iteration.
struct Field {
  float* data;
  int factors, stride, groups;

  FSLHD_FN Loads loads(int group) const {
    return {data + (group > 0) * Loads::columns(factors) * stride, factors, stride};
  }

  // Once the forces are spent, their columns hold the positions before and after the slices clip.
  FSLHD_FN float* unclipped(int factor) const { return loads(0).force(factor); }
  FSLHD_FN float* clipped(int factor) const { return loads(1).force(factor); }
  FSLHD_FN float* keys(int factor) const {
    return data + (2 * Loads::columns(factors) + factor) * stride;
  }

  FSLHD_FN float* stiffness() const { return keys(factors); }  // summed, by group
  FSLHD_FN float* moments() const { return stiffness() + groups; }
};

}  // namespace
