// The CPU entry. It is compiled once per instruction set, and FSLHD_RUNNER names the result.
#include "instruction_set.h"

#include "../core/kernels.h"

namespace {

// A team of one thread, which gets its parallelism from vector lanes instead.
struct Solo {
  static constexpr int kSize = 1;

  int rank() const { return 0; }
  void sync() const {}
  double sum(double value) const { return value; }
  float min(float value) const { return value; }
  int count(bool condition) const { return condition; }
  int first(bool condition) const { return condition ? 0 : -1; }
  int argmin(float, int) const { return 0; }

  template <class T>
  const T& broadcast(const T& value, int) const {
    return value;
  }

  template <class Loop>
  FSLHD_FN auto over(const Points& points, Loop loop) const {
    return loop(points);
  }
};

using KernelFunction = void (*)(const Job&, const Arrays&, int, const Workspace&);

template <int kVariant, class Criterion = typename Variant<kVariant>::Criterion>
constexpr KernelFunction kKernels[] = {
    build<Solo>, survey<Criterion, Solo>, advance<Sese, Criterion, Solo>,
    advance<TwoPart, Criterion, Solo>, advance<Anneal, Criterion, Solo>};

constexpr const KernelFunction* kKernelsOf[kVariants] = {kKernels<0>, kKernels<1>, kKernels<2>,
                                                         kKernels<3>, kKernels<4>};

}  // namespace

void fslhd::FSLHD_RUNNER(Kernel kernel, int variant, const Job& job, const Arrays& arrays,
                         int first, int last, float* points, int* words) {
  const KernelFunction function = kKernelsOf[variant][int(kernel)];
  for (int index = first; index < last; ++index) function(job, arrays, index, {points, words});
}
