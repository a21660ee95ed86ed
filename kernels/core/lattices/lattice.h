// Turns a genome into a design: first each run's whole cells, and then its levels.
#pragma once

#include "../base/grid.h"
#include "genes.h"

namespace {

template <class Team>
class Lattice {
 public:
  // `storage` holds three runs x factors arrays.
  FSLHD_FN Lattice(const Job& job, const Grid& grid, int* storage)
      : job_(job), grid_(grid), storage_(storage), leading_(lesser(job.factors, kLeadingFactors)) {}

  // Gives every run its whole cells, and returns a bound on their smallest squared distance. It
  // gives up as soon as that is below `least`.
  FSLHD_FN int arrange(const Genome& genome, int least) const {
    int runs = genome.periodic_runs();
    FSLHD_ROLLED
    for (int factor = team_.rank(); factor < job_.factors; factor += Team::kSize) {
      rank_sequence(factor, factor ? genome.gene(factor) : Gene{runs, 1, 0, 0}, runs);
    }
    team_.sync();
    int separation = separation_of(runs, least);
    FSLHD_ROLLED
    for (; runs < job_.runs && separation >= least; ++runs) separation = grow(runs, separation);
    team_.sync();
    return separation;
  }

  // Calls place(run, factor, level) for every entry of an arranged design.
  template <class Place>
  FSLHD_FN void each_level(Place place) const {
    FSLHD_ROLLED
    for (int factor = team_.rank(); factor < job_.factors; factor += Team::kSize) {
      level_column(factor, place);
    }
    team_.sync();
  }

 private:
  static constexpr int kHoles = 512;  // that are tried for each added run
  static constexpr int kFarthest = kLeadingFactors * kFarApart * kFarApart;

  FSLHD_FN int* cells(int factor) const { return storage_ + 3 * factor * job_.runs; }
  FSLHD_FN int* scratch(int factor) const { return cells(factor) + job_.runs; }

  FSLHD_FN static int square(int apart) {
    const int capped = lesser(greater(apart, -apart), kFarApart);
    return capped * capped;
  }

  FSLHD_FN static int period_of(const Gene& gene) {
    int divisor = gene.modulus;
    for (int rest = gene.step; rest > 0;) {
      const int next = divisor % rest;
      divisor = rest;
      rest = next;
    }
    return gene.modulus / divisor;
  }

  // A counting sort, so equal values keep their order.
  FSLHD_FN void rank_sequence(int factor, const Gene gene, int runs) const {
    int* const ranks = cells(factor);
    int* const below_value = scratch(factor);
    const int period = period_of(gene);
    const auto wrapped = [&](int value) {
      return value < gene.modulus ? value : value - gene.modulus;
    };
    FSLHD_ROLLED
    for (int value = 0; value < gene.modulus; ++value) below_value[value] = 0;
    FSLHD_ROLLED
    for (int run = 0, value = gene.offset; run < runs; value = wrapped(value + gene.shift)) {
      FSLHD_ROLLED
      for (const int end = lesser(run + period, runs); run < end; ++run) {
        ranks[run] = value;
        ++below_value[value];
        value = wrapped(value + gene.step);
      }
    }
    FSLHD_ROLLED
    for (int value = 0, total = 0; value < gene.modulus; ++value) {
      const int count = below_value[value];
      below_value[value] = total;
      total += count;
    }
    FSLHD_ROLLED
    for (int run = 0; run < runs; ++run) ranks[run] = below_value[ranks[run]]++;
  }

  // This thread's least sum over the leading factors of apart(factor, run) squared.
  template <class Apart>
  FSLHD_FN int nearest(int first, int last, int stride, Apart apart) const {
    int smallest = kFarthest;
    FSLHD_ROLLED
    for (int run = first; run < last; run += stride) {
      int gap = square(apart(0, run)) + square(apart(1, run));
      if (leading_ > 2) gap += square(apart(2, run));
      if (leading_ > 3) gap += square(apart(3, run));
      smallest = lesser(smallest, gap);
    }
    return smallest;
  }

