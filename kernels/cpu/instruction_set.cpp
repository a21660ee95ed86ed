// The CPU entry. FSLHD_KERNELS names the result of each of its builds.
#include "instruction_set.h"

#include "../core/kernels.h"
#include "../core/relax/settle.h"
#include "../core/scoring/row_sums.h"
#include "side_by_side.h"
#include "sieve.h"
#include "solo.h"
#include "threads.h"

namespace {

using Loop = void (*)(const Job&, const Arrays&, int first, int last, const Worker&);

template <auto kKernel>
void each(const Job& job, const Arrays& arrays, int first, int last, const Worker& worker) {
  for (int index = first; index < last; ++index) {
    kKernel(job, arrays, index, {worker.points, worker.words});
  }
}

template <class Criterion>
void survey_all(const Job& job, const Arrays& arrays, int first, int last, const Worker& worker) {
  if constexpr (kLanes > 1 && Criterion::kScaled && !kMayBeDiscrete) {
    if (SideBySide<Criterion>::suits(job)) {
      return SideBySide<Criterion>(job, arrays).survey(first, last);
    }
  }
  each<survey<Criterion, Solo>>(job, arrays, first, last, worker);
}

struct SiftedSese {
  template <class Criterion>
  static void run(Chain<Criterion, Solo>& chain) {
    if constexpr (kLanes > 1 && Criterion::kHasDistance && !kMayBeDiscrete) {
      if (Sieve<Criterion>::suits(chain.job)) return Sese::run(chain, Sieve<Criterion>(chain));
    }
    Sese::run(chain);
  }
};

template <class Criterion>
void relax_all(const Job& job, const Arrays& arrays, int first, int last, const Worker& worker) {
  if constexpr (Law<Criterion>::kExists) {
    const Threads crew(job, worker);
    for (int index = first; index < last; ++index) {
      Relaxation<Criterion>(job, arrays, index, worker.field).run(crew);
    }
  }
}

void settle_all(const Job& job, const Arrays& arrays, int first, int last, const Worker& worker) {
  const Threads crew(job, worker);
  for (int index = first; index < last; ++index) settle(job, arrays, index, worker.field, crew);
}

template <class Criterion>
void sum_rows_of(const RowJob& job, const RowArrays& arrays, int rank, int threads) {
  using Sums = RowSums<Criterion, Doubles, double>;
  const Coordinates<double> points{arrays.points, job.factors, job.stride, arrays.columns};
  for (int first = job.first_row + rank * Sums::kRuns; first < job.last_row;
       first += threads * Sums::kRuns) {
    const int count = lesser(Sums::kRuns, job.last_row - first);
    Sums sums(job, points, first);
    sums.add(Consecutive<double>{points.data, points.stride, 0, first + count - 1});
    memcpy(arrays.sums + first, sums.sum, sizeof(double) * std::size_t(count));
    memcpy(arrays.smallest + first, sums.smallest, sizeof(double) * std::size_t(count));
  }
}

template <class Criterion>
constexpr Loop kLoops[] = {each<build<Solo>>,
                           survey_all<Criterion>,
                           each<advance<SiftedSese, Criterion, Solo>>,
                           each<advance<TwoPart, Criterion, Solo>>,
                           each<advance<Anneal, Criterion, Solo>>,
                           relax_all<Criterion>,
                           settle_all,
                           each<screen_lattice<Criterion, Solo>>};

Buffers buffers(const Job& job) {
  return job.field_words ? Threads::buffers(job) : Buffers{job.factors * job.stride, 0};
}

template <class Members>
struct Dispatch;

template <class... Criterion>
struct Dispatch<List<Criterion...>> {
  static void run(Kernel kernel, int variant, const Job& job, const Arrays& arrays, int first,
                  int last, const Worker& worker) {
    const Loop* const loops[] = {kLoops<Criterion>...};
    loops[variant][int(kernel)](job, arrays, first, last, worker);
  }

  static void sum_rows(int variant, const RowJob& job, const RowArrays& arrays, int rank,
                       int threads) {
    void (*const loops[])(const RowJob&, const RowArrays&, int, int) = {sum_rows_of<Criterion>...};
    loops[variant](job, arrays, rank, threads);
  }
};

}  // namespace

const Kernels fslhd::FSLHD_KERNELS = {Variants::kCount, kLanes, buffers, Dispatch<Variants>::run,
                                      Dispatch<Variants>::sum_rows};
