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

// The place of the last of some rising numbers that is at most `value`. The first one is.
template <class T>
FSLHD_FN int last_at_most(const T* numbers, int count, T value) {
  int place = 0;
  FSLHD_ROLLED
  while (count > 1) {
    const int half = count / 2;
    place += numbers[place + half] <= value ? half : 0;
    count -= half;
  }
  return place;
}

// The tables hold words, so a double in them is not aligned.
FSLHD_FN double double_at(const int* words) {
  const int halves[] = {words[0], words[1]};
  return bit_cast<double>(halves);
}

// Slice cells are numbered like runs: slice after slice, and within a slice from low to high.
struct Grid {
  int runs, points, factors, per_cell;
  double level_width;
  const int* slice_of;    // by run or slice cell, padded to a stride; the start of the tables
  const Column* columns;  // by factor
  const int* offsets;     // the first run of each slice, then the number of runs

  FSLHD_FN Grid(const Job& job, const int* tables)
      : runs(job.runs),
        points(kMayBeDiscrete ? job.points : job.runs),
        factors(job.factors),
        per_cell(job.resolution / job.runs),
        level_width(1.0 / job.resolution),
        slice_of(tables),
        columns(columns_in(job, tables)),
        offsets(reinterpret_cast<const int*>(columns + factors)) {}

  FSLHD_FN int size(int slice) const { return offsets[slice + 1] - offsets[slice]; }

  // A group is the whole design (group 0) or one slice.
  FSLHD_FN Rows rows(int group) const {
    return group == 0 ? Rows{0, points} : Rows{offsets[group - 1], offsets[group]};
  }

  // Without the anchors.
  FSLHD_FN Rows moving(int group) const {
    return {rows(group).begin, lesser(rows(group).end, runs)};
  }

  FSLHD_FN float anchor(const Job& job, int run, int factor) const {
    return bit_cast<float>(slice_of[job.anchors + factor * (points - runs) + run - runs]);
  }

  // Writes the anchors' positions, as thread `rank` of `size`.
  FSLHD_FN void place_anchors(const Job& job, const Points& target, int rank, int size) const {
    FSLHD_ROLLED
    for (int entry = rank, count = points - runs; entry < count * factors; entry += size) {
      const int run = runs + entry % count, factor = entry / count;
      target.at(run, factor) = anchor(job, run, factor);
    }
  }

  // A pinned column's value, in the factor's units. It has a piece for each whole cell.
  FSLHD_FN double value(int factor, int level) const {
    const int* const first_levels = slice_of + columns[factor].pieces;
    const int piece = whole_cell(level), *const line = first_levels + 3 * runs + 4 * piece;
    return double_at(line) + double_at(line + 2) * (level - first_levels[piece]);
  }

  // A group's weight in the combined measure.
  FSLHD_FN float weight(int group, float of_whole) const {
    return group == 0 ? of_whole : (1 - of_whole) * float(rows(group).count()) / float(points);
  }

  // Positions are centred on zero, which is where the discrepancy wants them.
  FSLHD_FN float position(int factor, int level) const {
    const int count = kMayBeDiscrete ? columns[factor].piece_count : 0;
    if (count == 0) return float((level - 0.5) * level_width - 0.5);
    const int* const first_levels = slice_of + columns[factor].pieces;
    const int* const piece = first_levels + last_at_most(first_levels, count, level);
    return bit_cast<float>(piece[count]) +
           bit_cast<float>(piece[2 * count]) * float(level - *piece);
  }

  FSLHD_FN int whole_cell(int level) const { return int(u32(level - 1) / u32(per_cell)); }

  FSLHD_FN int slice_cell(int slice, int level) const {
    return offsets[slice] + int((level - 0.5) * level_width * size(slice));
  }

  // The levels that a search may use in a cell.
  FSLHD_FN Span slice_span(int factor, int cell) const { return span(factor, cell); }
  FSLHD_FN Span whole_span(int factor, int cell) const { return span(factor, runs + cell); }

  // The level that a random design gives to a slice cell.
  FSLHD_FN int start_level(int factor, int cell) const { return spans(factor)[4 * runs + cell]; }

  // Moves a position into a slice cell, or with `runs` added, into a whole cell.
  FSLHD_FN float clip(int factor, int cell, float position) const {
    const int* const bounds = spans(factor) + 5 * runs + 2 * cell;
    return lesser(greater(position, bit_cast<float>(bounds[0])), bit_cast<float>(bounds[1]));
  }

  FSLHD_FN int level_near(int factor, Span span, float wanted) const {
    const float low = position(factor, span.first), high = position(factor, span.last);
    const float share = high > low ? lesser(greater((wanted - low) / (high - low), 0.0f), 1.0f) : 0;
    return lesser(span.first + int(share * float(span.count() - 1) + 0.5f), span.last);
  }

 private:
  FSLHD_FN const int* spans(int factor) const { return slice_of + columns[factor].spans; }
  FSLHD_FN Span span(int factor, int index) const {
    return {spans(factor)[2 * index], spans(factor)[2 * index + 1]};
  }
};

}  // namespace
