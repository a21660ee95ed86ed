// The kernels on the grid, each as the work of one team on one chain. Both entries call these.
#pragma once

#include "lattices/lattice.h"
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

// The measure of the points in a workspace, from nothing.
template <class Criterion, class Team>
FSLHD_FN float score_afresh(const Job& job, const Grid& grid, const Points& points,
                            const Workspace& workspace) {
  const Team team{};
  float* const memo = reinterpret_cast<float*>(workspace.words + 3 * job.runs * job.factors + 1);
  const Measure<Criterion, Team> measure(job, team, grid, points, memo);
  measure.recompute(0, job.groups);
  double score = measure.total();
  if constexpr (Criterion::kHasDistance) {
    const Separation<Criterion, Team> separation{job, team, grid, points, measure};
    if (job.maximin) score = separation.by_scales();
  }
  return float(score);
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

  const float score = score_afresh<Criterion, Team>(job, grid, points, workspace);
  if (!job.given) {
    Summary(job, arrays.summary).add(team, score, index);
  } else if (team.rank() == 0) {
    arrays.scores[index] = score;
  }
  team.sync();
}

// Breeds a periodic design, and scores it unless two of its runs are too near. A given genome is
// written out to `levels` instead.
template <class Criterion, class Team>
FSLHD_FN void screen_lattice(const Job& job, const Arrays& arrays, int index,
                             const Workspace& workspace) {
  const Team team{};
  const Grid grid(job, arrays.tables);
  const Points points = points_in(job, arrays.tables, workspace.points);
  const auto generation = parameters_of<Generation>(job);
  const Genome genome{arrays.genomes + u64(generation.parents + index) * u64(Genome::size(job))};
  if (!job.given) Breeder<Team>(job, index).breed(arrays.genomes, genome);

  const Lattice<Team> lattice(job, grid, workspace.words);
  const int separation = lattice.arrange(genome, generation.least_separation);
  float score = infinity();
  if (separation >= generation.least_separation) {
    lattice.each_level([&](int run, int factor, int level) {
      points.at(run, factor) = grid.position(factor, level);
      if (job.given) arrays.levels[(index * job.runs + run) * job.factors + factor] = level;
    });
    if (!job.given) score = score_afresh<Criterion, Team>(job, grid, points, workspace);
  }
  if (team.rank() == 0) {
    genome.separation() = separation >= generation.least_separation ? separation : 0;
    arrays.scores[index] = score;
  }
  team.sync();
}

}  // namespace
