// Sifts the candidates of a SESE step, for a steep criterion of distance.
//
// A move changes a sum by the terms of its runs afterwards, less their burdens now, and it shifts
// their gaps along one factor only. Counting just the nearest run in each lane gives a lower bound
// on the change, and then few candidates need a full score. The bound allows for rounding, so the
// walk is the same as it is without the sieve.
#pragma once

#include "../core/search/sese.h"
#include "gap_table.h"

namespace {

template <class Criterion>
class Sieve {
 public:
  static bool suits(const Job& job) {
    return job.correlation_weight == 0 && job.power >= kLeastPower &&
           GapTable<Criterion>::rounding_of(job) < 0.01f && job.runs <= kMostRuns &&
           job.runs / kRunsPerStep < job.steps;
  }

  explicit Sieve(Chain<Criterion, Solo>& chain) : chain_(chain), table_(chain) {}

  // A candidate's work is one long chain of dependent instructions, of which a CPU overlaps too few
  // by itself. So the work is cut in three, and each part goes over all the candidates.
  template <class Visit>
  FSLHD_FN void sift(Offer<Criterion, Solo>& offer, const float& limit, Visit visit) {
    const int count = offer.count();
    if (count == 0) return;
    for (int slot = 0; slot < count; ++slot) moves_[slot] = offer[slot];
    find_nearest(count);
    sum_terms(count);
    const int favourite = bound_changes(count);
    if (bounds_[favourite] <= limit) visit(favourite, moves_[favourite]);
    for (int slot = 0; slot < count; ++slot) {
      if (bounds_[slot] <= limit && slot != favourite) visit(slot, moves_[slot]);
    }
  }

  FSLHD_FN void accept(const Candidate& candidate) {
    table_.before(candidate.move);
    chain_.accept(candidate);
    table_.after(candidate.move);
  }

 private:
  static constexpr float kLeastPower = 10;  // with less, far runs count too
  static constexpr int kMostRuns = 2048;
  static constexpr int kRunsPerStep = 16;  // a shorter launch would not pay for its table
  static constexpr int kRoom = 2 * kMostOfAKind + kLanes;

  // Two runs trade places along one factor. If only one moves, the other is nobody.
  struct Trade {
    const float *column, *gaps[2];
    float from, to;  // of the first run
  };

  // What the candidates do to the whole, to the first run's slice, or to the second run's if that
  // is another.
  struct Effects {
    float burden[kRoom], terms[kRoom];
    float sum[kRoom], value[kRoom];  // of the group's tally
  };

  bool sliced() const { return chain_.job.groups > 1; }

  FSLHD_CALLED void find_nearest(int count) {
    const float* const column = chain_.points.column(moves_->factor);
    for (int slot = 0; slot < count; ++slot) {
      const Move& move = moves_[slot];
      const int first = move.run[0], second = move.single() ? table_.nobody() : move.run[1];
      const float to =
          move.single() ? chain_.grid.position(move.factor, move.level[0]) : column[second];
      const Trade trade{column, {table_.gaps(first), table_.gaps(second)}, column[first], to};
      const auto note = [&](int effect, int group, float burden) FSLHD_LAMBDA {
        effects_[effect].burden[slot] = burden;
        effects_[effect].sum[slot] = chain_.measure().tally(group).sum;
        effects_[effect].value[slot] = chain_.measure().tally(group).value;
      };

      ratios_[0][slot] = nearest_ratios<false>(trade, 0);
      note(0, 0, table_.burden(0, first) + table_.burden(0, second));
      if (!sliced()) continue;

      const int group = chain_.measure().group_of(first);
      const int other = chain_.measure().group_of(move.run[1]);
      ratios_[1][slot] = nearest_ratios<true>(trade, group);
      crosses_[slot] = other != group;
      if (!crosses_[slot]) {
        note(1, group, table_.burden(group, first) + table_.burden(group, second));
        note(2, group, 0);
        effects_[2].value[slot] = 0;
      } else {
        ratios_[1][slot].at[1] = nearest_ratios<true>(trade, other).at[1];
        note(1, group, table_.burden(group, first));
        note(2, other, table_.burden(other, second));
      }
    }
  }

