// A criterion's sum, run by run, so that one design can be scored by many threads in many launches.
//
// Each run sums its pairs with earlier runs, relative to its own smallest gap. The host adds the
// runs up. It is all in double precision, because this is the score that users see.
#pragma once

#include "blocks.h"

namespace {

template <class Criterion, class Pack, class Number>
class RowSums {
 public:
  static constexpr int kWidth = sizeof(Pack) / sizeof(Number), kRuns = kOwnPacks * kWidth;

  Pack sum[kOwnPacks], smallest[kOwnPacks];

  FSLHD_FN RowSums(const RowJob& job, const Coordinates<Number>& points, int first)
      : own_(points.from(first)),
        exponent_(Number(job.exponent)),
        repeat_gap_(Number(job.repeat_gap)),
        whole_exponent_(job.exponent <= 256 && job.exponent == int(job.exponent) ? int(job.exponent)
                                                                                 : 0) {
    FSLHD_UNROLL
    for (int p = 0; p < kOwnPacks; ++p) {
      Number rows[kWidth];
      for (int lane = 0; lane < kWidth; ++lane) rows[lane] = Number(first + p * kWidth + lane);
      rows_[p] = load_as<Pack>(rows);
      sum[p] = Pack{};
      smallest[p] = kFar - Pack{};
    }
  }

  template <class Others>
  FSLHD_FN void add(const Others& others) {
    FSLHD_ROLLED
    for (int start = 0; start < others.count; start += kOthers) add_block(others, start);
  }

 private:
  template <class Others>
  FSLHD_FN void add_block(const Others& others, int start) {
    Block<Pack> gaps;
    each_in_block([&](int p, int r) FSLHD_LAMBDA { gaps.at[in_block(p, r)] = kEmpty - Pack{}; });
    fold_block(Folder{}, own_, others, start, gaps);
    FSLHD_UNROLL
    for (int p = 0; p < kOwnPacks; ++p) {
      const auto counted = [&](int r) FSLHD_LAMBDA {
        return rows_[p] > (start + r < others.count ? Number(others.row(start + r)) : kFar);
      };
      if constexpr (Criterion::kScaled) {
        add_scaled(p, gaps, counted);
      } else {
        FSLHD_UNROLL
        for (int r = 0; r < kOthers; ++r)
          sum[p] += counted(r) ? gaps.at[in_block(p, r)] - 1 : Pack{};
      }
    }
  }

  static constexpr Number kFar = 1e300;
  static constexpr Number kEmpty = Criterion::kHasDistance ? 0 : 1;

  struct Folder {
    template <class Kind>
    FSLHD_FN Pack fold(Pack gap, Number other, Pack own, const Kind& kind) const {
      return Criterion::fold(gap, other, own, kind);
    }
  };

  template <class Counted>
  FSLHD_FN void add_scaled(int p, const Block<Pack>& gaps, Counted counted) {
    Packs<kOthers + 1, Pack> ratios;  // the last rescales the sum so far
    ratios.at[kOthers] = smallest[p];
    FSLHD_UNROLL
    for (int r = 0; r < kOthers; ++r) {
      const Pack gap = gaps.at[in_block(p, r)] > 0 ? gaps.at[in_block(p, r)] : repeat_gap_ - Pack{};
      ratios.at[r] = counted(r) ? gap : kFar - Pack{};
      smallest[p] = lesser(ratios.at[r], smallest[p]);
    }
    FSLHD_UNROLL
    for (Pack& ratio : ratios.at) ratio = smallest[p] / ratio;
    const auto terms = raised(ratios);
    sum[p] *= terms.at[kOthers];
    FSLHD_UNROLL
    for (int r = 0; r < kOthers; ++r) sum[p] += counted(r) ? terms.at[r] : Pack{};
  }

  FSLHD_FN Packs<kOthers + 1, Pack> raised(Packs<kOthers + 1, Pack> ratios) const {
    if (whole_exponent_) return whole_power(ratios, whole_exponent_);
    FSLHD_IN_REGISTERS
    for (Pack& ratio : ratios.at) ratio = any_power(ratio, exponent_);
    return ratios;
  }

  const Coordinates<Number> own_;
  const Number exponent_, repeat_gap_;
  const int whole_exponent_;
  Pack rows_[kOwnPacks];
};

}  // namespace
