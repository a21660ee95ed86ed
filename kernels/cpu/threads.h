// The crew of a relaxation on a CPU: one thread, or all of them on the same design.
#pragma once

#include <numeric>

#include "../core/relax/relaxation.h"
#include "instruction_set.h"
#include "near_pairs.h"
#include "neighbours.h"
#include "solo.h"
#include "sorting.h"

namespace {

class Threads {
 public:
  Threads(const Job& job, const Worker& worker) : job_(job), worker_(worker) {}

  static Buffers buffers(const Job& job) {
    const int own_loads = Loads::columns(job.factors) * kTile;
    if (job.shortcut == kNeighbourLists) return {own_loads, 2 * Tiling::words(job)};
    return {own_loads, job.shortcut == kScreen ? near_pair_words(job) : 0};
  }

  void sync() const {
    if (worker_.crew_size > 1) worker_.barrier->wait(worker_.crew_size);
  }

  // Each column has one thread, which need not wait for the others.
  void sync_columns() const {}

  template <class Work>
  void each_group(int groups, Work work) const {
    // The whole is as much work as all the slices.
    for (int group = 0; group < groups; ++group) {
      const int others = worker_.crew_size - 1;
      if (worker_.rank == (group && others ? 1 + group % others : 0)) work(Solo{}, group);
    }
  }

  template <class Work>
  FSLHD_FN void each_column(int factors, int, Work work) const {
    for (int factor = worker_.rank; factor < factors; factor += worker_.crew_size) {
      check_for_stop();
      work(factor, worker_.words);
    }
  }

  template <class Work>
  FSLHD_FN void each_pack(int factors, int runs, Work work) const {
    each_column(factors, 0, [&](int factor, int*) FSLHD_LAMBDA {
      for (int first = 0; first < runs; first += kLanes) work(factor, first);
    });
  }

  // Calls visit(factor, run, cell), with the slice cell or the whole cell that a key's rank gives.
  template <class Visit>
  void each_rank(const Grid& grid, const float* keys, bool by_slice, Visit visit) const {
    each_column(grid.factors, 0, [&](int factor, int* words) FSLHD_LAMBDA {
      const float* const column = keys + factor * job_.stride;
      if (grid.runs > kMostCounted) {
        sort_runs(column, grid.runs, words, order_);
        int* const next = std::copy_n(grid.offsets, job_.slices, words) - job_.slices;
        for (int rank = 0; rank < grid.runs; ++rank) {
          const int run = int(u32(order_[std::size_t(rank)]));
          visit(factor, run, by_slice ? next[grid.slice_of[run]]++ : rank);
        }
        return;
      }
      for (int group = by_slice; group <= (by_slice ? job_.slices : 0); ++group) {
        const Rows rows = grid.moving(group);
        for (int first = rows.begin; first < rows.end; first += kLanes) {
          store(words + first, count_below(column, rows, first) + rows.begin);
        }
      }
      for (int run = 0; run < grid.runs; ++run) visit(factor, run, words[run]);
    });
  }

  template <class Criterion>
  void add_loads(const Relaxation<Criterion>& chain) const {
    if constexpr (Criterion::kHasDistance) {
      if (job_.shortcut == kNeighbourLists) return add_listed_loads(chain);
      if constexpr (Criterion::kEuclidean) {
        if (job_.shortcut == kScreen && added_screened_loads(chain)) return;
      }
    }
    each_tile(chain.grid, [&](int group, int, Rows own) { add_all_pairs(chain, group, own); });
  }

 private:
  static constexpr int kMostCounted = 20 * kLanes;
  static constexpr int kTicketsPerThread = 32;  // in one group

  // This thread's even share of a group's tiles.
  Rows own_tiles(const Grid& grid, int group) const {
    const int tiles = tiles_in(grid.moving(group)), size = worker_.crew_size;
    const int part = (worker_.rank + group) % size;
    return {tiles * part / size, tiles * (part + 1) / size};
  }

  int ticket_after(int last) const {
    return worker_.crew_size > 1 ? worker_.barrier->take_ticket() : last + 1;
  }

  // Cores differ in speed, so each thread takes the next item when it is free. Its items rise.
  template <class Work>
  void each_ticket(int count, Work work) const {
    for (int item = ticket_after(-1); item < count; item = ticket_after(item)) {
      check_for_stop();
      work(item);
    }
  }

