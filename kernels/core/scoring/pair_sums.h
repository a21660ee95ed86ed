// The distance loops: a sum over all pairs, and its change under one move.
//
// No distance matrix is kept. A row of gaps is rebuilt from the coordinates, which costs less than
// keeping a matrix up to date under annealing, and leaves a chain's memory linear in its runs.
#pragma once

#include "../base/grid.h"
#include "../criteria.h"

namespace {

// The gaps from `run` to others, which read(column) gives: a pack of them, or one.
template <class Criterion, class Read>
FSLHD_FN auto gaps_to(const Criterion& criterion, const Points& points, int run, Read read) {
  auto gaps = Criterion::kEmptyGap - decltype(read(points.data)){};
  FSLHD_ROLLED
  for (int factor = 0; factor < points.factors; ++factor) {
    const float* column = points.column(factor);
    gaps = points.by_kind(factor, [&](const auto& kind) {
      return Criterion::fold(gaps, column[run], read(column), kind);
    });
  }
  return points.any_discrete() ? criterion.closed(gaps) : gaps;
}

// The gaps from `run` to the pack of runs that starts at `first`.
template <class Criterion>
FSLHD_FN Floats gaps_from(const Criterion& criterion, const Points& points, int run, int first) {
  return gaps_to(criterion, points, run, [&](const float* column) { return load(column + first); });
}

template <class Criterion>
FSLHD_FN float gap_between(const Criterion& criterion, const Points& points, int run, int other) {
  return gaps_to(criterion, points, run, [&](const float* column) { return column[other]; });
}

struct PairSum {
  double sum;
  float smallest_gap;
};

// Over the pairs whose first run lies before `last_first`.
template <class Criterion, class Team>
FSLHD_FN PairSum sum_pairs(const Criterion& criterion, const Team& team, const Points& points,
                           Rows rows, int last_first, float scale) {
  constexpr int kRows = kLanes == 1 ? 1 : 4;  // that share each load, and overlap their latencies
  constexpr int kPacksPerFlush = 16;          // a float accumulator keeps its digits for this many
  double sum = 0;
  Floats partial{}, smallest = splat(kHuge);
  int pending = 0;
  for (int run = rows.begin + team.rank() * kRows; run < last_first; run += Team::kSize * kRows) {
    team.heartbeat();
    for (int first = run + 1; first < rows.end; first += kLanes) {
      Floats gaps[kRows];
      for (Floats& gap : gaps) gap = splat(Criterion::kEmptyGap);
      FSLHD_ROLLED
      for (int factor = 0; factor < points.factors; ++factor) {
        const float* column = points.column(factor);
        const Floats pack = load(column + first);
        points.by_kind(factor, [&](const auto& kind) FSLHD_LAMBDA {
          FSLHD_UNROLL
          for (int r = 0; r < kRows; ++r)
            gaps[r] = Criterion::fold(gaps[r], column[run + r], pack, kind);
        });
      }
      if (points.any_discrete()) {
        for (Floats& gap : gaps) gap = criterion.closed(gap);
      }
      const Ints others = lane_numbers() + first;
      FSLHD_UNROLL
      for (int r = 0; r < kRows; ++r) {
        const auto counted = (others > run + r) & (others < (run + r < last_first ? rows.end : 0));
        smallest = lesser(counted ? gaps[r] : splat(kHuge), smallest);
        partial += counted ? term(criterion, gaps[r], splat(scale)) : Floats{};
      }
      if (++pending == kPacksPerFlush) {
        sum += double(lane_sum(partial));
        partial = Floats{};
        pending = 0;
      }
    }
  }
  return {team.sum(sum + double(lane_sum(partial))), team.min(lane_min(smallest))};
}

// The scales of a move's pairs. A pair within one slice uses that slice's, which is the larger, so
// its term serves the slice and the whole alike.
struct Scales {
  float whole;
  float slice[2];
  int slice_number[2];  // -1 if slices are not scored
};

struct PairChange {
  float across;     // over pairs of different slices
  float within[2];  // over each moved run's pairs in its own slice
};

// Sums the change in the terms of the moved runs' pairs. `kMoved` = 1 skips a second run that stays
// put. `kSliced` = false counts all pairs as `across`.
//
// A term is a long chain of dependent instructions, of which a CPU overlaps too few by itself. So
// the work is cut in three, and each part runs ahead of the next.
template <int kMoved, bool kSliced, class Criterion>
class PairSweep {
 public:
  FSLHD_FN PairSweep(const Criterion& criterion, const Grid& grid, const Points& points,
                     const Displacement& move, const Scales& scales)
      : criterion_(criterion), grid_(grid), points_(points), move_(move), scales_(scales) {}

