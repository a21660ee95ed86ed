// The maximin measure: the combined measure with one over the smallest distance as its criterion.
//
// Each group remembers a witness, the pair that was closest when last sought. The group's smallest
// distance is at most its witness's, which rules out nearly every design without a search.
#pragma once

#include "measure.h"

namespace {

template <class Criterion, class Team>
struct Separation {
  const Job& job;
  const Team& team;
  const Grid& grid;
  const Points& points;
  const Measure<Criterion, Team>& measure;

  // The measure if it is below `limit`. Otherwise, some value that is not below `limit`.
  FSLHD_CALLED double if_below(double limit) const {
    double score = by_witnesses();
    FSLHD_ROLLED
    for (int group = 0; group < job.groups && score < limit; ++group) {
      const double before = by_witness(group);
      seek_witness(group);
      score += by_witness(group) - before;
    }
    return score;
  }

  // The measure, just after every tally was recomputed: its scale is then its smallest gap.
  FSLHD_FN double by_scales() const {
    double sum = 0;
    FSLHD_ROLLED
    for (int group = team.rank(); group < job.groups; group += Team::kSize) {
      if (grid.rows(group).count() > 1) sum += by_gap(group, measure.tally(group).scale);
    }
    return team.sum(sum);
  }

 private:
  FSLHD_FN double by_gap(int group, float gap) const {
    return double(grid.weight(group, job.weight) * Criterion::inverse_distance(gap));
  }

  FSLHD_FN double by_witness(int group) const {
    const int* witness = measure.tally(group).witness;
    if (witness[0] == witness[1]) return 0;
    return by_gap(group, gap_between(measure.criterion(), points, witness[0], witness[1]));
  }

  FSLHD_FN double by_witnesses() const {
    double sum = 0;
    FSLHD_ROLLED
    for (int group = team.rank(); group < job.groups; group += Team::kSize) {
      sum += by_witness(group);
    }
    return team.sum(sum);
  }

  FSLHD_FN void seek_witness(int group) const {
    const Rows rows = grid.rows(group);
    if (rows.count() < 2) return;
    float smallest = kHuge;
    int closest_run = rows.begin;
    for (int run = rows.begin + team.rank(); run < grid.moving(group).end; run += Team::kSize) {
      team.heartbeat();
      Floats gaps = splat(kHuge);
      for (int first = run + 1; first < rows.end; first += kLanes) {
        const auto counted = lane_numbers() < rows.end - first;
        gaps = lesser(counted ? gaps_from(measure.criterion(), points, run, first) : gaps, gaps);
      }
      const float gap = lane_min(gaps);
      closest_run = gap < smallest ? run : closest_run;
      smallest = lesser(gap, smallest);
    }
    closest_run = team.broadcast(closest_run, team.argmin(smallest, closest_run));

    int partner = closest_run + 1;
    smallest = kHuge;
    for (int other = closest_run + 1; other < rows.end; ++other) {
      const float gap = gap_between(measure.criterion(), points, closest_run, other);
      partner = gap < smallest ? other : partner;
      smallest = lesser(gap, smallest);
    }
    team.sync();
    if (team.rank() == 0) {
      measure.tally(group).witness[0] = closest_run;
      measure.tally(group).witness[1] = partner;
    }
    team.sync();
  }
};

}  // namespace
