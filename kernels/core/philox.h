// Philox 4x32-10 (Salmon, Moraes, Dror and Shaw 2011): random numbers with no state.
#pragma once

#include "job.h"
#include "lanes.h"

namespace {
using namespace fslhd;

struct Draw {
  u32 word[4];
};

// Slots below this one number the candidates of a step.
constexpr u32 kAcceptanceSlot = 254;
constexpr u32 kConstructionSlot = 255;

FSLHD_FN Draw philox(u64 key, u32 a, u32 b, u32 c, u32 d) {
  u32 key_low = u32(key), key_high = u32(key >> 32);
#if defined(__GNUC__) && !defined(__CUDACC__)
#pragma GCC unroll 10
#endif
  for (int round = 0; round < 10; ++round) {
    const u64 left = u64(a) * 0xD2511F53u, right = u64(c) * 0xCD9E8D57u;
    a = u32(right >> 32) ^ b ^ key_low;
    b = u32(right);
    c = u32(left >> 32) ^ d ^ key_high;
    d = u32(left);
    key_low += 0x9E3779B9u;
    key_high += 0xBB67AE85u;
  }
  return {{a, b, c, d}};
}

// The numbers of one chain. They depend on nothing but the seed, the chain, the step and the slot.
struct Stream {
  u64 seed;
  u64 chain;

  FSLHD_FN Draw draw(u32 step_low, u32 step_high, u32 slot) const {
    return philox(seed, step_low, step_high, u32(chain), u32(chain >> 32) | slot << 24);
  }

  FSLHD_FN Draw draw(u64 step, u32 slot) const { return draw(u32(step), u32(step >> 32), slot); }
};

// The draws of consecutive steps (`kAlongSteps`) or of consecutive slots. A CPU makes them a block
// at a time, with vector instructions. A GPU has a thread for each.
template <bool kAlongSteps>
class Draws {
 public:
  static constexpr u32 kBlock = kLanes == 1 ? 1 : 16;

  // `fixed` is the slot, or the step, that the draws share.
  FSLHD_FN Draws(const Stream& stream, u64 fixed) : stream_(stream), fixed_(fixed) {}

  FSLHD_FN Draw operator[](u64 index) {
    if constexpr (kBlock == 1) return make(index);
    if (index / kBlock != block_) fill(index / kBlock);
    const u64 at = index % kBlock;
    return {{words_[0][at], words_[1][at], words_[2][at], words_[3][at]}};
  }

 private:
  FSLHD_FN Draw make(u64 index) const {
    return kAlongSteps ? stream_.draw(index, u32(fixed_)) : stream_.draw(fixed_, u32(index));
  }

  FSLHD_CALLED void fill(u64 block) {
    block_ = block;
    const u32 first = u32(block * kBlock), high = u32(block * kBlock >> 32);
    const Stream stream = stream_;
    const u64 fixed = fixed_;
    for (u32 i = 0; i < kBlock; ++i) {
      const Draw draw = kAlongSteps ? stream.draw(first + i, high, u32(fixed))
                                    : stream.draw(u32(fixed), u32(fixed >> 32), first + i);
      FSLHD_UNROLL
      for (int w = 0; w < 4; ++w) words_[w][i] = draw.word[w];
    }
  }

  const Stream stream_;
  const u64 fixed_;
  u64 block_ = ~u64(0);
  u32 words_[4][kBlock] = {};
};

// An integer in [0, count).
FSLHD_FN int below(u32 word, int count) { return int((u64(word) * u32(count)) >> 32); }

// What `below` left unused of a word: a fresh word with fewer random bits.
FSLHD_FN u32 leftover(u32 word, int count) { return word * u32(count); }

// A number in (0, 1).
FSLHD_FN float uniform(u32 word) { return (float(int(word >> 9)) + 0.5f) * 0x1p-23f; }

}  // namespace
