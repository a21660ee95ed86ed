// The moves. Each keeps the whole design and every slice Latin.
#pragma once

#include "../base/philox.h"
#include "design.h"

namespace {

struct Moves {
  const Grid& grid;
  const Design& design;
  int factor;

  FSLHD_FN Move swap(int run, int other) const {
    return {factor, {run, other}, {design.level(other, factor), design.level(run, factor)}};
  }

  // The paper's within-slice exchange, with a random partner.
  FSLHD_FN Move within_slice(int run, u32 word) const {
    const int slice = grid.slice_of[run];
    if (grid.size(slice) < 2) return Move::none();
    const int other = grid.offsets[slice] + below(word, grid.size(slice) - 1);
    return swap(run, other + (other >= run));
  }

  FSLHD_FN int out_slice_count(int run) const {
    return greater(design.overlap(run, factor).count() - 1, 0);
  }

  // The paper's out-slice exchange: to the index-th other level of the run's overlap.
  FSLHD_FN Move out_slice(int run, int index) const {
    const int level = design.level(run, factor), target = design.overlap(run, factor).first + index;
    return {factor, {run, run}, {target + (target >= level), level}};
  }

  // The size of the paper's tau(b): out-slice exchanges, and different-slice ones with later
  // slices.
  FSLHD_FN int exchange_count(int run) const {
    int count = out_slice_count(run);
    for_each_neighbour(run, [&](int, bool exchangeable) { count += exchangeable; });
    return count;
  }

  // The index-th member of tau(b).
  FSLHD_FN Move exchange(int run, int index) const {
    const int outside = out_slice_count(run);
    if (index < outside) return out_slice(run, index);
    int partner = run, seen = outside;
    for_each_neighbour(run, [&](int other, bool exchangeable) {
      partner = seen <= index ? other : partner;
      seen += exchangeable;
    });
    return swap(run, partner);
  }

  // Appends tau(b) to a list of `count` moves, and returns the new count. Those past the list's
  // `room` all land in one spare place, so that there is no branch to mispredict.
  FSLHD_FN int list_exchanges(int run, Move* list, int count, int room) const {
    const int outside = out_slice_count(run);
    for (int index = 0; index < lesser(outside, room - count); ++index) {
      list[count + index] = out_slice(run, index);
    }
    count += outside;
    for_each_neighbour(run, [&](int other, bool exchangeable) {
      list[lesser(count, room)] = swap(run, other);
      count += exchangeable;
    });
    return count;
  }

  // Trades whole cells with the run `offset` cells away. Across slices, both runs take fresh
  // positions in their new overlaps. Where the slices forbid that, the run swaps within its slice.
  FSLHD_FN Move near(int run, int offset, u32 word) const {
    const int cell = design.whole_cell(run, factor), other_cell = cell + offset;
    if (other_cell < 0 || other_cell >= grid.runs) return Move::none();
    const int other = design.owner(other_cell, factor), slice = grid.slice_of[run];
    if (grid.slice_of[other] == slice) return swap(run, other);

    const int slice_cell = design.slice_cell(run, factor);
    const Span mine =
        grid.slice_span(factor, slice_cell).overlap(grid.whole_span(factor, other_cell));
    const Span theirs = design.slice_span(other, factor).overlap(grid.whole_span(factor, cell));
    if ((mine.count() > 0) & (theirs.count() > 0)) {
      return {factor,
              {run, other},
              {mine.first + below(word, mine.count()),
               theirs.first + below(word << 16 | word >> 16, theirs.count())}};
    }
    const int target = grid.slice_cell(slice, grid.whole_span(factor, other_cell).last);
    if (target == slice_cell) return Move::none();
    return swap(run, design.holder(target, factor));
  }

 private:
  // Visits the owners of the whole cells that a run's slice cell meets.
  template <class Visit>
  FSLHD_FN void for_each_neighbour(int run, Visit visit) const {
    const int level = design.level(run, factor), later = grid.offsets[grid.slice_of[run] + 1];
    if (later == grid.runs) return;
    const Span span = design.slice_span(run, factor);
    const int last_cell = grid.whole_cell(span.last);
    FSLHD_ROLLED
    for (int cell = grid.whole_cell(span.first); cell <= last_cell; ++cell) {
      const int other = design.owner(cell, factor);
      visit(other, (other >= later) & span.holds(design.level(other, factor)) &
                       design.slice_span(other, factor).holds(level));
    }
  }
};

}  // namespace
