// The loads of a relaxation from the few pairs that pass the screen, each of which is met once.
//
// Here the lanes hold the factors of one pair. A pair changes the loads of both its runs, so a
// thread must have two blocks of runs to itself while it meets their pairs.
#pragma once

#include <algorithm>
#include <cstdint>

#include "../core/relax/relaxation.h"
#include "screen.h"

namespace {

template <class Criterion>
class NearPairs {
 public:
  // The threads share the end of the field. `_backends/layout.py` leaves room there.
  explicit NearPairs(const Relaxation<Criterion>& chain)
      : chain_(chain),
        stage_(parameters_of<RelaxParameters>(chain.job)),
        law_(chain.job, 0),
        screen_(chain.motion.points, chain.field.keys(0)),
        width_(whole_packs(chain.job.factors)),
        record_words_(3 * width_ + whole_packs(2 * kSums)),
        records_(aligned(chain.field.data + chain.job.field_words -
                         (chain.job.points + 1) * record_words_ - kLineWords)),
        labels_(std::size_t(width_)) {
    for (int factor = 0; factor < chain.job.factors; ++factor) {
      labels_[std::size_t(factor)] = chain.motion.points.unordered(factor);
    }
  }

  // A small slice is better served by a loop over all of its pairs.
  bool covers(int group) const { return group == 0 || chain_.grid.rows(group).count() >= kFewest; }

  // Takes up some rows, which may be padding.
  void begin(Rows rows) const {
    screen_.take(rows);
    for (int run = rows.begin; run < lesser(rows.end, chain_.job.points); ++run) {
      std::fill_n(place(run), record_words_, 0.0f);
      for (int factor = 0; factor < chain_.job.factors; ++factor) {
        place(run)[factor] = chain_.motion.points.at(run, factor);
      }
      for (const int group : {0, slice_group(run)}) sums(group, run)[kNearest] = cutoff(group);
    }
  }

  // Judges by a sample whether so few pairs are near that it pays to pick them out.
  bool is_sparse() {
    const int runs = chain_.job.points;
    const Rows own{0, lesser(kStrip, runs / 2)}, others{runs - lesser(2 * kStrip, runs / 2), runs};
    return kSparse * list_near(own, others, cutoff(0)) < own.count() * others.count();
  }

  // Adds the pairs between two blocks, of which `own` is not the later.
  void add(Rows own, Rows others) {
    for (int first = own.begin; first < lesser(own.end, chain_.job.runs); first += kStrip) {
      const Rows strip{first, lesser(first + kStrip, own.end)};
      // The slices that may have a run on each side.
      const int low = greater(slice_group(lesser(greater(others.begin, first), last_run())), 1);
      const int high = slice_group(lesser(strip.end - 1, last_run()));
      float widest = cutoff(0);
      for (int group = low; group <= high; ++group) {
        if (covers(group)) widest = greater(widest, cutoff(group));
      }
      const int count = list_near(strip, others, widest);
      measure_gaps(count);
      push(0, count);
      for (int group = low; group <= high; ++group) {
        if (covers(group)) push(group, count);
      }
    }
  }

  // Hands some rows' loads to the field.
  void finish(Rows rows) const {
    for (int run = rows.begin; run < lesser(rows.end, chain_.job.runs); ++run) {
      for (int kind = 0; kind < lesser(chain_.job.groups, 2); ++kind) {
        if (kind && !covers(slice_group(run))) continue;
        const Loads loads = chain_.field.loads(kind);
        for (int factor = 0; factor < loads.factors; ++factor) {
          loads.force(factor)[run] = force(kind, run)[factor];
        }
        loads.terms()[run] = sums(kind, run)[kTerms];
        loads.weights()[run] = sums(kind, run)[kWeights];
        loads.nearest()[run] = sums(kind, run)[kNearest];
      }
    }
  }

 private:
  static constexpr int kFewest = 200;  // runs of a slice
  static constexpr int kStrip = 32;    // runs whose pairs are listed at once
  static constexpr int kSparse = 4;    // pairs for each near one
  static constexpr int kLineWords = 16;
  enum Sum { kTerms, kWeights, kNearest, kSums };

