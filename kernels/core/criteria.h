// The compiled criteria. Each is a root of a sum of terms, one term for each pair of runs.
//
//   fold(gap, a, b, kind)     extends a pair's gap (its squared distance, say) by one more factor
//   closed(gap)               is a finished gap, with a stand-in for that of two equal runs
//   terms(ratio(gap, scale))  is the pair's share of the sum, in two halves that can overlap
//   value(sum, ...)           is the criterion, which grows as sum^(1/root)
//
// Terms like d^-50 leave the range of a float at once. So a `kScaled` criterion measures gaps
// against a scale, the smallest gap when the sum was last recomputed.
#pragma once

#include "criteria/discrepancy.h"
#include "criteria/maxpro.h"
#include "criteria/phi.h"

namespace {

template <class... Member>
struct List {
  static constexpr int kCount = sizeof...(Member);
};

// In the order of the kernels of `CRITERIA`, in `_model/criteria/__init__.py`.
using Variants = List<Phi<2, true>, Phi<2>, Phi<1>, Discrepancy, MaxPro>;

template <int kIndex, class Members>
struct MemberOf;

template <int kIndex, class First, class... Rest>
struct MemberOf<kIndex, List<First, Rest...>> : MemberOf<kIndex - 1, List<Rest...>> {};

template <class First, class... Rest>
struct MemberOf<0, List<First, Rest...>> {
  using Type = First;
};

template <int kIndex>
using Variant = typename MemberOf<kIndex, Variants>::Type;

}  // namespace
