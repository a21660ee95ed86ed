// The levels of a column, and the whole cells and slice cells that they fall into.
#pragma once

#include "job.h"
#include "points.h"

namespace {
using namespace fslhd;

// The levels first..last. It is empty if last < first.
struct Span {
  int first, last;

  FSLHD_FN int count() const { return last - first + 1; }
  FSLHD_FN bool holds(int level) const { return (first <= level) & (level <= last); }
  FSLHD_FN Span overlap(Span other) const {
    return {greater(first, other.first), lesser(last, other.last)};
  }
};

// Slice cells are numbered like runs: slice after slice, and within a slice from low to high.
struct Grid {
  int runs, factors, per_cell;
  double level_width;
  const int* slice_of;     // by run or slice cell, padded to a stride
  const int* first_level;  // by slice cell
  const int* last_level;   // by slice cell
  const int* start_level;  // by slice cell: the level that the paper's construction gives it
  const int* offsets;      // the first run of each slice, then the number of runs

  FSLHD_FN Grid(const Job& job, const int* tables)
      : runs(job.runs),
        factors(job.factors),
        per_cell(job.resolution / job.runs),
        level_width(1.0 / job.resolution),
        slice_of(tables),
        first_level(slice_of + job.stride),
        last_level(first_level + runs),
        start_level(last_level + runs),
        offsets(start_level + runs) {}

  FSLHD_FN int size(int slice) const { return offsets[slice + 1] - offsets[slice]; }

  // A group is the whole design (group 0) or one slice.
  FSLHD_FN Rows rows(int group) const {
    return group == 0 ? Rows{0, runs} : Rows{offsets[group - 1], offsets[group]};
  }

  // A group's weight in the combined measure.
  FSLHD_FN float weight(int group, float of_whole) const {
    return group == 0 ? of_whole : (1 - of_whole) * float(rows(group).count()) / float(runs);
  }

  // Positions are centred on zero, which is where the discrepancy wants them.
  FSLHD_FN float position(int level) const { return float((level - 0.5) * level_width - 0.5); }

  FSLHD_FN int whole_cell(int level) const { return int(u32(level - 1) / u32(per_cell)); }

  FSLHD_FN int slice_cell(int slice, int level) const {
    return offsets[slice] + int((level - 0.5) * level_width * size(slice));
  }

  FSLHD_FN Span whole_span(int cell) const { return {cell * per_cell + 1, (cell + 1) * per_cell}; }
  FSLHD_FN Span slice_span(int cell) const { return {first_level[cell], last_level[cell]}; }
};

}  // namespace