  // The first column is in order, so near runs are never many places apart.
  FSLHD_FN int separation_of(int runs, int least) const {
    int smallest = kFarthest;
    FSLHD_ROLLED
    for (int lag = 1; lag < runs && square(lag) < smallest && smallest >= least; ++lag) {
      const auto apart = [&](int factor, int run) {
        return cells(factor)[run + lag] - cells(factor)[run];
      };
      smallest = lesser(smallest, team_.min(nearest(team_.rank(), runs - lag, Team::kSize, apart)));
    }
    return smallest;
  }

  // Where a hole lies in one factor. Each lies on a wall of the cube, and some on several.
  FSLHD_FN int hole_cell(int runs, int hole, int factor) const {
    const u32 word = hashed(u32(job_.seed), u32((runs * kHoles + hole) * kLeadingFactors + factor));
    const bool on_wall = factor == hole % job_.factors || (word & 6) == 0;
    return on_wall ? int(word & 1) * runs : below(word, runs + 1);
  }

  // The squared distance to the nearest run, once the others have made way for one in the hole.
  FSLHD_FN int clearance(int runs, int hole) const {
    int at[kLeadingFactors];
    FSLHD_IN_REGISTERS
    for (int factor = 0; factor < kLeadingFactors; ++factor) {
      at[factor] = hole_cell(runs, hole, factor);
    }
    return nearest(0, runs, 1, [&](int factor, int run) {
      const int ahead = cells(factor)[run] - at[factor];
      return ahead + (ahead >= 0);
    });
  }

  // Adds a run in the first hole that keeps the separation, or else in the widest. A new cell only
  // moves the other runs apart.
  FSLHD_FN int grow(int runs, int separation) const {
    int kept = 0, chosen = 0;
    FSLHD_ROLLED
    for (int first = 0; first < kHoles && kept < separation; first += Team::kSize) {
      const int own = lesser(clearance(runs, first + team_.rank()), separation);
      const int widest = -team_.min(-own), place = team_.first(own == widest);
      chosen = widest > kept ? first + place : chosen;
      kept = greater(kept, widest);
    }
    team_.sync();
    FSLHD_ROLLED
    for (int factor = team_.rank(); factor < job_.factors; factor += Team::kSize) {
      int* const column = cells(factor);
      const int cell = hole_cell(runs, chosen, factor);
      FSLHD_ROLLED
      for (int run = 0; run < runs; ++run) column[run] += column[run] >= cell;
      column[runs] = cell;
    }
    team_.sync();
    return kept;
  }

  // The slices take turns along the sequence, as they do along a column of a random design. If that
  // does not leave them Latin, the column keeps only its order within each slice.
  template <class Place>
  FSLHD_FN void level_column(int factor, Place place) const {
    int* const owners = scratch(factor);
    int* const next_cells = owners + job_.runs;
    FSLHD_ROLLED
    for (int run = 0; run < job_.runs; ++run) {
      owners[cells(factor)[grid_.whole_cell(grid_.start_level(0, run))]] = run;
    }
    FSLHD_ROLLED
    for (int slice = 0; slice < job_.slices; ++slice) next_cells[slice] = grid_.offsets[slice];

    int* const slice_cells = cells(factor);
    bool is_latin = true;
    FSLHD_ROLLED
    for (int whole_cell = 0; whole_cell < job_.runs; ++whole_cell) {
      const int cell = next_cells[grid_.slice_of[owners[whole_cell]]]++;
      is_latin &= overlap(factor, cell, whole_cell).count() > 0;
      slice_cells[whole_cell] = cell;
    }
    FSLHD_ROLLED
    for (int whole_cell = 0; whole_cell < job_.runs; ++whole_cell) {
      const int cell = slice_cells[whole_cell];
      const int taken = is_latin ? whole_cell : grid_.whole_cell(grid_.start_level(factor, cell));
      const Span span = overlap(factor, cell, taken);
      place(owners[whole_cell], factor, span.first + (span.last - span.first) / 2);
    }
  }

  FSLHD_FN Span overlap(int factor, int slice_cell, int whole_cell) const {
    return grid_.slice_span(factor, slice_cell).overlap(grid_.whole_span(factor, whole_cell));
  }

  const Job& job_;
  const Team team_{};
  const Grid& grid_;
  int* const storage_;
  const int leading_;
};

}  // namespace