  static int whole_packs(int words) { return (words + kLanes - 1) / kLanes * kLanes; }
  static float* aligned(float* words) {
    return words + (kLineWords - reinterpret_cast<std::uintptr_t>(words) / 4 % kLineWords);
  }

  // A run's record has its place, its force in the whole and in its slice, and its sums in each.
  float* place(int run) const { return records_ + run * record_words_; }
  float* force(int group, int run) const { return place(run) + (group ? 2 : 1) * width_; }
  float* sums(int group, int run) const { return place(run) + 3 * width_ + (group ? kSums : 0); }

  int last_run() const { return chain_.job.runs - 1; }
  int slice_group(int run) const {
    return chain_.job.groups > 1 && run <= last_run() ? chain_.grid.slice_of[run] + 1 : 0;
  }
  float cutoff(int group) const { return chain_.motion.scales[group] * stage_.cutoff; }

  int list_near(Rows own, Rows others, float cutoff) {
    const auto room = std::size_t(own.count() * others.count() + kLanes);
    if (pairs_.size() < room) {
      for (auto* list : {&pairs_, &chosen_}) list->resize(room);
      for (auto* list : {&gaps_, &chosen_gaps_, &terms_, &weights_}) list->resize(room);
    }
    return screen_.list_near(own, others, cutoff, pairs_.data());
  }

  FSLHD_CALLED void measure_gaps(int count) {
    const bool any_discrete = chain_.motion.points.any_discrete();
    Column category{};
    category.unordered = 1;
    for (int i = 0; i < count; ++i) {
      const Pair pair = pairs_.data()[i];
      Floats sum{};
      for (int at = 0; at < width_; at += kLanes) {
        const Floats apart = load(place(pair.run) + at) - load(place(pair.other) + at);
        const Floats plain = Criterion::fold(sum, 0.0f, apart, Continuous{});
        sum = !any_discrete                    ? plain
              : load(labels_.data() + at) != 0 ? Criterion::fold(sum, 0.0f, apart, category)
                                               : plain;
      }
      gaps_.data()[i] = Criterion::kEmptyGap + lane_sum(sum);
    }
  }

  // Adds those of the listed pairs that count in a group.
  FSLHD_CALLED void push(int group, int listed) {
    Pair* const pairs = chosen_.data();
    float *const gaps = chosen_gaps_.data(), *const terms = terms_.data();
    float* const weights = weights_.data();
    const Rows rows = chain_.grid.rows(group);
    const float limit = cutoff(group);
    int count = 0;
    for (int i = 0; i < listed; ++i) {
      const Pair pair = pairs[count] = pairs_.data()[i];
      const float gap = gaps[count] = gaps_.data()[i];
      count += (gap < limit) & (rows.begin <= pair.run) & (pair.other < rows.end);
    }
    const Floats scale = splat(chain_.motion.scales[group]);
    for (int first = 0; first < count; first += kLanes) {
      const Floats ratio = lesser(divide(scale, load(gaps + first)), splat(stage_.cap));
      const Floats term = law_.terms(Packs<1>{{ratio}}).at[0];
      store(terms + first, term);
      store(weights + first, law_.weight(term, ratio));
    }
    for (int i = 0; i < count; ++i) {
      const int run = pairs[i].run, other = pairs[i].other;
      const float gap = gaps[i], term = terms[i], weight = weights[i];
      const float *const from = place(other), *const to = place(run);
      float *const pushed = force(group, run), *const pulled = force(group, other);
      for (int at = 0, width = width_; at < width; at += kLanes) {
        const Floats push = weight * (load(to + at) - load(from + at));
        store(pushed + at, load(pushed + at) + push);
        store(pulled + at, load(pulled + at) - push);
      }
      for (float* const sum : {sums(group, run), sums(group, other)}) {
        sum[kTerms] += term;
        sum[kWeights] += weight;
        sum[kNearest] = lesser(gap, sum[kNearest]);
      }
    }
  }

  const Relaxation<Criterion>& chain_;
  const RelaxParameters stage_;
  const Law<Criterion> law_;
  Screen screen_;
  const int width_, record_words_;
  float* const records_;
  std::vector<int> labels_;  // which factors are categories
  std::vector<Pair> pairs_, chosen_;
  std::vector<float> gaps_, chosen_gaps_, terms_, weights_;
};

}  // namespace
