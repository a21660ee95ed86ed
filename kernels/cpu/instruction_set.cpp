// The CPU entry. It is compiled once per instruction set, and FSLHD_RUNNER names the result.
#include "instruction_set.h"

#include "../core/kernels.h"
#include "side_by_side.h"
#include "solo.h"

namespace {

using Loop = void (*)(const Job&, const Arrays&, int first, int last, const Workspace&);

template <auto kKernel>
void each(const Job& job, const Arrays& arrays, int first, int last, const Workspace& workspace) {
  for (int index = first; index < last; ++index) kKernel(job, arrays, index, workspace);
}

template <class Criterion>
void survey_all(const Job& job, const Arrays& arrays, int first, int last,
                const Workspace& workspace) {
  if constexpr (kLanes > 1 && Criterion::kScaled) {
    if (SideBySide<Criterion>::suits(job)) {
      return SideBySide<Criterion>(job, arrays, workspace.words).survey(first, last);
    }
  }
  each<survey<Criterion, Solo>>(job, arrays, first, last, workspace);
}

template <class Criterion>
constexpr Loop kKernels[] = {
    each<build<Solo>>, survey_all<Criterion>, each<advance<Sese, Criterion, Solo>>,
    each<advance<TwoPart, Criterion, Solo>>, each<advance<Anneal, Criterion, Solo>>};

template <class... Criterion>
const Loop* kernels_of(List<Criterion...>, int variant) {
  static constexpr const Loop* kAll[] = {kKernels<Criterion>...};
  return kAll[variant];
}

}  // namespace

#ifdef FSLHD_BASELINE
const int fslhd::kVariantCount = Variants::kCount;
#endif

void fslhd::FSLHD_RUNNER(Kernel kernel, int variant, const Job& job, const Arrays& arrays,
                         int first, int last, float* points, int* words) {
  kernels_of(Variants{}, variant)[int(kernel)](job, arrays, first, last, {points, words});
}
