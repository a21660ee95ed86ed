// The combined measure of one design, with incremental updates.
//
// Each group of runs has a tally: its running sum and its criterion. A sum that has shrunk has lost
// as many digits, so it is then recomputed.
#pragma once

#include "correlation.h"
#include "pair_sums.h"

namespace {

struct Tally {
  float sum;
  float peak;      // the largest sum since it was recomputed, which sets its rounding error
  float scale;     // see criteria.h
  float to_whole;  // turns a term in this scale into one in the whole design's
  float value;     // the criterion times the group's weight
  float penalty;   // multiplies `value`: 1 except for ortho-phi
  int witness[2];  // maximin: the closest pair, when it was last sought
};

constexpr int kTallyWords = sizeof(Tally) / sizeof(float);

// A move touches the whole and up to two slices. An entry that is not needed has no effect.
struct Estimate {
  float change;         // in the combined measure; kHuge if it is over the limit that was asked for
  float sum_change[3];  // relative to the sum
};

template <class Criterion, class Team>
class Measure {
 public:
  FSLHD_FN Measure(const Job& job, const Team& team, const Grid& grid, const Points& points,
                   float* memo)
      : job_(job),
        team_(team),
        grid_(grid),
        points_(points),
        criterion_(job),
        inverse_root_(1 / criterion_.root),
        tallies_(reinterpret_cast<Tally*>(memo)),
        moments_(memo + job.groups * kTallyWords) {}

  FSLHD_FN const Criterion& criterion() const { return criterion_; }
  FSLHD_FN Tally& tally(int group) const { return tallies_[group]; }

  FSLHD_FN double total() const {
    double sum = 0;
    FSLHD_ROLLED
    for (int group = team_.rank(); group < job_.groups; group += Team::kSize) {
      sum += double(tally(group).value * tally(group).penalty);
    }
    return team_.sum(sum);
  }

  // Recomputes the tallies first..last-1 from the points. Group 0 needs all the others with it.
  FSLHD_CALLED void recompute(int first, int last) const {
    FSLHD_ROLLED
    for (int group = first; group < last; ++group) {
      Tally fresh = measure_group(group);
      if (job_.correlation_weight > 0) {
        fresh.penalty += job_.correlation_weight * correlations(group).recompute(team_);
      }
      if (Criterion::kScaled && group > 0) {
        fresh.to_whole = rescaling(fresh.scale, tally(0).scale);
      }
      team_.sync();
      if (team_.rank() == 0) tally(group) = fresh;
      team_.sync();
    }
  }

  // Scores a move, but only as far as needed to learn that it costs more than `limit`. The whole
  // team may do this `together`, or else each thread has a move of its own.
  FSLHD_CALLED Estimate estimate(const Move& move, float limit, bool together) const {
    const Displacement displacement = displace(move);
    const Touched touched = touched_by(move);
    Estimate estimate{kHuge, {}};
    if (points_.any_discrete() && displacement.idle()) return estimate;
    relative_sum_changes(displacement, touched, together, estimate.sum_change);

    float value[3], penalty_change = 0, bound = 0;
    FSLHD_UNROLL
    for (int i = 0; i < 3; ++i) {
      const Tally& before = tally(touched.group[i]);
      value[i] = before.value * before.penalty;
      if (job_.correlation_weight > 0 && touched.needed[i]) {
        const float change = correlations(touched.group[i]).template change<false>(displacement);
        const float extra = before.value * job_.correlation_weight * change;
        penalty_change += extra;
        value[i] += extra;
      }
      bound += value[i] * least_growth(estimate.sum_change[i]);
    }
    if (!(penalty_change + bound <= limit)) return estimate;  // overflows too

    float change = penalty_change;
    FSLHD_UNROLL
    for (int i = 0; i < 3; ++i) change += value[i] * growth(estimate.sum_change[i]);
    if (change <= limit) estimate.change = change;
    return estimate;
  }

