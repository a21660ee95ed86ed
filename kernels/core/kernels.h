// The five kernels, each as the work of one team on one chain. Both entries call these.
#pragma once

#include "scoring/summary.h"
#include "search/anneal.h"
#include "search/construction.h"
#include "search/sese.h"
#include "search/two_part.h"

namespace {

// Takes the steps of a search: `Method` is Sese, TwoPart or Anneal.
template <class Method, class Criterion, class Team>
FSLHD_FN void advance(const Job& job, const Arrays& arrays, int index, const Workspace& workspace) {
  Chain<Criterion, Team> chain(job, arrays, index, workspace);
  chain.load();
  Method::run(chain);
  chain.store();
}

// Fills `levels` with the chain's random design.
template <class Team>
FSLHD_FN void build(const Job& job, const Arrays& arrays, int index, const Workspace& workspace) {
  int* const levels = arrays.levels + u64(index) * u64(job.runs * job.factors);
  construct(
      Team{}, Grid(job, arrays.tables), Stream(job, index), workspace.words,
      [&](int run, int factor) -> int& { return levels[run * job.factors + factor]; },
      [](int, int level) { return level; });
}

// Adds the score of the chain's random design to the summary, or stores that of a given design.
template <class Criterion, class Team>
FSLHD_FN void survey(const Job& job, const Arrays& arrays, int index, const Workspace& workspace) {
  const Team team{};
  const Grid grid(job, arrays.tables);
  const Points points = points_in(job, arrays.tables, workspace.points);
  grid.place_anchors(job, points, team.rank(), Team::kSize);
  if (job.given) {
    const int* const levels = arrays.levels + u64(index) * u64(job.runs * job.factors);
    for (int run = team.rank(); run < job.runs; run += Team::kSize) {
      for (int factor = 0; factor < job.factors; ++factor) {
        points.at(run, factor) = grid.position(factor, levels[run * job.factors + factor]);
      }
    }
    team.sync();
  } else {
    construct(
        team, grid, Stream(job, index), workspace.words,
        [&](int run, int factor) -> float& { return points.at(run, factor); },
        [&](int factor, int level) { return grid.position(factor, level); });
  }

  float* const memo = reinterpret_cast<float*>(workspace.words + 3 * job.runs * job.factors + 1);
  const Measure<Criterion, Team> measure(job, team, grid, points, memo);
  measure.recompute(0, job.groups);
  double score = measure.total();
  if constexpr (Criterion::kHasDistance) {
    const Separation<Criterion, Team> separation{job, team, grid, points, measure};
    if (job.maximin) score = separation.by_scales();
  }
  if (!job.given) {
    Summary(job, arrays.summary).add(team, float(score), index);
  } else if (team.rank() == 0) {
    arrays.scores[index] = float(score);
  }
  team.sync();
}

}  // namespace
