// Every gap of a chain's design, and each run's *burden*: the sum of its terms in a group.
//
// Both are rounded up. They only ever give bounds, so that no result depends on their history.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "../core/search/chain.h"
#include "solo.h"

namespace {

constexpr float kLastDigits = 0x1p-22f;

template <class Criterion>
class GapTable {
 public:
  // The most that rounding does to a sum of terms, relative to it.
  static float rounding_of(const Job& job) {
    return 2 * job.power * gap_rounding(job) + kLastDigits * float(job.runs + 100);
  }

  explicit GapTable(const Chain<Criterion, Solo>& chain)
      : chain_(chain),
        runs_(chain.job.runs),
        stride_((runs_ / kLanes + 2) * kLanes),
        gaps_(new float[std::size_t((runs_ + 1) * stride_)]),
        burdens_(std::size_t(2 * stride_)),
        scales_(std::size_t(chain.job.groups)) {
    for (int run = 0; run < runs_; ++run) measure_gaps(run);
    std::fill_n(row(nobody()), stride_, kHuge);
    renew_burdens(true);
  }

  // Stands for a run that is far from all others, as each run is from itself.
  int nobody() const { return runs_; }

  const float* gaps(int run) const { return row(run); }
  float burden(int group, int run) const { return burdens_.data()[(group > 0) * stride_ + run]; }

  void before(const Move& move) { share_terms(move, -1); }

  FSLHD_CALLED void after(const Move& move) {
    for (const int run : move.run) {
      measure_gaps(run);
      for (int other = 0; other < runs_; ++other) row(other)[run] = row(run)[other];
    }
    share_terms(move, 1);
    renew_burdens(chain_.record.age == 0);
  }

 private:
  static float gap_rounding(const Job& job) { return kLastDigits * float(job.factors + 2); }

  float* row(int run) const { return gaps_.get() + run * stride_; }
  float* burdens(int group) { return burdens_.data() + (group > 0) * stride_; }

  FSLHD_CALLED void measure_gaps(int run) {
    constexpr int kPacks = 4;  // that overlap their latencies
    const Points points = chain_.points;
    const float up = 1 + gap_rounding(chain_.job);
    float* const target = row(run);
    for (int first = 0; first < runs_; first += kPacks * kLanes) {
      Floats gaps[kPacks];
      for (Floats& gap : gaps) gap = splat(Criterion::kEmptyGap);
      for (int factor = 0; factor < points.factors; ++factor) {
        const float* const column = points.column(factor);
        for (int p = 0; p < kPacks; ++p) {
          const Floats others = load(column + first + p * kLanes);
          gaps[p] = Criterion::fold(gaps[p], column[run], others, Continuous{});
        }
      }
      for (int p = 0, at = first; p < kPacks; ++p, at += kLanes) {
        if (at < runs_) store(target + at, up * gaps[p]);
      }
    }
    store(target + runs_, splat(kHuge));
    target[run] = kHuge;
  }

  // Adds `sign` times a run's terms to the others' burdens in a group, and returns its own burden.
  FSLHD_FN float share_terms(int group, int run, float sign) {
    const Criterion criterion = chain_.measure().criterion();
    const Floats scale = splat(scales_[std::size_t(group)]);
    const float* const own = row(run);
    float* const shares = burdens(group);
    Floats sum{};
    each_pack_of(Alone{}, chain_.grid.rows(group), [&](int first, auto inside) FSLHD_LAMBDA {
      const Floats terms = inside ? term(criterion, load(own + first), scale) : Floats{};
      if (sign != 0) store(shares + first, load(shares + first) * (1 + kLastDigits) + sign * terms);
      sum += terms;
    });
    return (1 + rounding_of(chain_.job)) * lane_sum(sum);
  }

  FSLHD_CALLED void share_terms(const Move& move, float sign) {
    const int count = move.single() ? 1 : 2;
    for (int kind = 0; kind < lesser(chain_.job.groups, 2); ++kind) {
      float own[2];
      for (int m = 0; m < count; ++m) {
        own[m] = share_terms(kind ? chain_.measure().group_of(move.run[m]) : 0, move.run[m], sign);
      }
      for (int m = 0; m < count; ++m) burdens(kind)[move.run[m]] = own[m];
    }
  }

  // Burdens are in their group's scale, so they are summed again when that changes.
  FSLHD_CALLED void renew_burdens(bool all) {
    for (int group = 0; group < chain_.job.groups; ++group) {
      float& scale = scales_[std::size_t(group)];
      if (!all && scale == chain_.measure().tally(group).scale) continue;
      scale = chain_.measure().tally(group).scale;
      const Rows rows = chain_.grid.rows(group);
      for (int run = rows.begin; run < rows.end; ++run) {
        burdens(group)[run] = share_terms(group, run, 0);
      }
    }
  }

  const Chain<Criterion, Solo>& chain_;
  const int runs_, stride_;
  std::unique_ptr<float[]> gaps_;  // run x run
  std::vector<float> burdens_;     // in the whole, and then in the slices
  std::vector<float> scales_;      // by group
};

}  // namespace
