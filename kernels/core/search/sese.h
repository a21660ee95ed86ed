// The inner loop of the paper's SESE (section 3.3). The host owns the outer loops.
#pragma once

#include "chain.h"

namespace {

constexpr int kMostOfAKind = 50;  // the paper's cap on I1, and on I2 + I3

// The candidates of one step, each in a slot: swaps within the slice, and then exchanges.
template <class Criterion, class Team>
class Offer {
 public:
  FSLHD_FN Offer(const Chain<Criterion, Team>& chain, int slice, u64 step)
      : team_(chain.team),
        moves_(chain.moves(int((step + 1) % u64(chain.job.factors)))),
        rows_(chain.grid.rows(slice + 1)),
        totals_(chain.scratch),
        swaps_(count_swaps()),
        available_(count_exchanges()),
        draws_(chain.stream, chain.job.origin + step) {}

  FSLHD_FN int count() const { return swaps_ + lesser(available_, kMostOfAKind); }

  FSLHD_FN Move operator[](int slot) {
    if (slot < swaps_) {
      const Draw draw = draws_[u64(slot)];
      return moves_.within_slice(rows_.begin + below(draw.word[0], rows_.count()), draw.word[1]);
    }
    const int index =
        available_ <= kMostOfAKind ? slot - swaps_ : below(draws_[u64(slot)].word[0], available_);
    if (kListed > 0 && index < kListed) return listed_[index];
    const int row = last_at_most(totals_, rows_.count(), index);
    return moves_.exchange(rows_.begin + row, index - totals_[row]);
  }

 private:
  // A single thread lists the first exchanges as it counts them. A warp has no room for that.
  static constexpr int kListed = Team::kSize == 1 ? kMostOfAKind : 0;

  FSLHD_FN int count_swaps() const {
    const int pairs = int(u32(rows_.count()) * u32(rows_.count() - 1) / 2);
    return pairs == 0 ? 0 : lesser(greater(pairs / 5, 1), kMostOfAKind);
  }

  FSLHD_FN int count_exchanges() {
    if constexpr (kListed > 0) {
      int total = totals_[0] = 0;
      for (int row = 0; row < rows_.count(); ++row) {
        total = totals_[row + 1] =
            moves_.list_exchanges(rows_.begin + row, listed_, total, kListed);
      }
      return total;
    }
    team_.sync();
    FSLHD_ROLLED
    for (int row = team_.rank(); row < rows_.count(); row += Team::kSize) {
      totals_[row + 1] = moves_.exchange_count(rows_.begin + row);
    }
    team_.sync();
    if (team_.rank() == 0) {
      totals_[0] = 0;
      FSLHD_ROLLED
      for (int row = 0; row < rows_.count(); ++row) totals_[row + 1] += totals_[row];
    }
    team_.sync();
    return totals_[rows_.count()];
  }

  const Team team_;
  const Moves moves_;
  const Rows rows_;
  int* const totals_;  // for each run of the slice, the sizes of tau(b) summed over earlier runs
  Move listed_[kListed + 1];
  const int swaps_, available_;
  Draws<false> draws_;
};

// A sieve may hold back the candidates whose change must exceed the limit, which falls as it goes.
template <class Criterion, class Team>
struct NoSieve {
  Chain<Criterion, Team>& chain;

  template <class Visit>
  FSLHD_FN void sift(Offer<Criterion, Team>& offer, const float& /* limit */, Visit visit) const {
    for (int slot = chain.team.rank(); slot < offer.count(); slot += Team::kSize) {
      visit(slot, offer[slot]);
    }
  }

  FSLHD_FN void accept(const Candidate& candidate) const { chain.accept(candidate); }
};

struct Sese {
  struct Parameters {
    int slice;
  };

  template <class Criterion, class Team>
  FSLHD_FN static void run(Chain<Criterion, Team>& chain) {
    run(chain, NoSieve<Criterion, Team>{chain});
  }

  template <class Criterion, class Team, class Sieve>
  FSLHD_FN static void run(Chain<Criterion, Team>& chain, Sieve sieve) {
    const Job& job = chain.job;
    for (int taken = 0; taken < job.steps; ++taken) {
      const u64 step = job.first_step + u64(taken);
      Offer<Criterion, Team> offer(chain, parameters_of<Parameters>(job).slice, step);

      // The threshold is drawn first, so that candidates above it need no exact score.
      const u32 word = chain.stream.draw(job.origin + step, kAcceptanceSlot).word[0];
      float limit = float(chain.record.threshold) * uniform(word);
      Choice best{Candidate::none().estimate, 0};
      sieve.sift(offer, limit, [&](int slot, const Move& move) {
        const Choice choice{chain.consider(move, limit).estimate, slot};
        if (choice.beats(best)) {
          best = choice;
          limit = choice.estimate.change;
        }
      });
      best = chain.team.broadcast(best, chain.team.argmin(best.estimate.change, best.slot));
      chain.record.evaluations += offer.count();
      if (best.estimate.change < kHuge) sieve.accept({offer[best.slot], best.estimate});
    }
  }

 private:
  // The move is proposed again from its slot, because a GPU has no registers to spare for it.
  struct Choice {
    Estimate estimate;
    int slot;

    FSLHD_FN bool beats(const Choice& other) const {
      return estimate.change == other.estimate.change ? slot < other.slot
                                                      : estimate.change < other.estimate.change;
    }
  };
};

}  // namespace
