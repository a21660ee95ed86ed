// The loads of a relaxation from the few pairs that pass the screen.
//
// Runs are cut into blocks. First the near pairs of every two blocks are listed, and then each
// block adds up its own. Here the lanes hold the factors of one pair.
#pragma once

#include <algorithm>

#include "../core/relax/relaxation.h"
#include "instruction_set.h"
#include "screen.h"

namespace {

// A run's place is its factors, in whole packs.
inline int place_width(const Job& job) { return (job.factors + kLanes - 1) / kLanes * kLanes; }
inline int near_pair_words(const Job& job) { return job.points * place_width(job); }

template <class Criterion>
class NearPairs {
 public:
  // The threads share the lists, and `near_pair_words` of storage.
  NearPairs(const Relaxation<Criterion>& chain, NearLists& lists, float* storage)
      : chain_(chain),
        job_(chain.job),
        stage_(parameters_of<RelaxParameters>(job_)),
        law_(job_, 0),
        screen_(chain.motion.points, chain.field.keys(0)),
        lists_(lists),
        block_size_(((job_.points - 1) / (NearLists::kBlocks * kBlockUnit) + 1) * kBlockUnit),
        width_(place_width(job_)),
        places_(storage),
        labels_(std::size_t(width_)) {
    for (int factor = 0; factor < job_.factors; ++factor) {
      labels_[std::size_t(factor)] = chain.motion.points.unordered(factor);
    }
  }

  int blocks() const { return (job_.points - 1) / block_size_ + 1; }

  bool covers(int group) const {
    return group == 0 || chain_.grid.rows(group).count() >= job_.screened_slice;
  }

  // Takes up some rows, which may be padding.
  void take(Rows rows) const {
    screen_.take(rows);
    for (int run = rows.begin; run < lesser(rows.end, job_.points); ++run) {
      for (int factor = 0; factor < width_; ++factor) {
        place(run)[factor] = factor < job_.factors ? chain_.motion.points.at(run, factor) : 0;
      }
    }
  }

  // Judges by a few runs whether it pays to list the near pairs, and whether they fit in memory.
  bool is_sparse() {
    const int most = lesser(job_.points / kSparse, kMostNear);
    return screened({0, kProbes}, {0, job_.points}, cutoff(0)) < kProbes * most;
  }

  // Lists the near pairs of a block and one that is not earlier.
  FSLHD_CALLED void list(int block, int later) {
    float widest = 0;
    each_shared_group(block, later, [&](int group) { widest = greater(widest, cutoff(group)); });
    std::vector<NearPair>& near = lists_.of[block][later];
    near.clear();
    const Rows own = moving(block);
    for (int first = own.begin; first < own.end; first += kStrip) {
      const int count = screened({first, lesser(first + kStrip, own.end)}, rows(later), widest);
      near.resize(near.size() + std::size_t(count));
      std::transform(pairs_.data(), pairs_.data() + count, near.end() - count,
                     [&](Pair pair) { return NearPair{pair, gap_of(pair)}; });
    }
  }

  // Writes the loads of a block's runs, in the whole and in the slices that are covered.
  FSLHD_CALLED void add_up(int block) {
    const Rows own = moving(block);
    if (own.count() <= 0) return;
    first_ = own.begin;
    forces_.assign(std::size_t(2 * block_size_ * width_), 0);
    sums_.assign(std::size_t(2 * block_size_), {0, 0, kHuge});
    for (int other = 0; other < blocks(); ++other) {
      each_shared_group(lesser(block, other), greater(block, other), [&](int group) {
        if (other <= block) push<true>(group, lists_.of[other][block]);
        if (other >= block) push<false>(group, lists_.of[block][other]);
      });
    }
    each_shared_group(block, block, [&](int group) {
      const Rows members = chain_.grid.rows(group);
      write_loads(group, {greater(own.begin, members.begin), lesser(own.end, members.end)});
    });
  }

 private:
  static constexpr int kBlockUnit = 64, kStrip = 32;  // runs; a strip is screened at once
  static constexpr int kProbes = 8;
  static constexpr int kSparse = 10, kMostNear = 1000;  // runs for each near one; and near a run

  struct Sums {
    float terms, weights, nearest;
  };

  Rows rows(int block) const {
    return {block * block_size_, lesser((block + 1) * block_size_, job_.points)};
  }
  Rows moving(int block) const { return {rows(block).begin, lesser(rows(block).end, job_.runs)}; }

  float cutoff(int group) const { return chain_.motion.scales[group] * stage_.cutoff; }
  float* place(int run) const { return places_ + run * width_; }

