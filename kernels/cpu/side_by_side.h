// A survey of small random designs, with one design in each lane.
//
// A small design has too few runs to fill its packs, and each of its short sums ends in a slow
// reduction across the lanes. Side by side, no lane is idle and none depends on another.
#pragma once

#include "../core/base/grid.h"
#include "../core/base/philox.h"
#include "../core/criteria.h"
#include "../core/scoring/summary.h"
#include "solo.h"

namespace {

template <class Criterion>
class SideBySide {
 public:
  static bool suits(const Job& job) {
    return !job.given && job.correlation_weight == 0 && job.runs <= kMostRuns &&
           job.runs * job.factors <= kMostEntries;
  }

  SideBySide(const Job& job, const Arrays& arrays)
      : job_(job), grid_(job, arrays.tables), criterion_(job), summary_(job, arrays.summary) {
    for (int factor = 0; factor < grid_.factors; ++factor) {
      for (int run = 0; run < grid_.runs; ++run) {
        const int column = factor * grid_.runs, begin = grid_.offsets[grid_.slice_of[run]];
        steps_[column + run] = {column + begin, u32(run - begin + 1),
                                grid_.position(factor, grid_.start_level(factor, run))};
      }
    }
  }

  // Adds the designs of chains first..last-1 to the summary.
  void survey(int first, int last) {
    for (; first < last; first += kLanes) {
      build(first);
      double totals[kLanes] = {};
      for (int group = 0; group < job_.groups; ++group) add_group(group, totals);
      for (int lane = 0; lane < lesser(kLanes, last - first); ++lane) {
        summary_.add(Solo{}, float(totals[lane]), first + lane);
      }
    }
  }

 private:
  // With more runs, one design at a time is as fast. With more entries, the points leave the cache.
  static constexpr int kMostRuns = 48, kMostEntries = 384;
  static constexpr int kStrip = 128;  // pairs, after which their gaps are summed
  static constexpr int kAtOnce = 4;   // pairs whose arithmetic overlaps

  struct Sums {
    Floats sum, scale;  // as in a Tally
  };

  // A step of the shuffle puts a position into one of some entries, and what was there into its
  // own.
  struct Step {
    int first_entry;
    u32 choices;
    float position;
  };

  // Does what `construct` does, for the chains from `first` on. They differ only in their draws.
  FSLHD_CALLED void build(int first) {
    const Stream stream(job_, first);
    const int entries = grid_.runs * grid_.factors;
    for (int entry = 0; entry < entries; entry += 4) {
      FSLHD_UNROLL
      for (int lane = 0; lane < kLanes; lane += kLongLanes) {
        Longs words[4];
        stream.draw(Longs{} + u64(entry / 4), Longs{} + kConstructionSlot, words,
                    long_lane_numbers() + u64(lane));
        FSLHD_UNROLL
        for (int i = 0; i < 4; ++i) {
          store(chosen_[entry + i] + lane, multiply_low(words[i], steps_[entry + i].choices) >> 32);
        }
      }
    }
    for (int entry = 0; entry < entries; ++entry) {
      const Step step = steps_[entry];
      float *const own = points_ + entry * kLanes, *const choices =
                                                       points_ + step.first_entry * kLanes;
      FSLHD_UNROLL
      for (int lane = 0; lane < kLanes; ++lane) {
        float& other = (choices + lane)[chosen_[entry][lane] * kLanes];
        own[lane] = other;
        other = step.position;
      }
    }
  }

  void add_group(int group, double (&totals)[kLanes]) const {
    const Rows rows = grid_.rows(group);
    if (rows.count() < 2) return;
    float weighed[kLanes];
    store(weighed, grid_.weight(group, job_.weight) * value(sum_pairs(rows), rows.count()));
    for (int lane = 0; lane < kLanes; ++lane) totals[lane] += double(weighed[lane]);
  }

  Floats value(Sums sums, int runs) const {
    if constexpr (Criterion::kHasDistance) {
      if (job_.maximin) return Criterion::inverse_distance(sums.scale);
    }
    return criterion_.value(sums.sum, sums.scale, runs);
  }

  FSLHD_CALLED Sums sum_pairs(Rows rows) const {
    Sums sums{{}, splat(kHuge)};
    for (int run = rows.begin + 1; run < rows.end;) {
      Floats gaps[kStrip + kMostRuns + kAtOnce];
      int count = 0;
      for (; run < rows.end && count < kStrip; ++run) {
        for (int other = rows.begin; other < run; other += kAtOnce) {
          fill_gaps(run, other, gaps + count + other - rows.begin);
        }
        count += run - rows.begin;  // so the next run's gaps replace any that were too many
      }
      sums = with_gaps(sums, gaps, count);
    }
    return sums;
  }

  // Writes the gaps from a run to `kAtOnce` others.
  FSLHD_FN void fill_gaps(int run, int first_other, Floats* target) const {
    Packs<kAtOnce> gaps;
    for (Floats& gap : gaps.at) gap = splat(Criterion::kEmptyGap);
    const float *own = points_ + run * kLanes, *others = points_ + first_other * kLanes;
    for (int factor = 0; factor < grid_.factors; ++factor) {
      FSLHD_UNROLL
      for (int i = 0; i < kAtOnce; ++i) {
        gaps.at[i] =
            Criterion::fold(gaps.at[i], load(own), load(others + i * kLanes), Continuous{});
      }
      own += grid_.runs * kLanes;
      others += grid_.runs * kLanes;
    }
    for (int i = 0; i < kAtOnce; ++i) target[i] = gaps.at[i];
  }

  // The scale is the smallest gap so far, and the sum follows it down.
  FSLHD_FN Sums with_gaps(Sums sums, const Floats* gaps, int count) const {
    const int whole = count / kAtOnce * kAtOnce;
    Floats scale = sums.scale;
    for (int at = 0; at < whole; at += kAtOnce) scale = lesser(smallest(gaps + at), scale);
    for (int at = whole; at < count; ++at) scale = lesser(gaps[at], scale);
    Floats sum = sums.sum * term(criterion_, sums.scale, scale);
    for (int at = 0; at < whole; at += kAtOnce) sum += sum_terms<kAtOnce>(gaps + at, scale);
    for (int at = whole; at < count; ++at) sum += sum_terms<1>(gaps + at, scale);
    return {sum, scale};
  }

  FSLHD_FN static Floats smallest(const Floats* gaps) {
    Floats found = gaps[0];
    for (int i = 1; i < kAtOnce; ++i) found = lesser(gaps[i], found);
    return found;
  }

  template <int kCount>
  FSLHD_FN Floats sum_terms(const Floats* gaps, Floats scale) const {
    Packs<kCount> ratios;
    for (int i = 0; i < kCount; ++i) ratios.at[i] = Criterion::ratio(gaps[i], scale);
    const Packs<kCount> terms = criterion_.terms(ratios);
    Floats sum = terms.at[0];
    for (int i = 1; i < kCount; ++i) sum += terms.at[i];
    return sum;
  }

  const Job job_;
  const Grid grid_;
  const Criterion criterion_;
  const Summary summary_;
  Step steps_[kMostEntries] = {};
  alignas(Longs) u64 chosen_[kMostEntries][kLanes];
  alignas(Floats) float points_[(kMostEntries + kAtOnce) * kLanes] = {};  // entry x lane
};

}  // namespace
