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

template <int kVariant, class Criterion = typename Variant<kVariant>::Criterion>
constexpr Loop kKernels[] = {
    each<build<Solo>>, survey_all<Criterion>, each<advance<Sese, Criterion, Solo>>,
    each<advance<TwoPart, Criterion, Solo>>, each<advance<Anneal, Criterion, Solo>>};

constexpr const Loop* kKernelsOf[kVariants] = {kKernels<0>, kKernels<1>, kKernels<2>, kKernels<3>,
                                               kKernels<4>};

}  // namespace

void fslhd::FSLHD_RUNNER(Kernel kernel, int variant, const Job& job, const Arrays& arrays,
                         int first, int last, float* points, int* words) {
  kKernelsOf[variant][int(kernel)](job, arrays, first, last, {points, words});
}