  // Of a run of the block that is being added up.
  int slot(int group, int run) const { return (group > 0) * block_size_ + run - first_; }

  // Visits the whole, and the covered slices that have runs in a block and in one not earlier.
  template <class Visit>
  void each_shared_group(int block, int later, Visit visit) const {
    visit(0);
    if (job_.groups == 1 || moving(later).count() <= 0) return;
    const int* const slice_of = chain_.grid.slice_of;
    for (int slice = slice_of[rows(later).begin]; slice <= slice_of[moving(block).end - 1];
         ++slice) {
      if (covers(slice + 1)) visit(slice + 1);
    }
  }

  int screened(Rows own, Rows others, float reach) {
    pairs_.resize(greater(pairs_.size(), std::size_t(own.count() * others.count() + 1)));
    return screen_.list_near(own, others, reach, pairs_.data());
  }

  FSLHD_FN float gap_of(Pair pair) const {
    Column category{};
    category.unordered = 1;
    Floats sum{};
    for (int at = 0; at < width_; at += kLanes) {
      const Floats apart = load(place(pair.run) + at) - load(place(pair.other) + at);
      Floats folded = Criterion::fold(sum, 0.0f, apart, Continuous{});
      if (chain_.motion.points.any_discrete()) {
        const auto is_label = load(labels_.data() + at) != 0;
        folded = is_label ? Criterion::fold(sum, 0.0f, apart, category) : folded;
      }
      sum = folded;
    }
    return Criterion::kEmptyGap + lane_sum(sum);
  }

  // Adds the pairs that count in a group to their first runs, or to their second ones.
  template <bool kToSecond>
  FSLHD_CALLED void push(int group, const std::vector<NearPair>& near) {
    if (chosen_.size() < near.size() + kLanes) {
      chosen_.resize(near.size() + kLanes);
      for (auto* each : {&gaps_, &terms_, &weights_}) each->resize(chosen_.size());
    }
    Pair* const pairs = chosen_.data();
    float *const gaps = gaps_.data(), *const terms = terms_.data(),
                 *const weights = weights_.data();

    const Rows members = chain_.grid.rows(group);
    const float limit = cutoff(group);
    int count = 0;
    for (const NearPair pair : near) {
      pairs[count] = kToSecond ? Pair{pair.other, pair.run} : Pair(pair);
      gaps[count] = pair.gap;
      count += (pair.gap < limit) & (members.begin <= pair.run) & (pair.other < members.end);
    }

    const Floats scale = splat(chain_.motion.scales[group]);
    for (int first = 0; first < count; first += kLanes) {
      const Floats ratio = lesser(Criterion::ratio(load(gaps + first), scale), splat(stage_.cap));
      const Floats term = law_.terms(Packs<1>{{ratio}}).at[0];
      store(terms + first, term);
      store(weights + first, law_.weight(term, ratio));
    }

    const int width = width_, offset = slot(group, 0);
    const float* const places = places_;
    float* const forces = forces_.data();
    Sums* const sums = sums_.data();
    for (int i = 0; i < count; ++i) {
      const auto [run, other] = pairs[i];
      const float weight = weights[i];
      Sums& sum = sums[offset + run];
      sum = {sum.terms + terms[i], sum.weights + weight, lesser(gaps[i], sum.nearest)};
      float* const force = forces + (offset + run) * width;
      for (int at = 0; at < width; at += kLanes) {
        const Floats away = load(places + run * width + at) - load(places + other * width + at);
        store(force + at, load(force + at) + weight * away);
      }
    }
  }

  void write_loads(int group, Rows own) const {
    const Loads loads = chain_.field.loads(group);
    for (int run = own.begin; run < own.end; ++run) {
      const float* const force = forces_.data() + slot(group, run) * width_;
      for (int factor = 0; factor < job_.factors; ++factor)
        loads.force(factor)[run] = force[factor];
      const Sums sum = sums_.data()[slot(group, run)];
      loads.terms()[run] = sum.terms;
      loads.weights()[run] = sum.weights;
      loads.nearest()[run] = lesser(sum.nearest, cutoff(group));
    }
  }

  const Relaxation<Criterion>& chain_;
  const Job& job_;
  const RelaxParameters stage_;
  const Law<Criterion> law_;
  Screen screen_;
  NearLists& lists_;
  const int block_size_, width_;
  float* const places_;      // run x factor
  std::vector<int> labels_;  // which factors are categories

  int first_ = 0;  // the block that is being added up: its first run, and its loads by slot
  std::vector<float> forces_;
  std::vector<Sums> sums_;

  std::vector<Pair> pairs_, chosen_;
  std::vector<float> gaps_, terms_, weights_;
};

}  // namespace