  // A ticket is for a few tiles of one group.
  template <class Work>
  void each_tile(const Grid& grid, Work work) const {
    const auto tiles = [&](int group) { return tiles_in(grid.moving(group)); };
    const auto few = [&](int group) {
      return 1 + tiles(group) / (kTicketsPerThread * worker_.crew_size);
    };
    const auto tickets = [&](int group) { return (tiles(group) + few(group) - 1) / few(group); };
    int count = 0;
    for (int group = 0; group < job_.groups; ++group) count += tickets(group);
    int group = 0, earlier = 0;  // the tickets of the groups before it
    each_ticket(count, [&](int ticket) {
      while (ticket >= earlier + tickets(group)) earlier += tickets(group++);
      const int first = (ticket - earlier) * few(group);
      const int last = lesser(first + few(group), tiles(group));
      for (int tile = first; tile < last; ++tile) {
        check_for_stop();
        work(group, tile, rows_of_tile(grid.moving(group), tile));
      }
    });
  }

  template <class Criterion>
  void add_all_pairs(const Relaxation<Criterion>& chain, int group, Rows own) const {
    const Rows rows = chain.grid.rows(group);
    const int before = own.begin - rows.begin, count = rows.count() - own.count();
    std::iota(worker_.words, worker_.words + before, rows.begin);
    std::iota(worker_.words + before, worker_.words + count, own.end);
    add_tile(chain, group, chain.motion.points, own, count);
    copy_own_loads(own, chain.field.loads(group));
  }

  // Calls work(item) for each item, on whichever thread is free, and then waits for the others.
  template <class Work>
  void share_out(int count, Work work) const {
    each_ticket(count, work);
    sync();
  }

  // Adds nothing if too many pairs are near.
  template <class Criterion>
  bool added_screened_loads(const Relaxation<Criterion>& chain) const {
    NearPairs<Criterion> pairs(chain, *worker_.near_lists, worker_.shortcut);
    const int size = worker_.crew_size, rank = worker_.rank, blocks = pairs.blocks();
    pairs.take({job_.stride * rank / size, job_.stride * (rank + 1) / size});
    sync();
    if (!pairs.is_sparse()) return false;
    share_out(blocks * blocks, [&](int item) {
      if (item / blocks <= item % blocks) pairs.list(item / blocks, item % blocks);
    });
    share_out(blocks, [&](int block) { pairs.add_up(block); });
    each_tile(chain.grid, [&](int group, int, Rows own) {
      if (!pairs.covers(group)) add_all_pairs(chain, group, own);
    });
    return true;
  }

  template <class Criterion>
  void add_listed_loads(const Relaxation<Criterion>& chain) const {
    const auto tiling = [&](int group) {
      float* const storage = worker_.shortcut + (group ? Tiling::words(job_) : 0);
      return Tiling(job_, chain.motion.points, chain.grid.rows(group), group, storage);
    };
    for (int group = 0; group < job_.groups; ++group) {
      tiling(group).build(own_tiles(chain.grid, group), order_);
    }
    sync();
    each_tile(chain.grid, [&](int group, int tile, Rows own) {
      const Tiling tiles = tiling(group);
      const float cutoff = chain.motion.scales[group] * parameters_of<RelaxParameters>(job_).cutoff;
      add_tile(chain, group, tiles.points, own,
               tiles.list_near<Criterion>(tile, cutoff, worker_.words));
      copy_own_loads(own, tiles.loads);
    });
    sync();
    each_column(Loads::columns(job_.factors), 0, [&](int column, int*) {
      for (int kind = 0; kind < lesser(job_.groups, 2); ++kind) {
        const Tiling tiles = tiling(kind);
        float* const target = chain.field.loads(kind).force(column);
        for (int row = 0; row < job_.runs; ++row)
          target[int(tiles.runs[row])] = tiles.loads.force(column)[row];
      }
    });
  }

  void copy_own_loads(Rows own, const Loads& target) const {
    for (int column = 0; column < Loads::columns(job_.factors); ++column) {
      std::copy_n(own_loads().force(column), own.count(), target.force(column) + own.begin);
    }
  }

  // A tile's loads are kept apart until they are whole, because its last lanes may be another's.
  Loads own_loads(int from = 0) const { return {worker_.points + from, job_.factors, kTile}; }

  // Adds up the pairs within a tile, and those with the `count` others whose rows are in our words.
  template <class Criterion>
  FSLHD_CALLED void add_tile(const Relaxation<Criterion>& chain, int group, const Points& points,
                             Rows own, int count) const {
    int* const list = worker_.words;
    const int total = count + own.count();
    std::iota(list + count, list + total + kOthers, own.begin);
    for (int first = own.begin; first < own.end; first += Repulsion<Criterion>::kRuns) {
      Repulsion<Criterion> repulsion(job_, points.from(first), first, chain.motion.scales[group],
                                     own_loads(first - own.begin));
      repulsion.begin();
      for (int start = 0; start < total; start += repulsion.kStrip) {
        const int size = lesser(repulsion.kStrip, total - start);
        repulsion.add(Listed<float>{points.data, points.stride, list + start, size}, count - start);
      }
      repulsion.finish();
    }
  }

  const Job job_;
  const Worker worker_;
  mutable std::vector<u64> order_;
};

}  // namespace