  // Updates the tallies. One thread calls it, before the points move.
  FSLHD_FN void commit(const Move& move, const Estimate& estimate) const {
    const Touched touched = touched_by(move);
    FSLHD_UNROLL
    for (int i = 0; i < 3; ++i) {
      Tally& updated = tally(touched.group[i]);
      updated.sum += updated.sum * estimate.sum_change[i];
      updated.peak = greater(updated.peak, updated.sum);
      updated.value += updated.value * growth(estimate.sum_change[i]);
      if (job_.correlation_weight > 0 && touched.needed[i]) {
        updated.penalty += job_.correlation_weight *
                           correlations(touched.group[i]).template change<true>(displace(move));
      }
    }
  }

  // Whether a sum has cancelled, or is on its way to overflow.
  FSLHD_FN bool stale(int group) const {
    const Tally& current = tally(group);
    // A large power magnifies the rounding of a term, which then stays in the sum when it has gone.
    const float share = greater(kStaleShare, lesser(1e-6f * criterion_.root, 0.9f));
    return (current.sum < share * current.peak) | (Criterion::kScaled && current.sum > kLargestSum);
  }

  FSLHD_FN int group_of(int run) const { return job_.groups > 1 ? grid_.slice_of[run] + 1 : 0; }

 private:
  static constexpr float kStaleShare = 1.0f / 64;
  static constexpr float kLargestSum = 0x1p36f;
  // What is left of a sum below this share is rounding, and may even be negative. The estimate
  // then understates the gain, and the sum is stale if the move is taken.
  static constexpr float kCancelledShare = 0x1p-13f;

  struct Touched {
    int group[3];
    bool needed[3];
  };

  FSLHD_FN Touched touched_by(const Move& move) const {
    const int first = group_of(move.run[0]), second = group_of(move.run[1]);
    return {{0, first, second}, {true, first > 0, second != first}};
  }

  FSLHD_FN Displacement displace(const Move& move) const {
    const float* column = points_.column(move.factor);
    return {
        move.factor,
        {move.run[0], move.run[1]},
        {column[move.run[0]], column[move.run[1]]},
        {grid_.position(move.factor, move.level[0]), grid_.position(move.factor, move.level[1])}};
  }

  FSLHD_FN Correlations correlations(int group) const {
    return {points_, job_.ordered, grid_.rows(group),
            moments_ + group * Correlations::words(points_.factors)};
  }

  FSLHD_FN float rescaling(float from_scale, float to_scale) const {
    return lane_min(term(criterion_, splat(from_scale), splat(to_scale)));
  }

  FSLHD_FN Tally measure_group(int group) const {
    const Rows members = grid_.rows(group);
    Tally fresh{1, 1, 1, 1, 0, 1, {members.begin, members.end - 1}};
    if constexpr (Criterion::kScaled) {
      if (members.count() < 2) return fresh;
      // Pairs of anchors are left out, or else a close one would hide all others.
      // A guessed scale usually keeps the sum in range, which saves a pass to find the right one.
      float scale = guess_scale(members);
      PairSum pairs;
      FSLHD_ROLLED
      for (int pass = 0; pass < 2; ++pass) {
        pairs = sum_pairs(criterion_, team_, points_, members, grid_.moving(group).end, scale);
        if (0x1p-90 < pairs.sum && pairs.sum < 0x1p100) break;
        scale = pairs.smallest_gap;
      }
      fresh.scale = pairs.smallest_gap;
      fresh.sum = float(pairs.sum) * rescaling(scale, fresh.scale);
    } else {
      double lone = 0;
      for (int run = members.begin + team_.rank(); run < members.end; run += Team::kSize) {
        lone += Criterion::lone_terms(points_, run, members.count());
      }
      const double sum =
          team_.sum(lone) + sum_pairs(criterion_, team_, points_, members, members.end, 1).sum;
      fresh.sum = greater(float(sum), 1e-6f);
    }
    fresh.peak = fresh.sum;
    fresh.value = grid_.weight(group, job_.weight) *
                  criterion_.value(fresh.sum, fresh.scale, members.count());
    return fresh;
  }

