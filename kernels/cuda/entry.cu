// The CUDA entry. A build holds one kernel, which FSLHD_KERNEL_<NAME> picks, for the criterion that
// FSLHD_VARIANT picks.
#include "../core/kernels.h"
#include "../core/relax/settle.h"
#include "../core/scoring/row_sums.h"
#include "crews.h"

namespace {

using Criterion = Variant<FSLHD_VARIANT>;

constexpr int kResidentThreads = 384;  // on a multiprocessor, which allows a thread 168 registers

// Lets the compiler know the number of factors, if it was given.
FSLHD_FN Job known(Job job) {
  if (kFactors > 0) job.factors = kFactors;
  return job;
}

// The points lie in shared memory if `in_shared` is set, and otherwise ahead of the block's words.
FSLHD_FN Workspace warp_workspace(const Job& job, int* memory, bool in_shared) {
  const int point_words = in_shared ? 0 : job.factors * job.stride;
  int* const own = memory + u64(blockIdx.x) * u64(point_words + job.workspace_words);
  return {in_shared ? shared_points : reinterpret_cast<float*>(own), own + point_words};
}

FSLHD_FN float* block_field(const Job& job, int* memory) {
  return reinterpret_cast<float*>(memory +
                                  u64(blockIdx.x) * u64(job.field_words + job.workspace_words));
}

FSLHD_FN BlockCrew block_crew(const Job& job, int* memory) {
  return {job, reinterpret_cast<int*>(block_field(job, memory) + job.field_words)};
}

}  // namespace

#define FSLHD_ENTRY(threads) \
  extern "C" __global__ void __launch_bounds__(threads, kResidentThreads / threads) fslhd_kernel

#define FSLHD_ARRAYS                                                                             \
  const int *tables, int *levels, int *best, float *memo, fslhd::Record *records, float *scores, \
      float *motion, fslhd::u64 *summary, int *genomes

// A block serves one chain at a time.
#define FSLHD_CHAINS(threads, ...)                                                              \
  FSLHD_ENTRY(threads)(const fslhd::Job given, FSLHD_ARRAYS, int* memory,                       \
                       [[maybe_unused]] int in_shared) {                                        \
    const Job job = known(given);                                                               \
    const Arrays arrays{tables, levels, best, memo, records, scores, motion, summary, genomes}; \
    for (int index = int(blockIdx.x); index < job.chains; index += int(gridDim.x)) __VA_ARGS__; \
  }

#define FSLHD_WARPS(...) \
  FSLHD_CHAINS(Warp::kSize, __VA_ARGS__(job, arrays, index, warp_workspace(job, memory, in_shared)))

#if defined(FSLHD_KERNEL_BUILD)
FSLHD_WARPS(build<Warp>)
#elif defined(FSLHD_KERNEL_SURVEY)
FSLHD_WARPS(survey<Criterion, Warp>)
#elif defined(FSLHD_KERNEL_LATTICES)
FSLHD_WARPS(screen_lattice<Criterion, Warp>)
#elif defined(FSLHD_KERNEL_SESE)
FSLHD_WARPS(advance<Sese, Criterion, Warp>)
#elif defined(FSLHD_KERNEL_TWO_PART)
FSLHD_WARPS(advance<TwoPart, Criterion, Warp>)
#elif defined(FSLHD_KERNEL_ANNEAL)
FSLHD_WARPS(advance<Anneal, Criterion, Warp>)
#elif defined(FSLHD_KERNEL_RELAX)
FSLHD_CHAINS(kBlockThreads, Relaxation<Criterion>(job, arrays, index, block_field(job, memory))
                                .run(block_crew(job, memory)))
#elif defined(FSLHD_KERNEL_SETTLE)
FSLHD_CHAINS(kBlockThreads,
             settle(job, arrays, index, block_field(job, memory), block_crew(job, memory)))
#elif defined(FSLHD_KERNEL_RELAX_PHASE)

// Some items of one phase of one chain's iteration. The device counts the iterations, so that a
// graph of these launches can be replayed as it is.
FSLHD_ENTRY(kBlockThreads)(const fslhd::Job given, FSLHD_ARRAYS, int* memory, int* iteration,
                           int index, int phase, int first_item, int last_item, int parts) {
  const Job job = known(given);
  const Arrays arrays{tables, levels, best, memo, records, scores, motion, summary, genomes};
  const Relaxation<Criterion> chain(job, arrays, index, reinterpret_cast<float*>(memory));
  GridCrew(job, first_item, last_item, parts).run(chain, phase, iteration);
}

#elif defined(FSLHD_KERNEL_SUM_ROWS)

// A block takes one part of the earlier runs, for a tile of rows. The results are part x stride.
FSLHD_ENTRY(kBlockThreads)(const fslhd::RowJob job, double* data,
                           const fslhd::ColumnOf<double>* columns, double* sums, double* smallest,
                           int parts) {
  const int first = job.first_row + int(blockIdx.x) / parts * kBlockThreads;
  const int part = int(blockIdx.x) % parts, run = first + int(threadIdx.x);
  if (run >= job.last_row) return;
  const Rows others = part_of({0, lesser(first + kBlockThreads, job.last_row)}, part, parts);
  const Coordinates<double> points{data, job.factors, job.stride, columns};
  RowSums<Criterion, double, double> row(job, points, run);
  row.add(Consecutive<double>{data, job.stride, others.begin, others.count()});
  sums[part * job.stride + run] = row.sum[0];
  smallest[part * job.stride + run] = row.smallest[0];
}

#endif
