// What a build of the core for one instruction set offers to the Python module.
#pragma once

#include <vector>

#include "../core/base/job.h"
#include "barrier.h"

namespace fslhd {

// In the order of `KERNELS` in `_backends/abi.py`.
enum class Kernel { kBuild, kSurvey, kSese, kTwoPart, kAnneal, kRelax, kSettle, kLattices, kCount };

// The floats from one column of points to the next, which serve every instruction set.
constexpr int stride_for(int points) {
  constexpr int kPass = 64;   // the most runs that the distance loops read at once
  constexpr int kSlack = 48;  // and the most that they read past the last run
  return (points + kPass - 1) / kPass * kPass + kSlack;
}

// What a launch needs beyond the words that its job names.
struct Buffers {
  int point_words;     // per thread
  int shortcut_words;  // per crew
};

struct Pair {
  int run, other;  // the first is the lower
};

struct NearPair : Pair {
  float gap;
};

// The pairs that `near_pairs.h` finds between every two blocks of runs.
struct NearLists {
  static constexpr int kBlocks = 48;
  std::vector<NearPair> of[kBlocks][kBlocks];
};

// A thread's memory, and its place among those that work on the same chains.
struct Worker {
  float* points;          // Buffers::point_words
  int* words;             // job.workspace_words
  float* field;           // job.field_words, which the crew shares
  float* shortcut;        // Buffers::shortcut_words, which it shares too
  NearLists* near_lists;  // and these
  int rank, crew_size;
  Barrier* barrier;
};

// One group's points in double precision, and a sum and a smallest gap for each of its runs.
struct RowArrays {
  double* points;
  const ColumnOf<double>* columns;
  double* sums;
  double* smallest;
};

// Each `variant` is below `variant_count`.
struct Kernels {
  int variant_count;
  int lanes;  // the floats in a vector, which is 1 in scalar code
  Buffers (*buffers)(const Job&);
  // Runs chains first..last-1.
  void (*run)(Kernel, int variant, const Job&, const Arrays&, int first, int last, const Worker&);
  // Sums this thread's share of the job's rows.
  void (*sum_rows)(int variant, const RowJob&, const RowArrays&, int rank, int threads);
};

// For each instruction set, with FSLHD_DISCRETE 0 and 1.
extern const Kernels baseline_0, baseline_1, avx2_0, avx2_1, avx512_0, avx512_1;

}  // namespace fslhd