  // Takes the `part`-th of every `parts` blocks of runs.
  FSLHD_FN PairChange run(int part, int parts) const {
    Sums sums{};
    FSLHD_ROLLED
    for (int block = part * kBlock * kLanes; block < grid_.points;
         block += parts * kBlock * kLanes) {
      const int packs =
          kLanes == 1 ? kBlock : lesser(kBlock, (grid_.points - block - 1) / kLanes + 1);
      Rest rest[kBlock];
      for (int p = 0; p < packs; p += kTile) fold_other_factors(block + p * kLanes, rest + p);
      Ratios ahead = ratios(block, rest[0]);
      for (int p = 1; p < packs; ++p) {
        const Ratios current = ahead;
        ahead = ratios(block + p * kLanes, rest[p]);
        add(block + (p - 1) * kLanes, current, sums);
      }
      add(block + (packs - 1) * kLanes, ahead, sums);
    }
    return {lane_sum(sums.across),
            {kSliced ? lane_sum(sums.within[0]) : 0,
             kSliced && kMoved == 2 ? lane_sum(sums.within[1]) : 0}};
  }

 private:
  static constexpr int kTile = kLanes == 1 ? 2 : 4;        // packs whose gaps fill the registers
  static constexpr int kBlock = kLanes == 1 ? kTile : 32;  // packs whose gaps are buffered

  struct Rest {
    Floats of[kMoved];
  };
  using Ratios = Packs<2 * kMoved>;  // before and after, for each moved run
  struct Sums {
    Floats across, within[2];
  };

  // Leaving the moved factor out avoids subtracting it later, which could cancel.
  FSLHD_FN void fold_other_factors(int first, Rest* rest) const {
    Floats gaps[kTile][kMoved];
    FSLHD_UNROLL
    for (auto& pack : gaps) {
      for (Floats& gap : pack) gap = splat(Criterion::kEmptyGap);
    }
    for (int other = 1; other < points_.factors; ++other) {
      const int factor = other - (other <= move_.factor);
      const float* column = points_.column(factor);
      const auto fold = [&](const auto& kind) FSLHD_LAMBDA {
        FSLHD_UNROLL
        for (int p = 0; p < kTile; ++p) {
          const Floats pack = load(column + first + p * kLanes);
          FSLHD_UNROLL
          for (int m = 0; m < kMoved; ++m) {
            gaps[p][m] = Criterion::fold(gaps[p][m], column[move_.run[m]], pack, kind);
          }
        }
      };
      points_.by_kind(factor, fold);
    }
    FSLHD_UNROLL
    for (int p = 0; p < kTile; ++p) {
      rest[p].of[0] = gaps[p][0];
      rest[p].of[kMoved - 1] = gaps[p][kMoved - 1];
    }
  }

  FSLHD_FN auto inside(int first, int m) const {
    return load(grid_.slice_of + first) == scales_.slice_number[m];
  }

  // Folds the moved factor in.
  FSLHD_FN Floats finish(Floats rest, float own, Floats others) const {
    if (!points_.discrete(move_.factor)) {
      return Criterion::fold(rest, own, others, Continuous{});
    }
    return criterion_.closed(Criterion::fold(rest, own, others, points_.columns[move_.factor]));
  }

  FSLHD_FN Ratios ratios(int first, const Rest& rest) const {
    const Floats before = load(points_.column(move_.factor) + first);
    const Floats whole = splat(scales_.whole);
    Ratios result;
    FSLHD_UNROLL
    for (int m = 0; m < kMoved; ++m) {
      const auto is_second = lane_numbers() + first == move_.run[1];
      const Floats after = m + 1 < kMoved ? (is_second ? splat(move_.to[1]) : before) : before;
      const Floats scale = kSliced ? (inside(first, m) ? splat(scales_.slice[m]) : whole) : whole;
      result.at[2 * m] = Criterion::ratio(finish(rest.of[m], move_.from[m], before), scale);
      result.at[2 * m + 1] = Criterion::ratio(finish(rest.of[m], move_.to[m], after), scale);
    }
    return result;
  }

  FSLHD_FN void add(int first, const Ratios& ratios, Sums& sums) const {
    const Ints runs = lane_numbers() + first;
    const Ratios terms = criterion_.terms(ratios);
    const auto is_other = (runs < grid_.points) & (runs != move_.run[0]);
    FSLHD_UNROLL
    for (int m = 0; m < kMoved; ++m) {
      // The pair of the two moved runs is counted once, with the first.
      const auto counted = m == 0 ? is_other : is_other & (runs != move_.run[1]);
      const Floats change = counted ? terms.at[2 * m + 1] - terms.at[2 * m] : Floats{};
      if constexpr (kSliced) {
        sums.within[m] += inside(first, m) ? change : Floats{};
        sums.across += inside(first, m) ? Floats{} : change;
      } else {
        sums.across += change;
      }
    }
  }

  const Criterion& criterion_;
  const Grid& grid_;
  const Points& points_;
  const Displacement& move_;
  const Scales& scales_;
};

}  // namespace
