// A design's coordinates, stored column by column for the distance loops, and a move among them.
#pragma once

#include "job.h"
#include "lanes.h"

namespace {
using namespace fslhd;

// A build is for continuous columns, or for those with pieces: discrete and pinned ones. A GPU's
// may also know the number of factors.
constexpr bool kMayBeDiscrete = FSLHD_DISCRETE;
constexpr int kFactors = FSLHD_FACTORS;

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

template <class Number>
struct Coordinates {
  Number* data;
  int factors, stride;
  const ColumnOf<Number>* columns;  // null if every factor is continuous

  FSLHD_FN Number* column(int factor) const { return data + factor * stride; }
  FSLHD_FN Number& at(int run, int factor) const { return column(factor)[run]; }

  FSLHD_FN Coordinates from(int run) const { return {data + run, factors, stride, columns}; }

  FSLHD_FN bool any_discrete() const { return kMayBeDiscrete && columns; }
  FSLHD_FN bool discrete(int factor) const { return any_discrete() && columns[factor].tie > 0; }
  FSLHD_FN bool unordered(int factor) const { return any_discrete() && columns[factor].unordered; }

  // Calls `work` with the factor's Column, or with Continuous.
  template <class Work>
  FSLHD_FN auto by_kind(int factor, Work work) const {
    return discrete(factor) ? work(columns[factor]) : work(Continuous{});
  }
};

using Points = Coordinates<float>;

FSLHD_FN const Column* columns_in(const Job& job, const int* tables) {
  return reinterpret_cast<const Column*>(tables + job.stride);
}

FSLHD_FN Points points_in(const Job& job, const int* tables, float* storage) {
  return {storage, job.factors, job.stride, job.any_discrete ? columns_in(job, tables) : nullptr};
}

// Runs begin..end-1: the whole design, or one slice.
struct Rows {
  int begin, end;

  FSLHD_FN int count() const { return end - begin; }
  FSLHD_FN bool holds(int run) const { return (begin <= run) & (run < end); }
};

// One thread of a team, working by itself.
struct Alone {
  static constexpr int kSize = 1;

  FSLHD_FN int rank() const { return 0; }
  FSLHD_FN double sum(double value) const { return value; }
};

// Calls work(first run, which lanes lie within the rows) for this thread's share of the packs.
template <class Team, class Work>
FSLHD_FN void each_pack_of(const Team& team, Rows rows, Work work) {
  FSLHD_ROLLED
  for (int first = rows.begin + team.rank() * kLanes; first < rows.end;
       first += Team::kSize * kLanes) {
    work(first, lane_numbers() < rows.end - first);
  }
}

template <class Team, class Value>
FSLHD_FN float sum_over(const Team& team, Rows rows, Value value) {
  Floats sum{};
  each_pack_of(team, rows,
               [&](int first, auto inside) { sum += inside ? value(first) : Floats{}; });
  return float(team.sum(double(lane_sum(sum))));
}

}  // namespace
