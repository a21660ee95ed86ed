// Pulls each column towards a sliced Latin one: into slice cells by rank, then into whole cells.
#pragma once

#include "../base/grid.h"
#include "field.h"

namespace {

// The ranks among `rows` of the pack of keys that starts at `first`. Of equal keys, the earlier is
// the lower. Counting needs no sort, and is as parallel as the forces are.
FSLHD_FN Ints count_below(const float* keys, Rows rows, int first) {
  const Floats own = load(keys + first);
  const Ints runs = lane_numbers() + first;
  const int after = lesser(first + kLanes, rows.end);
  Ints ranks{};
  FSLHD_UNROLL
  for (int other = rows.begin; other < first; ++other) ranks += count_of(keys[other] <= own);
  for (int other = first; kLanes > 1 && other < after; ++other) {
    ranks += count_of((keys[other] < own) | ((keys[other] == own) & (other < runs)));
  }
  FSLHD_UNROLL
  for (int other = after; other < rows.end; ++other) ranks += count_of(keys[other] < own);
  return ranks;
}

// Whatever a force did, even NaN, this gives a position that can be ranked.
FSLHD_FN Floats in_range(Floats position) {
  return position < 1.0f ? greater(position, splat(-1)) : splat(1);
}

struct Projection {
  const Grid& grid;
  const Field& field;

  // Calls also(factor, run, slice cell) for each entry.
  template <class Crew, class Also>
  FSLHD_FN void clip_to_slices(const Crew& crew, Also also) const {
    crew.each_rank(grid, field.unclipped(0), true, [&](int factor, int run, int cell) FSLHD_LAMBDA {
      const float position = field.unclipped(factor)[run];
      const float clipped = field.clipped(factor)[run] = grid.clip(factor, cell, position);
      // Runs that were clipped to the same wall stay in their order.
      field.keys(factor)[run] = clipped + 1e-3f * (position - clipped);
      also(factor, run, cell);
    });
  }

  // Calls visit(factor, run, whole cell, position in it) for each entry.
  template <class Crew, class Visit>
  FSLHD_FN void clip_to_whole(const Crew& crew, Visit visit) const {
    crew.each_rank(grid, field.keys(0), false, [&](int factor, int run, int cell) FSLHD_LAMBDA {
      visit(factor, run, cell, grid.clip(factor, grid.runs + cell, field.clipped(factor)[run]));
    });
  }
};

}  // namespace
