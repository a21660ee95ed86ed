// Random designs by the paper's construction (section 2): fixed levels, shuffled within each slice.
#pragma once

#include "../base/grid.h"
#include "../base/philox.h"

namespace {

// Writes a design, where at(run, factor) gives an entry's place, and value(factor, level)
// gives what to put there. `words` has room for runs x factors numbers, rounded up to a multiple of
// four. `cpu/side_by_side.h` builds the same designs, a pack at a time.
template <class Team, class Place, class Value>
FSLHD_FN void construct(const Team& team, const Grid& grid, const Stream& stream, int* words,
                        Place at, Value value) {
  Draws<true> draws(stream, kConstructionSlot);
  const int count = (grid.runs * grid.factors + 3) / 4;
  for (int index = team.rank(); index < count; index += Team::kSize) {
    const Draw draw = draws[u64(index)];
    FSLHD_UNROLL
    for (int i = 0; i < 4; ++i) words[4 * index + i] = int(draw.word[i]);
  }
  team.sync();
  const int runs = grid.runs;
  // The inside-out shuffle of Fisher and Yates.
  for (int factor = team.rank(); factor < grid.factors; factor += Team::kSize) {
    for (int slice = 0, begin = 0; begin < runs; ++slice) {
      const int end = grid.offsets[slice + 1];
      for (int run = begin; run < end; ++run) {
        const int other = begin + below(u32(words[factor * runs + run]), run - begin + 1);
        at(run, factor) = at(other, factor);
        at(other, factor) = value(factor, grid.start_level(factor, run));
      }
      begin = end;
    }
  }
  team.sync();
}

}  // namespace
