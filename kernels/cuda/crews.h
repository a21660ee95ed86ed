// The crews of a relaxation on a GPU: a block for each small design, or the grid for a large one.
//
// Either way, a block's threads each hold one run, and meet the other runs through shared memory.
#pragma once

#include "../core/relax/relaxation.h"
#include "warp.h"

namespace {

constexpr int kBlockThreads = 64;

FSLHD_FN int tiles_in(Rows rows) { return (rows.count() + kBlockThreads - 1) / kBlockThreads; }

// A block of other runs in shared memory. Each factor's values lie together, for wide loads.
struct Staged {
  struct alignas(16) Values {
    float of[kOthers];
  };

  const Values* factors;
  int first_row, count;

  // The runs that are staged at once. `_backends/cuda/relaxing.py` gives them room.
  FSLHD_FN static int room(int factors) { return kOthers * lesser(greater(128 / factors, 1), 8); }

  FSLHD_FN int row(int i) const { return first_row + i; }
  FSLHD_FN float at(int factor, int i) const { return factors[factor].of[i]; }
};

// Calls visit(staged) in every thread of the block, for each block of `others`.
template <class Visit>
FSLHD_FN void each_staged(const Points& points, Rows others, Visit visit) {
  const int room = Staged::room(points.factors);
  FSLHD_ROLLED
  for (int first = others.begin; first < others.end; first += room) {
    const int count = lesser(room, others.end - first);
    __syncthreads();
    FSLHD_ROLLED
    for (int entry = int(threadIdx.x); entry < room * points.factors; entry += kBlockThreads) {
      const int i = entry % room, factor = entry / room;
      shared_points[(i / kOthers * points.factors + factor) * kOthers + i % kOthers] =
          points.at(first + lesser(i, count - 1), factor);
    }
    __syncthreads();  // the runs are staged
    FSLHD_ROLLED
    for (int i = 0; i < count; i += kOthers) {
      const auto* values =
          reinterpret_cast<const Staged::Values*>(shared_points + i * points.factors);
      visit(Staged{values, first + i, lesser(kOthers, count - i)});
    }
  }
}

// Writes what `others` do to one tile of a group's runs.
template <class Criterion>
FSLHD_FN void add_tile(const Relaxation<Criterion>& chain, int group, int tile, Rows others,
                       const Loads& loads) {
  const Points& points = chain.motion.points;
  const Rows rows = chain.grid.moving(group);
  const int run = rows.begin + tile * kBlockThreads + int(threadIdx.x);
  const auto add = [&](const Points& own, const Loads& sums) {
    Repulsion<Criterion> repulsion(chain.job, own, run, chain.motion.scales[group], sums);
    if (run < rows.end) repulsion.begin();
    each_staged(points, others, [&](const Staged& staged) {
      const bool meets_own = staged.first_row <= run && run < staged.first_row + kOthers;
      if (run < rows.end) repulsion.add(staged, meets_own ? 0 : staged.count);
    });
    if (run < rows.end) repulsion.finish();
  };

  if constexpr (kFactors == 0) {
    add(points.from(run), {loads.data + run, loads.factors, loads.stride});
  } else {  // the run and its sums fit in registers
    float own[kFactors + 1], sums[kFactors + 3];
    FSLHD_FACTORWISE
    for (int factor = 0; factor < kFactors; ++factor)
      own[factor] = points.at(lesser(run, rows.end - 1), factor);
    add({own, kFactors, 1, points.columns}, {sums, kFactors, 1});
    FSLHD_FACTORWISE
    for (int column = 0; column < kFactors + 3; ++column) {
      if (run < rows.end) loads.force(column)[run] = sums[column];
    }
  }
}

// What both crews do alike. Thread `rank` of `size` takes its share of the items of a phase.
struct Threads {
  int rank, size, stride;
  Rows items;

  template <class Work>
  FSLHD_FN void each_item(int count, Work work) const {
    FSLHD_ROLLED
    for (int item = items.begin + rank; item < lesser(count, items.end); item += size) work(item);
  }

  template <class Work>
  FSLHD_FN void each_group(int groups, Work work) const {
    const int last = lesser(groups, items.end);
    FSLHD_ROLLED
    for (int group = items.begin + rank / Warp::kSize; group < last; group += size / Warp::kSize) {
      work(Warp{}, group);
    }
  }

  template <class Work>
  FSLHD_FN void each_pack(int factors, int runs, Work work) const {
    each_item(factors * runs, [&](int item) { work(item / runs, item % runs); });
  }

