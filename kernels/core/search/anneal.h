// Metropolis steps at one temperature, the chain's threshold. The host owns the cooling.
#pragma once

#include "chain.h"

namespace {

struct Anneal {
  struct Parameters {
    int reach;
    float shift_share, far_share;
  };

  // Consecutive steps share a column, so that a warp's threads read the same addresses and a CPU
  // predicts its branches.
  static constexpr u32 kStepsPerColumn = 32;
  static constexpr int kFewestShared = 36;  // runs; about a quarter of all steps pass

  template <class Criterion, class Team>
  FSLHD_FN static void run(Chain<Criterion, Team>& chain) {
    const Job& job = chain.job;
    const float temperature = float(chain.record.threshold);

    Draws<true> draws(chain.stream, 0);
    const bool together = job.runs >= kFewestShared;
    chain.walk(together, [&](u64 step) {
      const u64 tick = job.origin + step;
      const Draw draw = draws[tick];
      const Moves moves = chain.moves(int(u32(tick) / kStepsPerColumn % u32(job.factors)));
      return chain.consider(propose(job, chain.points, moves, draw),
                            -temperature * logf(uniform(draw.word[3])), together);
    });
  }

 private:
  FSLHD_FN static Move propose(const Job& job, const Points& points, const Moves& moves,
                               const Draw& draw) {
    const auto mix = parameters_of<Parameters>(job);
    const int run = below(draw.word[0], job.runs);
    const float kind = uniform(leftover(draw.word[0], job.runs));
    if (kind < mix.far_share || points.unordered(moves.factor))
      return moves.within_slice(run, draw.word[1]);
    if (kind < mix.far_share + mix.shift_share) {
      const int count = moves.out_slice_count(run);
      if (count > 0) return moves.out_slice(run, below(draw.word[1], count));
    }
    const int reach =
        greater(mix.reach, points.any_discrete() ? points.columns[moves.factor].reach : 0);
    const int offset = below(draw.word[1], 2 * reach) - reach;
    return moves.near(run, offset + (offset >= 0), draw.word[2]);
  }
};

}  // namespace
