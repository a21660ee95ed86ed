// A design's levels, with the indexes that make every move quick to propose.
#pragma once

#include "../base/grid.h"
#include "../base/points.h"
#include "program.h"

namespace {

class Design {
 public:
  // `storage` holds three runs x factors arrays.
  FSLHD_FN Design(const Grid& grid, const Points& points, int* storage)
      : grid_(grid),
        points_(points),
        levels_(storage),
        owners_(levels_ + grid.runs * grid.factors),
        holders_(owners_ + grid.runs * grid.factors) {}

  FSLHD_FN const int* levels() const { return levels_; }
  FSLHD_FN int level(int run, int factor) const { return levels_[at(run, factor)]; }

  // The run in a whole cell, and the run in a slice cell.
  FSLHD_FN int owner(int whole_cell, int factor) const { return owners_[at(whole_cell, factor)]; }
  FSLHD_FN int holder(int slice_cell, int factor) const { return holders_[at(slice_cell, factor)]; }

  FSLHD_FN int whole_cell(int run, int factor) const {
    return grid_.whole_cell(level(run, factor));
  }

  FSLHD_FN int slice_cell(int run, int factor) const {
    return grid_.slice_cell(grid_.slice_of[run], level(run, factor));
  }

  // The levels that a run can take without leaving its slice cell.
  FSLHD_FN Span slice_span(int run, int factor) const {
    return grid_.slice_span(factor, slice_cell(run, factor));
  }

  // The levels that it can take without leaving either cell.
  FSLHD_FN Span overlap(int run, int factor) const {
    return slice_span(run, factor).overlap(grid_.whole_span(factor, whole_cell(run, factor)));
  }

  // Whether the moved runs would still satisfy the constraints.
  FSLHD_CALLED bool allows(const Job& job, const Move& move) const {
    bool allowed = true;
    FSLHD_ROLLED
    for (int check = 0; check < 2 * job.inequality_count; ++check) {
      const int run = check % 2 ? move.run[1] : move.run[0],
                moved = check % 2 ? move.level[1] : move.level[0];
      const int* const limit =
          grid_.slice_of + job.inequalities + check / 2 * 2 * (job.factors + 1);
      double sum = 0;
      FSLHD_ROLLED
      for (int factor = 0; factor < job.factors; ++factor) {
        const double weight = double_at(limit + 2 * factor);
        if (weight != 0)
          sum += weight * grid_.value(factor, factor == move.factor ? moved : level(run, factor));
      }
      allowed &= sum <= double_at(limit + 2 * job.factors);
    }
    return allowed && !(kMayHavePrograms && job.program_steps && breaks_program(job, move));
  }

  FSLHD_FN void place(int run, int factor, int level) const {
    levels_[at(run, factor)] = level;
    owners_[at(grid_.whole_cell(level), factor)] = run;
    holders_[at(grid_.slice_cell(grid_.slice_of[run], level), factor)] = run;
    points_.at(run, factor) = grid_.position(factor, level);
  }

  FSLHD_FN void apply(const Move& move) const {
    // In this order, because the second entry may only repeat the first run's old level.
    place(move.run[1], move.factor, move.level[1]);
    place(move.run[0], move.factor, move.level[0]);
  }

 private:
  FSLHD_CALLED bool breaks_program(const Job& job, const Move& move) const {
    const int* const program =
        grid_.slice_of + job.inequalities + job.inequality_count * 2 * (job.factors + 1);
    FSLHD_ROLLED
    for (int side = 0; side < 2; ++side) {
      const int run = side ? move.run[1] : move.run[0];
      const int moved = side ? move.level[1] : move.level[0];
      const auto value_of = [&](int factor) {
        return grid_.value(factor, factor == move.factor ? moved : level(run, factor));
      };
      if (!keeps_program(program, job.program_steps, value_of)) return true;
    }
    return false;
  }

  FSLHD_FN int at(int row, int factor) const { return row * grid_.factors + factor; }

  const Grid grid_;
  const Points points_;
  int* const levels_;
  int* const owners_;
  int* const holders_;
};

}  // namespace
