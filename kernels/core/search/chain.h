// One search chain for the length of a launch: its design, its score and its best so far.
//
// A team of threads serves a chain: one thread on a CPU, a warp on a GPU. Each thread holds the
// same record. Shared memory is written by one thread, between two calls of `team.sync()`.
#pragma once

#include "../scoring/separation.h"
#include "moves.h"

namespace {

// A team's memory. The points are apart, because a GPU keeps them in shared memory.
struct Workspace {
  float* points;  // factors x stride
  int* words;     // job.workspace_words
};

struct Candidate {
  Move move;
  Estimate estimate;

  FSLHD_FN bool passed() const { return estimate.change < kHuge; }
  FSLHD_FN static Candidate none() { return {Move::none(), {kHuge, {}}}; }
};

template <class Criterion, class Team>
class Chain {
 public:
  const Job job;
  const Team team;
  const Grid grid;
  const Points points;
  const Design design;
  const Stream stream;
  int* const scratch;  // runs + 1 words for the method's own use
  Record record;

  FSLHD_FN Chain(const Job& job_, const Arrays& arrays, int index, const Workspace& workspace)
      : job(job_),
        team(),
        grid(job, arrays.tables),
        points(points_in(job, arrays.tables, workspace.points)),
        design(grid, points, workspace.words),
        stream(job, index),
        scratch(workspace.words + 3 * entries()),
        record(arrays.records[index]),
        memo_(reinterpret_cast<float*>(scratch + job.runs + 1)),
        measure_(job, team, grid, points, memo_),
        stored_levels_(arrays.levels + u64(index) * u64(entries())),
        stored_best_(arrays.best + u64(index) * u64(entries())),
        stored_memo_(arrays.memo + u64(index) * u64(job.memo_words)),
        stored_record_(arrays.records + index) {}

  FSLHD_CALLED void load() {
    const int* source = job.entry == kFromBest ? stored_best_ : stored_levels_;
    FSLHD_ROLLED
    for (int entry = team.rank(); entry < entries(); entry += Team::kSize) {
      design.place(entry / job.factors, entry % job.factors, source[entry]);
    }
    grid.place_anchors(job, points, team.rank(), Team::kSize);
    copy(stored_memo_, memo_, job.memo_words);
    team.sync();
    if (job.entry == kContinue) return;
    recompute_all();
    record.at_best = job.entry == kFromBest;
    note_if_best();
  }

  FSLHD_CALLED void store() {
    team.sync();
    copy(design.levels(), stored_levels_, entries());
    if (record.at_best) copy(design.levels(), stored_best_, entries());
    copy(memo_, stored_memo_, job.memo_words);
    if (team.rank() == 0) *stored_record_ = record;
    team.sync();
  }

  FSLHD_FN Moves moves(int factor) const { return {grid, design, factor}; }
  FSLHD_FN const Measure<Criterion, Team>& measure() const { return measure_; }

  // The candidate has passed if the move exists and raises the score by at most `limit`.
  FSLHD_FN Candidate consider(const Move& move, float limit, bool together = false) const {
    if (kMayBeDiscrete && (job.inequality_count || job.program_steps) && move.exists() &&
        !design.allows(job, move))
      return {move, {kHuge, {}}};
    return move.exists() ? Candidate{move, measure_.estimate(move, limit, together)}
                         : Candidate::none();
  }

  FSLHD_CALLED void accept(const Candidate& candidate) {
    // The best design is copied only when the chain leaves it, not at every step of a descent.
    if (record.at_best && (candidate.estimate.change > 0 || job.maximin)) {
      copy(design.levels(), stored_best_, entries());
      record.at_best = false;
    }
    team.sync();
    if (team.rank() == 0) {
      measure_.commit(candidate.move, candidate.estimate);
      design.apply(candidate.move);
    }
    team.sync();
    record.score += double(candidate.estimate.change);
    ++record.accepted;
    refresh(candidate.move);
    note_if_best();
  }

  // Takes `job.steps` steps of one candidate each, where `trial(step)` gives the candidate.
  //
  // If the threads work `together`, they share each candidate's distances. Otherwise they try
  // consecutive steps at once, and all after the first to pass are tried again, which suits short
  // distance loops and few passes. Either way, the walk is the one that a single thread would take.
  template <class Trial>
  FSLHD_FN void walk(bool together, Trial trial) {
    for (int step = 0; step < job.steps;) {
      const int mine = step + (together ? 0 : team.rank());
      const Candidate candidate =
          mine < job.steps ? trial(job.first_step + u64(mine)) : Candidate::none();
      const int winner = team.first(candidate.passed());
      const int used = together ? 1 : winner < 0 ? Team::kSize : winner + 1;
      record.evaluations += team.count(candidate.move.exists() && team.rank() < used);
      if (winner >= 0) accept(together ? candidate : team.broadcast(candidate, winner));
      step += used;
    }
  }

 private:
  static constexpr int kMovesPerRunBeforeRefresh = 8;  // bounds the drift of the running sums
  static constexpr double kRounding = 2e-7;            // a smaller relative gain is no improvement

  FSLHD_FN int entries() const { return job.runs * job.factors; }

  template <class T>
  FSLHD_FN void copy(const T* source, T* target, int count) const {
    FSLHD_ROLLED
    for (int i = team.rank(); i < count; i += Team::kSize) target[i] = source[i];
  }

  FSLHD_FN void recompute_all() {
    measure_.recompute(0, job.groups);
    record.score = measure_.total();
    record.age = 0;
  }

  FSLHD_FN void refresh(const Move& move) {
    const int first = measure_.group_of(move.run[0]), second = measure_.group_of(move.run[1]);
    const bool all = ++record.age >= kMovesPerRunBeforeRefresh * job.runs || measure_.stale(0);
    // One call serves the three cases, because a GPU inlines it.
    FSLHD_ROLLED
    for (int i = 0; i < 2; ++i) {
      const int group = i == 0 ? first : second;
      const bool everything = all && i == 0;
      if (!everything && !measure_.stale(group)) continue;
      measure_.recompute(everything ? 0 : group, everything ? job.groups : group + 1);
      record.score = measure_.total();
    }
    if (all) record.age = 0;
  }

  FSLHD_FN void note_if_best() {
    const double limit = record.best_score * (1 - kRounding);
    double score = record.score;
    if constexpr (Criterion::kHasDistance) {
      if (job.maximin) {
        score = Separation<Criterion, Team>{job, team, grid, points, measure_}.if_below(limit);
      }
    }
    if (score < limit) {
      record.best_score = score;
      record.at_best = true;
      ++record.improved;
    }
  }

  float* const memo_;
  const Measure<Criterion, Team> measure_;
  int* const stored_levels_;
  int* const stored_best_;
  float* const stored_memo_;
  Record* const stored_record_;
};

}  // namespace
