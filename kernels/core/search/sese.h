// The inner loop of the paper's SESE (section 3.3). The host owns the outer loops.
#pragma once

#include "chain.h"

namespace {

struct Sese {
  struct Parameters {
    int slice;
  };

  static constexpr int kMostOfAKind = 50;  // the paper's cap on I1, and on I2 + I3

  template <class Criterion, class Team>
  FSLHD_FN static void run(Chain<Criterion, Team>& chain) {
    const Job& job = chain.job;
    const int slice = parameters_of<Parameters>(job).slice;
    const int begin = chain.grid.offsets[slice], size = chain.grid.size(slice);
    const int pairs = int(u32(size) * u32(size - 1) / 2);
    const int swaps = pairs == 0 ? 0 : lesser(greater(pairs / 5, 1), kMostOfAKind);

    for (int taken = 0; taken < job.steps; ++taken) {
      const u64 step = job.first_step + u64(taken), tick = job.origin + step;
      const Moves moves = chain.moves(int((step + 1) % u64(job.factors)));
      const int available = count_exchanges(chain, moves, begin, size);
      const int candidates = swaps + lesser(available, kMostOfAKind);

      Draws<false> draws(chain.stream, tick);
      const auto propose = [&](int slot) {
        if (slot < swaps) {
          const Draw draw = draws[u64(slot)];
          return moves.within_slice(begin + below(draw.word[0], size), draw.word[1]);
        }
        const int index =
            available <= kMostOfAKind ? slot - swaps : below(draws[u64(slot)].word[0], available);
        const int row = last_at_most(chain.scratch, size, index);
        return moves.exchange(begin + row, index - chain.scratch[row]);
      };

      // The threshold is drawn first, so that candidates above it need no exact score.
      float limit =
          float(chain.record.threshold) * uniform(chain.stream.draw(tick, kAcceptanceSlot).word[0]);
      Choice best{Candidate::none().estimate, 0};
      for (int slot = chain.team.rank(); slot < candidates; slot += Team::kSize) {
        const Estimate estimate = chain.consider(propose(slot), limit).estimate;
        if (estimate.change < best.estimate.change) {
          best = {estimate, slot};
          limit = estimate.change;
        }
      }
      best = chain.team.broadcast(best, chain.team.argmin(best.estimate.change, best.slot));
      chain.record.evaluations += candidates;
      if (best.estimate.change < kHuge) chain.accept({propose(best.slot), best.estimate});
    }
  }

 private:
  // The move is proposed again from its slot, because a GPU has no registers to spare for it.
  struct Choice {
    Estimate estimate;
    int slot;
  };

  // Leaves in the scratch, for each run of the slice, the sizes of tau(b) summed over earlier runs.
  template <class Criterion, class Team>
  FSLHD_FN static int count_exchanges(Chain<Criterion, Team>& chain, const Moves& moves, int begin,
                                      int size) {
    int* const totals = chain.scratch;
    chain.team.sync();
    FSLHD_ROLLED
    for (int row = chain.team.rank(); row < size; row += Team::kSize) {
      totals[row + 1] = moves.exchange_count(begin + row);
    }
    chain.team.sync();
    if (chain.team.rank() == 0) {
      totals[0] = 0;
      FSLHD_ROLLED
      for (int row = 0; row < size; ++row) totals[row + 1] += totals[row];
    }
    chain.team.sync();
    return totals[size];
  }
};

}  // namespace
