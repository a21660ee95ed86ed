// The force loop: what other runs do to the runs in one thread's lanes.
#pragma once

#include "../scoring/blocks.h"
#include "field.h"
#include "laws.h"

namespace {

template <class Criterion>
class Repulsion {
 public:
  static constexpr int kRuns = kOwnPacks * kLanes;
  static constexpr int kStrip = kLanes == 1 ? kOthers : 128;

  // Our runs are the first kRuns of `own` and of `loads`, and stand in the rows from `first` on.
  FSLHD_FN Repulsion(const Job& job, const Points& own, int first, float scale, const Loads& loads)
      : law_(job, parameters_of<RelaxParameters>(job).softening),
        own_(own),
        loads_(loads),
        first_(first),
        scale_(scale),
        cutoff_(scale * parameters_of<RelaxParameters>(job).cutoff),
        cap_(parameters_of<RelaxParameters>(job).cap) {}

  FSLHD_FN void begin() {
    FSLHD_UNROLL
    for (int p = 0; p < kOwnPacks; ++p) {
      terms_[p] = weights_[p] = Floats{};
      nearest_[p] = splat(cutoff_);
      FSLHD_FACTORWISE
      for (int factor = 0; factor < own_.factors; ++factor)
        store(loads_.force(factor) + p * kLanes, Floats{});
    }
  }

  // Takes up to kStrip others. The first `plain` of them are known to be none of our own runs.
  //
  // A pair's work is one long chain of dependent instructions, of which a CPU overlaps too few by
  // itself. So the work is cut in three, and each part goes over the whole strip.
  template <class Others>
  FSLHD_FN void add(const Others& others, int plain) {
    Block<Floats> blocks[kStrip / kOthers];
    const int count = kStrip == kOthers ? 1 : (others.count + kOthers - 1) / kOthers;
    for (int b = 0; b < count; ++b) blocks[b] = gaps(others, b * kOthers, plain);
    for (int b = 0; b < count; ++b) weigh(blocks[b]);
    if constexpr (kLanes == 1) {
      forget_loads();
      FSLHD_FACTORWISE
      for (int factor = 0; factor < own_.factors; ++factor) push<1>(others, blocks, factor);
    } else {
      for (int factor = 0, left; (left = own_.factors - factor) > 0;) {
        const bool wide = left > 8 || left == 5 || left == 6;
        factor += wide ? push<6>(others, blocks, factor) : push<4>(others, blocks, factor);
      }
    }
  }

  FSLHD_FN void finish() const {
    FSLHD_UNROLL
    for (int p = 0; p < kOwnPacks; ++p) {
      store(loads_.terms() + p * kLanes, terms_[p]);
      store(loads_.weights() + p * kLanes, weights_[p]);
      store(loads_.nearest() + p * kLanes, nearest_[p]);
      FSLHD_FACTORWISE
      for (int factor = 0; factor < own_.factors; ++factor) {
        float* const force = loads_.force(factor) + p * kLanes;
        const Floats own = load(own_.column(factor) + p * kLanes);
        store(force, law_.finish(load(force), weights_[p], own));
      }
    }
  }

 private:
  static constexpr float kEmpty = Law<Criterion>::kEmptyGap;

  template <class Others>
  FSLHD_FN Block<Floats> gaps(const Others& others, int start, int plain) const {
    Block<Floats> block;
    FSLHD_UNROLL
    for (Floats& gap : block.at) gap = splat(kEmpty);
    if (start + kOthers > plain) {
      each_in_block([&](int p, int r) FSLHD_LAMBDA {
        const Floats gap = splat(start + r < others.count ? kEmpty : infinity());
        const auto is_own = lane_numbers() + (first_ + p * kLanes) == others.row(start + r);
        block.at[in_block(p, r)] = is_own ? splat(infinity()) : gap;
      });
    }
    fold_block(law_, own_, others, start, block);
    return block;
  }

  // Turns gaps into weights.
  FSLHD_FN void weigh(Block<Floats>& block) {
    each_in_block([&](int p, int r) FSLHD_LAMBDA {
      Floats& gap = block.at[in_block(p, r)];
      nearest_[p] = lesser(gap, nearest_[p]);
      const Floats ratio =
          Criterion::kScaled ? lesser(divide(splat(scale_), gap), splat(cap_)) : gap;
      gap = gap < cutoff_ ? ratio : Floats{};
    });
    const Block<Floats> terms = law_.terms(block);
    each_in_block([&](int p, int r) FSLHD_LAMBDA {
      const int at = in_block(p, r);
      block.at[at] = law_.weight(terms.at[at], block.at[at]);
      terms_[p] += terms.at[at];
      weights_[p] += block.at[at];
    });
  }

  // Adds the forces along kWidth factors, which fill the registers, and returns their number.
  template <int kWidth, class Others>
  FSLHD_FN int push(const Others& others, const Block<Floats>* weights, int first_factor) const {
    Floats force[kWidth][kOwnPacks];
    const auto weight = [&](int i, int p) FSLHD_LAMBDA {
      return kLanes == 1 ? weights->at[i]
                         : load(reinterpret_cast<const float*>(weights) + in_block(p, i) * kLanes);
    };
    const auto each = [&](auto work) FSLHD_LAMBDA {
      FSLHD_UNROLL
      for (int k = 0; k < kWidth; ++k) {
        const int factor = kWidth == 1 ? first_factor : lesser(first_factor + k, own_.factors - 1);
        FSLHD_UNROLL
        for (int p = 0; p < kOwnPacks; ++p) work(factor, p, force[k][p]);
      }
    };
    each([&](int factor, int p, Floats& sum)
             FSLHD_LAMBDA { sum = load(loads_.force(factor) + p * kLanes); });
    for (int i = 0; i < (kStrip == kOthers ? kOthers : others.count); ++i) {
      each([&](int factor, int p, Floats& sum) FSLHD_LAMBDA {
        const Floats own = load(own_.column(factor) + p * kLanes);
        sum = own_.by_kind(factor, [&](const auto& kind) FSLHD_LAMBDA {
          return law_.push(sum, weight(i, p), others.at(factor, i), own, kind);
        });
      });
    }
    each([&](int factor, int p, Floats& sum)
             FSLHD_LAMBDA { store(loads_.force(factor) + p * kLanes, sum); });
    return kWidth;
  }

  const Law<Criterion> law_;
  const Points own_;
  const Loads loads_;
  const int first_;
  const float scale_, cutoff_, cap_;
  Floats terms_[kOwnPacks], weights_[kOwnPacks], nearest_[kOwnPacks];
};

}  // namespace
