// What crosses between Python and the kernels. `_backends/abi.py` mirrors these layouts.
#pragma once

namespace fslhd {

using u32 = unsigned int;
using u64 = unsigned long long;

// How a launch picks its chains up.
enum Entry : int {
  kContinue = 0,  // trust the memo and the record of the last launch
  kRescore = 1,   // score `levels` afresh
  kFromBest = 2,  // go back to `best`, and score it afresh
};

// How a CPU's relaxation skips far pairs.
enum Shortcut : int { kAllPairs = 0, kNeighbourLists = 1, kScreen = 2 };

// One launch: the problem, the chains, and the steps to take.
struct Job {
  u64 seed;
  u64 first_chain;
  u64 origin;      // steps in all earlier stages
  u64 first_step;  // steps already taken in this stage
  int steps;
  int chains;

  int runs;
  int points;  // the runs, and then the anchors: old runs, which never move
  int factors;
  int slices;
  int groups;           // scored sets of runs: the whole, then each slice unless weight is 1
  int resolution;       // levels in a column (the paper's L)
  int stride;           // floats from one column of points to the next
  int memo_words;       // per chain
  int workspace_words;  // per team
  int field_words;      // per crew of a relaxation

  float power;
  float weight;
  float correlation_weight;  // 0 unless the criterion is ortho-phi
  float repeat_gap;          // stands in for the gap of two equal runs
  float mean_gain;           // the geometric mean of the columns' gains
  int anchors;               // where their positions lie in the tables
  int inequalities;          // and the constraints: a double for each factor, and then the bound
  int inequality_count;
  int program_steps;  // which follow those, for the rules that are not linear
  int ordered;        // factors that are not categories
  int any_discrete;
  int any_pieces;  // discrete or pinned columns, which need a build with FSLHD_DISCRETE
  int shortcut;
  int screened_slice;  // the fewest runs of a slice that the screen takes
  int maximin;         // keep the best by separation

  int thresholds;  // survey: of its Summary
  int bins;        // likewise: a power of two, or 0 if it keeps none

  int entry;
  int given;          // survey scores `levels`, and lattices builds `genomes` into them
  int parameters[8];  // of the stage: each method has a struct for them
};

// One factor. See `_model/problem/columns.py`.
template <class Number>
struct ColumnOf {
  int spans;   // where its slice spans, whole spans, start levels and bounds lie in the tables
  int pieces;  // and the first levels of its pieces, then their positions, slopes and values
  int piece_count;
  int reach;  // whole cells that a near move must span to find another value
  int unordered;
  Number tie;      // 1/m for m values, and 0 for a continuous factor
  Number stretch;  // m / (m - 1), which takes the outermost values to 0 and 1
  Number gain;     // one over a typical separation of maxpro
};

using Column = ColumnOf<float>;

// One launch of `row_sums.h`: rows first_row..last_row-1 of one group.
struct RowJob {
  double exponent;    // of a ratio of gaps, in a term
  double repeat_gap;  // as in Job
  int factors, stride;
  int first_row, last_row;
};

// The few numbers per chain that the host controller reads and writes.
struct Record {
  double score;
  double best_score;
  double threshold;
  long long accepted;
  long long improved;
  long long evaluations;
  int at_best;  // the current design is the best so far
  int age;      // moves since the running sums were recomputed
};

// The arrays of a launch. Each kernel uses those that it needs.
struct Arrays {
  const int* tables;  // see Grid
  int* levels;        // chain x run x factor
  int* best;          // chain x run x factor
  float* memo;        // chain x memo_words: running sums, kept between launches
  Record* records;    // chain
  float* scores;      // chain
  float* motion;      // chain x Motion::words
  u64* summary;       // Summary::words
  int* genomes;       // periodic design x Genome::size
};

}  // namespace fslhd