  // From the first run's nearest neighbour.
  FSLHD_FN float guess_scale(Rows members) const {
    Floats smallest = splat(kHuge);
    for (int first = members.begin + 1 + team_.rank() * kLanes; first < members.end;
         first += Team::kSize * kLanes) {
      const Floats gaps = gaps_from(criterion_, points_, members.begin, first);
      smallest = lesser(lane_numbers() < members.end - first ? gaps : smallest, smallest);
    }
    return 0.4f * team_.min(lane_min(smallest));
  }

  FSLHD_FN PairChange pair_change(const Displacement& move, const Scales& scales,
                                  bool shared) const {
    // The threads of a warp must share one path. A CPU picks the cheapest.
    if constexpr (kLanes > 1 && !kMayBeDiscrete) {
      if (job_.groups == 1) return sweep<2, false>(move, scales, shared);
      if (move.run[0] == move.run[1]) return sweep<1, true>(move, scales, shared);
    }
    return sweep<2, true>(move, scales, shared);
  }

  template <int kMoved, bool kSliced>
  FSLHD_FN PairChange sweep(const Displacement& move, const Scales& scales, bool shared) const {
    return team_.over(points_, [&](const Points& points) FSLHD_LAMBDA {
      using Sweep = PairSweep<kMoved, kSliced, Criterion>;
      return Sweep(criterion_, grid_, points, move, scales)
          .run(shared ? team_.rank() : 0, shared ? Team::kSize : 1);
    });
  }

  FSLHD_FN void relative_sum_changes(const Displacement& move, const Touched& touched,
                                     bool together, float (&relative)[3]) const {
    const Tally &first = tally(touched.group[1]), &second = tally(touched.group[2]);
    const Scales scales{
        tally(0).scale, {first.scale, second.scale}, {touched.group[1] - 1, touched.group[2] - 1}};
    const bool shared = Team::kSize > 1 && together;
    PairChange pairs = pair_change(move, scales, shared);
    if (shared) {
      pairs = {float(team_.sum(pairs.across)),
               {float(team_.sum(pairs.within[0])), float(team_.sum(pairs.within[1]))}};
    }
    float change[3] = {
        pairs.across + pairs.within[0] * first.to_whole + pairs.within[1] * second.to_whole,
        pairs.within[0], pairs.within[1]};
    if constexpr (!Criterion::kScaled) {
      FSLHD_UNROLL
      for (int m = 0; m < 2; ++m) {
        const auto lone = Criterion::lone_change(points_, move, m);
        change[0] += lone.own - float(grid_.points) * lone.shared;
        change[m + 1] += lone.own - float(grid_.rows(touched.group[m + 1]).count()) * lone.shared;
      }
    }
    change[1] += touched.needed[2] ? 0 : change[2];
    FSLHD_UNROLL
    for (int i = 0; i < 3; ++i) {
      const float share = change[i] / tally(touched.group[i]).sum;
      relative[i] = touched.needed[i] ? greater(kCancelledShare - 1, share) : 0;
    }
  }

  // A quick lower bound on `growth`, by way of one on log(1 + x). It allows for rounding, so that
  // the order in which candidates are tried never decides between two.
  FSLHD_FN float least_growth(float x) const {
    const float bound = inverse_root_ * x / (1 + lesser(x, 0.5f * x));
    return bound - 0x1p-20f * magnitude(bound);
  }

  // (1 + x)^(1/root) - 1, to full relative precision however small x is.
  FSLHD_FN float growth(float x) const {
    if (!(magnitude(x) < 0.3f)) return expf(logf(1 + x) * inverse_root_) - 1;
    const float z = x / (2 + x), z2 = z * z;
    const float y = inverse_root_ * z * (2 + z2 * (2.0f / 3 + z2 * (2.0f / 5 + z2 * (2.0f / 7))));
    const float high_terms = 1.0f / 24 + y * (1.0f / 120 + y * (1.0f / 720));
    return y * (1 + y * (0.5f + y * (1.0f / 6 + y * high_terms)));
  }

  const Job job_;
  const Team team_;
  const Grid grid_;
  const Points points_;
  const Criterion criterion_;
  const float inverse_root_;
  Tally* const tallies_;
  float* const moments_;
};

}  // namespace
