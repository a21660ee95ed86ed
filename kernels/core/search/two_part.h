// The trials of the paper's two-part algorithm (section 3.4), for one part of one slice.
#pragma once

#include "chain.h"

namespace {

// Counts runs that share a cell of one slice's coarse grid: the paper's P(ceil(M / t_i)).
struct Repeats {
  const Grid& grid;
  const Design& design;
  int slice;

  FSLHD_FN int of(int run) const { return with(run, run, 0, design.level(run, 0)); }

  // The two moved runs only trade levels, so whether they share a cell does not change.
  FSLHD_FN int change(const Move& move) const {
    int change = 0;
    FSLHD_ROLLED
    for (int i = 0; i < (move.single() ? 1 : 2); ++i) {
      const int run = i == 0 ? move.run[0] : move.run[1];
      const int ignored = i == 0 ? move.run[1] : move.run[0];
      change += with(run, ignored, move.factor, i == 0 ? move.level[0] : move.level[1]) -
                with(run, ignored, move.factor, design.level(run, move.factor));
    }
    return change;
  }

 private:
  FSLHD_FN int coarse(int level) const { return grid.slice_cell(slice, level); }

  // How many others would share a cell with `run`, if it had `level` in column `factor`.
  FSLHD_FN int with(int run, int ignored, int factor, int level) const {
    const int cell = coarse(level);
    const int rank = cell - grid.offsets[slice], size = grid.size(slice);
    const int last = ((rank + 1) * grid.runs - 1) / size;
    int count = 0;
    FSLHD_ROLLED
    for (int whole = rank * grid.runs / size; whole <= last; ++whole) {
      const int other = design.owner(whole, factor);
      bool same = other != run && other != ignored && coarse(design.level(other, factor)) == cell;
      FSLHD_ROLLED
      for (int f = 0; same && f < grid.factors; ++f) {
        same = f == factor || coarse(design.level(other, f)) == coarse(design.level(run, f));
      }
      count += same;
    }
    return count;
  }
};

struct TwoPart {
  static constexpr int kFewestShared = 256;  // runs; few trials pass

  enum Part : int { kRemoveRepeats, kWithinSlice, kAcrossSlices };
  struct Parameters {
    int slice, part, guard_repeats;
  };

  template <class Criterion, class Team>
  FSLHD_FN static void run(Chain<Criterion, Team>& chain) {
    const Job& job = chain.job;
    const auto stage = parameters_of<Parameters>(job);
    const Repeats repeats{chain.grid, chain.design, stage.slice};
    const bool removing = stage.part == kRemoveRepeats;
    const Rows rows =
        removing ? Rows{0, job.runs}
                 : Rows{chain.grid.offsets[stage.slice], chain.grid.offsets[stage.slice + 1]};

    Draws<true> draws(chain.stream, 0);
    const bool together = job.runs >= kFewestShared;
    chain.walk(together, [&](u64 step) {
      const Draw draw = draws[job.origin + step];
      const int run = rows.begin + below(draw.word[0], rows.count());
      if (removing && repeats.of(run) == 0) return Candidate::none();

      const Moves moves = chain.moves(below(draw.word[2], job.factors));
      Move move = Move::none();
      if (stage.part != kAcrossSlices) {
        move = moves.within_slice(run, draw.word[1]);
      } else if (const int count = moves.exchange_count(run); count > 0) {
        move = moves.exchange(run, below(draw.word[1], count));
      }
      if (!move.exists() || (stage.guard_repeats && repeats.change(move) > (removing ? -1 : 0))) {
        return Candidate::none();
      }
      return chain.consider(move, removing ? kHuge : -1e-30f, together);
    });
  }
};

}  // namespace