  // From each of the two runs to the nearest other in each lane. Their own pair is left out.
  template <bool kSlice>
  FSLHD_FN Packs<2> nearest_ratios(const Trade& trade, int group) const {
    Packs<2> nearest{{splat(kHuge), splat(kHuge)}};
    each_pack_of(Alone{}, chain_.grid.rows(group), [&](int first, Ints inside) FSLHD_LAMBDA {
      const Floats others = load(trade.column + first);
      const Floats before = Criterion::fold(Floats{}, trade.from, others, Continuous{});
      const Floats after = Criterion::fold(Floats{}, trade.to, others, Continuous{});
      const Ints left_out = (lesser(before, after) == 0) | (kSlice ? ~inside : Ints{});
      // All bits set make a NaN, which `lesser` passes over.
      const Floats shift = bit_cast<Floats>(bit_cast<Ints>(after - before) | left_out);
      nearest.at[0] = lesser(load(trade.gaps[0] + first) + shift, nearest.at[0]);
      nearest.at[1] = lesser(load(trade.gaps[1] + first) - shift, nearest.at[1]);
    });
    const Floats scale = splat(chain_.measure().tally(group).scale);
    return {{Criterion::ratio(nearest.at[0], scale), Criterion::ratio(nearest.at[1], scale)}};
  }

  FSLHD_CALLED void sum_terms(int count) {
    const Criterion criterion = chain_.measure().criterion();
    for (int slot = 0; slot < count; ++slot) {
      const Packs<2> terms = criterion.terms(ratios_[0][slot]);
      effects_[0].terms[slot] = lane_sum(terms.at[0] + terms.at[1]);
    }
    for (int slot = 0; sliced() && slot < count; ++slot) {
      const Packs<2> terms = criterion.terms(ratios_[1][slot]);
      if (!crosses_[slot]) {
        effects_[1].terms[slot] = lane_sum(terms.at[0] + terms.at[1]);
      } else {
        for (int m = 0; m < 2; ++m) effects_[m + 1].terms[slot] = lane_sum(terms.at[m]);
      }
    }
  }

  // By way of x^(1/root) - 1 >= log(x) / root. Returns the slot of the least bound.
  FSLHD_CALLED int bound_changes(int count) {
    const float rounding = table_.rounding_of(chain_.job);
    Floats least = splat(kHuge);
    for (int first = 0; first < count; first += kLanes) {
      Floats total{};
      for (const Effects* each = effects_; each < effects_ + (sliced() ? 3 : 1); ++each) {
        const Floats change = load(each->terms + first) * (1 - rounding) -
                              load(each->burden + first) * (1 + rounding);
        const Floats ratio = greater(1 + change / load(each->sum + first), splat(1e-30f));
        const Floats log = binary_log(lesser(ratio, splat(1e20f))) * 0.69314718f;
        const Floats error = 4 * kLastDigits * (magnitude(log) + 1 / ratio + 1);
        total += load(each->value + first) * (log - error);
      }
      const auto exists = lane_numbers() < count - first;
      const Floats bound = exists ? total / chain_.job.power : splat(infinity());
      store(bounds_ + first, bound);
      least = lesser(bound, least);
    }
    return int(std::find(bounds_, bounds_ + count - 1, lane_min(least)) - bounds_);
  }

  Chain<Criterion, Solo>& chain_;
  GapTable<Criterion> table_;
  Move moves_[kRoom];
  bool crosses_[kRoom];        // from one slice to another
  Packs<2> ratios_[2][kRoom];  // in the whole, and in each run's slice
  Effects effects_[3] = {};
  float bounds_[kRoom];
};

}  // namespace
