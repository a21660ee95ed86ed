// The end of a relaxation: the nearest design that is exactly valid, whatever the positions are.
#pragma once

#include "projection.h"

namespace {

// Matches one column's runs to whole cells. A run's slice cell gives it a window of them. The
// windows are narrowed to the cells that the runs want, and widened until there is a matching.
class Matching {
 public:
  FSLHD_FN static int words(int runs) { return 6 * runs + 1; }

  // The arrays hold whole numbers: each run's slice cell, and the run that wants each whole cell.
  FSLHD_FN Matching(const Grid& grid, int factor, const float* slice_cells, const float* wanted_by,
                    int* words)
      : runs_(grid.runs), wanted_by_(wanted_by), words_(words) {
    FSLHD_ROLLED
    for (int cell = 0; cell < runs_; ++cell) {
      const Span span = grid.slice_span(factor, int(slice_cells[run_of(cell)]));
      const int low = grid.whole_cell(span.first), high = grid.whole_cell(span.last);
      first(cell) = low + (grid.whole_span(factor, low).last < span.first);
      last(cell) = high - (grid.whole_span(factor, high).first > span.last);
    }
    // With the windows whole, the paper's construction shows that there is one.
    FSLHD_ROLLED
    for (int slack = 0; !match(slack) && slack < runs_;) slack += 1 + slack * slack / 4;
  }

  // A run is known here by the cell that it wants.
  FSLHD_FN int run_of(int wanted) const { return int(wanted_by_[wanted]); }
  FSLHD_FN int& matched(int wanted) const { return words_[wanted]; }

 private:
  FSLHD_FN int& first(int wanted) const { return words_[runs_ + wanted]; }
  FSLHD_FN int& last(int wanted) const { return words_[2 * runs_ + wanted]; }
  FSLHD_FN int& due_at(int cell) const { return words_[3 * runs_ + cell]; }  // heads a list
  FSLHD_FN int& next_due(int wanted) const { return words_[4 * runs_ + wanted]; }
  FSLHD_FN int& next_free(int cell) const { return words_[5 * runs_ + cell]; }

  FSLHD_FN Span window(int wanted, int slack) const {
    const int centre = lesser(greater(wanted, first(wanted)), last(wanted));
    return Span{centre - slack, centre + slack}.overlap({first(wanted), last(wanted)});
  }

  // In the order in which their windows close, runs take the lowest free cell.
  FSLHD_FN bool match(int slack) const {
    FSLHD_ROLLED
    for (int cell = 0; cell < runs_; ++cell) due_at(cell) = -1, next_free(cell) = cell;
    next_free(runs_) = runs_;
    FSLHD_ROLLED
    for (int wanted = runs_ - 1; wanted >= 0; --wanted) {
      int& head = due_at(window(wanted, slack).last);
      next_due(wanted) = head;
      head = wanted;
    }
    FSLHD_ROLLED
    for (int due = 0; due < runs_; ++due) {
      FSLHD_ROLLED
      for (int wanted = due_at(due); wanted >= 0; wanted = next_due(wanted)) {
        int cell = window(wanted, slack).first;
        while (next_free(cell) != cell) cell = next_free(cell) = next_free(next_free(cell));
        if (cell > due) return false;
        matched(wanted) = cell;
        next_free(cell) = cell + 1;
      }
    }
    return true;
  }

  const int runs_;
  const float* const wanted_by_;
  int* const words_;
};

// Writes the chain's levels, and spends its motion. A chain that has not moved is left alone.
template <class Crew>
FSLHD_FN void settle(const Job& job, const Arrays& arrays, int index, float* storage,
                     const Crew& crew) {
  const Grid grid(job, arrays.tables);
  const Motion motion(job, arrays, index);
  const Field field{storage, job.factors, job.stride, job.groups};
  if (motion.scales[0] == 0) return;
  const auto slice_cells = [&](int factor) { return motion.velocity + factor * job.stride; };

  crew.each_pack(job.factors, job.runs, [&](int factor, int first) {
    store(field.unclipped(factor) + first, in_range(load(motion.points.column(factor) + first)));
  });
  crew.sync_columns();
  const Projection projection{grid, field};
  projection.clip_to_slices(
      crew, [&](int factor, int run, int cell) { slice_cells(factor)[run] = float(cell); });
  crew.sync_columns();
  projection.clip_to_whole(crew, [&](int factor, int run, int cell, float) {
    field.unclipped(factor)[cell] = float(run);
  });
  crew.sync_columns();

  int* const levels = arrays.levels + u64(index) * u64(job.runs * job.factors);
  crew.each_column(job.factors, Matching::words(job.runs), [&](int factor, int* words) {
    const Matching matching(grid, factor, slice_cells(factor), field.unclipped(factor), words);
    FSLHD_ROLLED
    for (int wanted = 0; wanted < job.runs; ++wanted) {
      const int run = matching.run_of(wanted);
      const Span span = grid.slice_span(factor, int(slice_cells(factor)[run]))
                            .overlap(grid.whole_span(factor, matching.matched(wanted)));
      levels[run * job.factors + factor] =
          grid.level_near(factor, span, field.clipped(factor)[run]);
    }
  });
  crew.sync();
}

}  // namespace
