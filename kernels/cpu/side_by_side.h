// A survey of small random designs, with one design in each lane.
//
// A small design has too few runs to fill its packs, and each of its short sums ends in a slow
// reduction across the lanes. Side by side, no lane is idle and none depends on another.
#pragma once

#include "../core/criteria.h"
#include "../core/scoring/summary.h"
#include "../core/search/construction.h"
#include "solo.h"

namespace {

template <class Criterion>
class SideBySide {
 public:
  static bool suits(const Job& job) {
    return !job.given && job.correlation_weight == 0 && job.runs <= kMostRuns &&
           job.runs * job.factors <= kMostEntries;
  }

  SideBySide(const Job& job, const Arrays& arrays, int* words)
      : job_(job),
        grid_(job, arrays.tables),
        criterion_(job),
        words_(words),
        summary_(job, arrays.summary) {}

  // Scores the designs of chains first..last-1.
  void survey(int first, int last) {
    for (; first < last; first += kLanes) {
      const int count = lesser(kLanes, last - first);
      for (int lane = 0; lane < count; ++lane) build(first + lane, lane);
      double totals[kLanes] = {};
      for (int group = 0; group < job_.groups; ++group) add_group(group, count, totals);
      for (int lane = 0; lane < count; ++lane) summary_.add(Solo{}, float(totals[lane]), first + lane);
    }
  }

 private:
  // With more runs, one design at a time is as fast. With more entries, the points leave the cache.
  static constexpr int kMostRuns = 48, kMostEntries = 384;

  struct Sums {
    Floats sum, scale;  // as in a Tally
  };

  FSLHD_CALLED void build(int index, int lane) {
    construct(
        Solo{}, grid_, Stream(job_, index), words_,
        [&](int run, int factor) -> float& { return points_[factor * grid_.runs + run][lane]; },
        [&](int factor, int level) { return grid_.position(factor, level); });
  }

  void add_group(int group, int count, double (&totals)[kLanes]) const {
    const Rows rows = grid_.rows(group);
    if (rows.count() < 2) return;
    const Sums sums = sum_pairs(rows);
    float sum[kLanes], scale[kLanes];
    memcpy(sum, &sums.sum, sizeof sum);
    memcpy(scale, &sums.scale, sizeof scale);
    const float weight = grid_.weight(group, job_.weight);
    for (int lane = 0; lane < count; ++lane) {
      totals[lane] += double(weight * value(sum[lane], scale[lane], rows.count()));
    }
  }

  float value(float sum, float scale, int runs) const {
    if constexpr (Criterion::kHasDistance) {
      if (job_.maximin) return Criterion::inverse_distance(scale);
    }
    return criterion_.value(sum, scale, runs);
  }

  // The scale is the smallest gap so far, and the sum follows it down after each run.
  FSLHD_CALLED Sums sum_pairs(Rows rows) const {
    Sums sums{{}, splat(kHuge)};
    for (int run = rows.begin + 1; run < rows.end; ++run) {
      Floats gaps[kMostRuns], scale = sums.scale, added{};
      for (int factor = 0; factor < grid_.factors; ++factor) {
        const auto* column = points_ + factor * grid_.runs;
        const Floats own = load(column[run]);
        for (int other = rows.begin; other < run; ++other) {
          const Floats gap = factor == 0 ? splat(Criterion::kEmptyGap) : gaps[other];
          gaps[other] = Criterion::fold(gap, own, load(column[other]), Continuous{});
        }
      }
      for (int other = rows.begin; other < run; ++other) scale = lesser(gaps[other], scale);
      for (int other = rows.begin; other < run; ++other) {
        added += term(criterion_, gaps[other], scale);
      }
      sums = {sums.sum * term(criterion_, sums.scale, scale) + added, scale};
    }
    return sums;
  }

  const Job job_;
  const Grid grid_;
  const Criterion criterion_;
  int* const words_;
  const Summary summary_;
  alignas(Floats) float points_[kMostEntries][kLanes] = {};
};

}  // namespace
