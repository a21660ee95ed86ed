// Neighbour lists. With many runs in few factors, nearly all pairs lie past the cutoff.
//
// A group's runs are sorted into compact tiles, as a k-d tree's leaves are. A tile then meets only
// the runs that lie within the cutoff of its bounding box. The lists are made anew each iteration.
#pragma once

#include <algorithm>
#include <vector>

#include "../core/relax/repulsion.h"

namespace {

constexpr int kTilePacks = kLanes == 1 ? 8 : kOwnPacks;  // a box must hold several runs
constexpr int kTile = kTilePacks * kLanes;

inline int tiles_in(Rows rows) { return (rows.count() + kTile - 1) / kTile; }

inline Rows rows_of_tile(Rows rows, int tile) {
  return {rows.begin + tile * kTile, lesser(rows.begin + (tile + 1) * kTile, rows.end)};
}

// For each byte, the places of the bits that are set, and their number.
struct SetBits {
  int places[256][8] = {}, counts[256] = {};

  constexpr SetBits() {
    for (int byte = 0; byte < 256; ++byte) {
      for (int bit = 0; bit < 8; ++bit) {
        if (byte >> bit & 1) places[byte][counts[byte]++] = bit;
      }
    }
  }
};

constexpr SetBits kSetBits;

// Appends first + lane for each lane in which a condition holds, with no branch to mispredict.
template <class Condition>
FSLHD_FN int* append_lanes(int* list, int first, Condition condition) {
  const unsigned bits = lane_bits(condition);
  for (int lane = 0; lane < kLanes; lane += 8) {
    const unsigned byte = bits >> lane & 255;
    int places[8];
    memcpy(places, kSetBits.places[byte], sizeof places);
    for (int& place : places) place += first + lane;
    memcpy(list, places, sizeof places);
    list += kSetBits.counts[byte];
  }
  return list;
}

// One group's runs in tiles. The threads build it together, in memory that they share.
class Tiling {
 public:
  Points points;  // in the new order, in the group's own rows
  float* runs;    // the run in each of those rows
  Loads loads;    // by those rows too

  // Of shared memory, for the whole design or for all slices.
  static int words(const Job& job) {
    return (job.factors + 1 + Loads::columns(job.factors)) * job.stride +
           2 * job.factors * box_stride(job);
  }

  Tiling(const Job& job, const Points& original, Rows rows, int group, float* storage)
      : points(original),
        runs(storage + job.factors * job.stride),
        loads{runs + job.stride, job.factors, job.stride},
        original_(original),
        rows_(rows),
        boxes_(loads.force(Loads::columns(job.factors)) + rows.begin / kTile + group),
        box_stride_(box_stride(job)) {
    points.data = storage;
  }

  // Fills some tiles. Each thread repeats the cuts above them, which saves waiting for the others.
  void build(Rows tiles, std::vector<u64>& order) const {
    if (tiles.count() == 0) return;
    order.resize(std::size_t(rows_.count()));
    for (int i = 0; i < rows_.count(); ++i) order[std::size_t(i)] = u64(rows_.begin + i);
    cut({0, tiles_in(rows_)}, 0, tiles, order.data());
  }

  // Lists the rows of other tiles that may lie within `cutoff` of a tile, and returns their number.
  // `list` has room for twice the rows.
  template <class Criterion>
  FSLHD_CALLED int list_near(int tile, float cutoff, int* list) const {
    const int tiles = tiles_in(rows_);
    int *const near_tiles = list + rows_.count() + kTile, *last_tile = near_tiles, *end = list;
    for (int first = 0; first < tiles; first += kTile) {
      Floats gaps[kTilePacks];
      gaps_to<Criterion>(tile, gaps, [&](int factor, int lane, Floats own_low) FSLHD_LAMBDA {
        return lesser(greater(own_low, load(low(factor) + first + lane)),
                      load(high(factor) + first + lane));
      });
      for (int p = 0, at = first; p < kTilePacks; ++p, at += kLanes) {
        const Ints others = lane_numbers() + at;
        last_tile =
            append_lanes(last_tile, at, (gaps[p] < cutoff) & (others != tile) & (others < tiles));
      }
    }
    for (const int* other = near_tiles; other < last_tile; ++other) {
      const int first = rows_.begin + *other * kTile;
      Floats gaps[kTilePacks];
      gaps_to<Criterion>(tile, gaps, [&](int factor, int lane, Floats) FSLHD_LAMBDA {
        return load(points.column(factor) + first + lane);
      });
      for (int p = 0, at = first; p < kTilePacks; ++p, at += kLanes) {
        end = append_lanes(end, at, (gaps[p] < cutoff) & (lane_numbers() < rows_.end - at));
      }
    }
    return int(end - list);
  }

 private:
  static int box_stride(const Job& job) { return job.stride / 2 + job.groups + 32; }

  float* low(int factor) const { return boxes_ + 2 * factor * box_stride_; }
  float* high(int factor) const { return low(factor) + box_stride_; }

  // From a tile's box to the points that nearest(factor, first lane, low end of the box) gives.
  template <class Criterion, class Nearest>
  FSLHD_FN void gaps_to(int tile, Floats (&gaps)[kTilePacks], Nearest nearest) const {
    for (Floats& gap : gaps) gap = Floats{};
    for (int factor = 0; factor < points.factors; ++factor) {
      if (points.unordered(factor)) continue;
      const Floats bottom = splat(low(factor)[tile]), top = splat(high(factor)[tile]);
      for (int p = 0; p < kTilePacks; ++p) {
        const Floats other = nearest(factor, p * kLanes, bottom);
        gaps[p] =
            Criterion::fold(gaps[p], lesser(greater(other, bottom), top), other, Continuous{});
      }
    }
  }

  // Halves the tiles of `node` along each factor in turn, as far as needed for those `wanted`.
  void cut(Rows node, int factor, Rows wanted, u64* order) const {
    if (node.end <= wanted.begin || wanted.end <= node.begin) return;
    u64 *const begin = order + node.begin * kTile, *const end = order + lesser(node.end * kTile,
                                                                               rows_.count());
    if (node.count() == 1) return fill(node.begin, begin);
    for (u64* entry = begin; entry < end; ++entry) {
      const u32 run = u32(*entry);
      *entry = u64(bit_cast<u32>(original_.at(int(run), factor) + 3)) << 32 | run;
    }
    const int middle = (node.begin + node.end) / 2, next = (factor + 1) % points.factors;
    std::nth_element(begin, order + middle * kTile, end);
    cut({node.begin, middle}, next, wanted, order);
    cut({middle, node.end}, next, wanted, order);
  }

  void fill(int tile, const u64* order) const {
    const Rows rows = rows_of_tile(rows_, tile);
    for (int i = 0; i < rows.count(); ++i) runs[rows.begin + i] = float(u32(order[i]));
    for (int factor = 0; factor < points.factors; ++factor) {
      float least = kHuge, most = -kHuge;
      for (int i = 0; i < rows.count(); ++i) {
        const float value = points.at(rows.begin + i, factor) =
            original_.at(int(u32(order[i])), factor);
        least = lesser(value, least);
        most = greater(value, most);
      }
      low(factor)[tile] = least;
      high(factor)[tile] = most;
    }
  }

  const Points original_;
  const Rows rows_;
  float* const boxes_;
  const int box_stride_;
};

}  // namespace
