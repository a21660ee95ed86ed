// Gaps in blocks, for work on all pairs at once: each lane holds a run of its own, and meets a few
// other runs at a time.
//
// No sum crosses the lanes, so a run's result does not depend on who computes the other runs'.
#pragma once

#include "../criteria/terms.h"

namespace {

constexpr int kOwnPacks = kLanes == 1 ? 1 : 2;  // with kOthers, as many gaps as fill the registers
constexpr int kOthers = kLanes == 1 ? 8 : 4;

template <class Pack>
using Block = Packs<kOwnPacks * kOthers, Pack>;

FSLHD_FN constexpr int in_block(int own_pack, int other) { return other * kOwnPacks + own_pack; }

// Calls work(p, r) for each own pack and other run.
template <class Work>
FSLHD_FN void each_in_block(Work work) {
  FSLHD_UNROLL
  for (int p = 0; p < kOwnPacks; ++p) {
    FSLHD_UNROLL
    for (int r = 0; r < kOthers; ++r) work(p, r);
  }
}

// A strip of other runs, by their rows. A block may read up to kOthers - 1 rows past `count`.
template <class Number>
struct Listed {
  const Number* data;
  int stride;
  const int* rows;
  int count;

  FSLHD_FN int row(int i) const { return rows[i]; }
  FSLHD_FN Number at(int factor, int i) const { return (data + factor * stride)[rows[i]]; }
};

// The same, for the rows from `first` on.
template <class Number>
struct Consecutive {
  const Number* data;
  int stride, first, count;

  FSLHD_FN int row(int i) const { return first + i; }
  FSLHD_FN Number at(int factor, int i) const { return data[factor * stride + first + i]; }
};

// Folds every factor into the gaps between the first runs of `points` and a block of others.
template <class Folder, class Pack, class Number, class Others>
FSLHD_FN void fold_block(const Folder& folder, const Coordinates<Number>& points,
                         const Others& others, int start, Block<Pack>& gaps) {
  constexpr int kWidth = sizeof(Pack) / sizeof(Number);
  FSLHD_FACTORWISE
  for (int factor = 0; factor < points.factors; ++factor) {
    const Number* const own = points.column(factor);
    points.by_kind(factor, [&](const auto& kind) FSLHD_LAMBDA {
      each_in_block([&](int p, int r) FSLHD_LAMBDA {
        Pack& gap = gaps.at[in_block(p, r)];
        gap = folder.fold(gap, others.at(factor, start + r), load_as<Pack>(own + p * kWidth), kind);
      });
    });
  }
}

}  // namespace
