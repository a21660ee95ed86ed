// A design's coordinates, stored column by column for the distance loops, and a move among them.
#pragma once

#include "job.h"
#include "lanes.h"

namespace {
using namespace fslhd;

// A GPU compiles the discrete paths only for a problem that needs them, to save registers.
#ifdef FSLHD_CONTINUOUS
constexpr bool kMayBeDiscrete = false;
#else
constexpr bool kMayBeDiscrete = true;
#endif

template <class Parameters>
FSLHD_FN Parameters parameters_of(const Job& job) {
  static_assert(sizeof(Parameters) <= sizeof job.parameters);
  Parameters parameters;
  memcpy(&parameters, job.parameters, sizeof parameters);
  return parameters;
}

// Two runs get new levels in one column. If only one run moves, the second entry repeats that run
// with its present level, so that the same arithmetic serves both kinds.
struct Move {
  int factor;
  int run[2];
  int level[2];

  FSLHD_FN bool exists() const { return factor >= 0; }
  FSLHD_FN bool single() const { return run[0] == run[1]; }
  FSLHD_FN static Move none() { return {-1, {0, 0}, {0, 0}}; }
};

// A move in coordinates.
struct Displacement {
  int factor;
  int run[2];
  float from[2];
  float to[2];

  // A trade of equal values.
  FSLHD_FN bool idle() const { return (from[0] == to[0]) & (from[1] == to[1]); }
};

// Stands for the Column of a continuous factor, so that its arithmetic can be a plainer one.
struct Continuous {};

struct Points {
  float* data;
  int factors, stride;
  const Column* columns;  // null if every factor is continuous

  FSLHD_FN Points(const Job& job, const int* tables, float* storage)
      : data(storage),
        factors(job.factors),
        stride(job.stride),
        columns(kMayBeDiscrete && job.any_discrete ? columns_in(tables, job) : nullptr) {}

  FSLHD_FN static const Column* columns_in(const int* tables, const Job& job) {
    return reinterpret_cast<const Column*>(tables + job.stride);
  }

  FSLHD_FN float* column(int factor) const { return data + factor * stride; }
  FSLHD_FN float& at(int run, int factor) const { return column(factor)[run]; }

  FSLHD_FN bool any_discrete() const { return kMayBeDiscrete && columns; }
  FSLHD_FN bool discrete(int factor) const { return any_discrete() && columns[factor].tie > 0; }
  FSLHD_FN bool unordered(int factor) const { return any_discrete() && columns[factor].unordered; }

  // Calls `work` with the factor's Column, or with Continuous.
  template <class Work>
  FSLHD_FN auto by_kind(int factor, Work work) const {
    return discrete(factor) ? work(columns[factor]) : work(Continuous{});
  }
};

// Runs begin..end-1: the whole design, or one slice.
struct Rows {
  int begin, end;

  FSLHD_FN int count() const { return end - begin; }
  FSLHD_FN bool holds(int run) const { return (begin <= run) & (run < end); }
};

}  // namespace