  template <class Visit>
  FSLHD_FN void each_rank(const Grid& grid, const float* keys, bool by_slice, Visit visit) const {
    each_pack(grid.factors, grid.runs, [&](int factor, int run) {
      const Rows rows = grid.moving(by_slice ? grid.slice_of[run] + 1 : 0);
      visit(factor, run, rows.begin + count_below(keys + factor * stride, rows, run));
    });
  }
};

// Takes many iterations in one launch.
struct BlockCrew : Threads {
  int* words;

  FSLHD_FN BlockCrew(const Job& job, int* words_)
      : Threads{int(threadIdx.x), kBlockThreads, job.stride, {0, 0x7fffffff}}, words(words_) {}

  FSLHD_FN void sync() const { __syncthreads(); }
  FSLHD_FN void sync_columns() const { __syncthreads(); }

  template <class Work>
  FSLHD_FN void each_column(int factors, int room, Work work) const {
    each_item(factors, [&](int factor) { work(factor, words + rank * room); });
  }

  template <class Criterion>
  FSLHD_FN void add_loads(const Relaxation<Criterion>& chain) const {
    FSLHD_ROLLED
    for (int group = 0; group < chain.job.groups; ++group) {
      const Rows rows = chain.grid.rows(group);
      FSLHD_ROLLED
      for (int tile = 0; tile < tiles_in(chain.grid.moving(group)); ++tile) {
        add_tile(chain, group, tile, rows, chain.field.loads(group));
      }
    }
  }
};

// One of `parts` nearly equal parts of some rows.
FSLHD_FN Rows part_of(Rows rows, int part, int parts) {
  return {rows.begin + rows.count() * part / parts, rows.begin + rows.count() * (part + 1) / parts};
}

// Takes some items of one phase in a launch, whose end is the barrier.
//
// A design has too few runs to give each thread of a device one. So each run meets the others in
// `parts` parts, in as many blocks, and the parts' loads are then merged in a fixed order.
struct GridCrew : Threads {
  // In the order of `Phase` in `_backends/cuda/relaxing.py`.
  enum Phase : int { kTakeUp, kGuess, kLoads, kMerge, kWeigh, kMove, kSlices, kWhole };

  int parts;

  FSLHD_FN GridCrew(const Job& job, int first_item, int last_item, int parts_)
      : Threads{int(blockIdx.x * kBlockThreads + threadIdx.x),
                int(gridDim.x) * kBlockThreads,
                job.stride,
                {first_item, last_item}},
        parts(parts_) {}

  template <class Criterion>
  FSLHD_FN void run(const Relaxation<Criterion>& chain, int phase, int* iteration) const {
    if (phase == kTakeUp) chain.take_up_levels(*this);
    if (phase == kGuess) chain.guess_scales(*this);
    if (phase == kLoads) add_loads(chain);
    if (phase == kMerge) merge(chain.job, chain.field);
    if (phase == kWeigh) chain.weigh_groups(*this);
    if (phase == kMove) chain.move_freely(*this, *iteration);
    if (phase == kSlices) chain.clip_to_slices(*this);
    if (phase == kWhole) chain.pull_to_whole(*this);
    if (phase == kWhole && items.begin + rank == 0) ++*iteration;
  }

 private:
  // The first part's loads are the field's own, and the others' follow the field.
  FSLHD_FN static Field part_field(const Job& job, Field field, int part) {
    const u64 words = u64(2 * Loads::columns(job.factors) * job.stride);
    if (part > 0) field.data += u64(job.field_words) + u64(part - 1) * words;
    return field;
  }

  // An item is one part of one tile, and has a block.
  template <class Criterion>
  FSLHD_FN void add_loads(const Relaxation<Criterion>& chain) const {
    const int item = items.begin + int(blockIdx.x), part = item % parts;
    int tile = item / parts, group = 0;
    FSLHD_ROLLED
    for (int tiles; tile >= (tiles = tiles_in(chain.grid.moving(group))); ++group) tile -= tiles;
    add_tile(chain, group, tile, part_of(chain.grid.rows(group), part, parts),
             part_field(chain.job, chain.field, part).loads(group));
  }

  FSLHD_FN void merge(const Job& job, const Field& field) const {
    const int columns = Loads::columns(job.factors);
    each_pack(lesser(job.groups, 2) * columns, job.runs, [&](int column, int run) {
      float& total = field.loads(0).force(column)[run];
      FSLHD_ROLLED
      for (int part = 1; part < parts; ++part) {
        const float more = part_field(job, field, part).loads(0).force(column)[run];
        total = column % columns == columns - 1 ? lesser(more, total) : total + more;  // `nearest`
      }
    });
  }
};

}  // namespace
