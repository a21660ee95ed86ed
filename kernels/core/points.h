// A design's coordinates, stored column by column for the distance loops, and a move among them.
#pragma once

#include "lanes.h"

namespace {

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
};

struct Points {
  float* data;
  int factors, stride;

  FSLHD_FN float* column(int factor) const { return data + factor * stride; }
  FSLHD_FN float& at(int run, int factor) const { return column(factor)[run]; }
};

// Runs begin..end-1: the whole design, or one slice.
struct Rows {
  int begin, end;

  FSLHD_FN int count() const { return end - begin; }
  FSLHD_FN bool holds(int run) const { return (begin <= run) & (run < end); }
};

}  // namespace
