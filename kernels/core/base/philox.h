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
constexpr u32 kLatticeSlot = 253;
constexpr u32 kAcceptanceSlot = 254;
constexpr u32 kConstructionSlot = 255;

// `Wide` is u64, or a pack of them. Only the low half of each counts.
template <class Wide>
FSLHD_FN void philox(u64 key, Wide& a, Wide& b, Wide& c, Wide& d) {
  u32 key_low = u32(key), key_high = u32(key >> 32);
  for (int round = 0; round < 10; ++round) {
    const Wide left = multiply_low(a, 0xD2511F53u), right = multiply_low(c, 0xCD9E8D57u);
    a = (right >> 32) ^ b ^ key_low;
    b = right;
    c = (left >> 32) ^ d ^ key_high;
    d = left;
    key_low += 0x9E3779B9u;
    key_high += 0xBB67AE85u;
  }
}

// The numbers of one chain. They depend on nothing but the seed, the chain, the step and the slot.
struct Stream {
  u64 seed;
  u64 chain;

  // `index` counts within the batch, and `chain` within the whole job.
  FSLHD_FN Stream(const Job& job, int index)
      : seed(job.seed), chain(job.first_chain + u64(index)) {}

  // With `later`, the numbers are those of chains that come so much after this one.
  template <class Wide>
  FSLHD_FN void draw(Wide step, Wide slot, Wide (&words)[4], Wide later = Wide{}) const {
    words[0] = step;
    words[1] = step >> 32;
    words[2] = later + chain;
    words[3] = slot << 24 | words[2] >> 32;
    philox(seed, words[0], words[1], words[2], words[3]);
  }

  FSLHD_FN Draw draw(u64 step, u64 slot) const {
    u64 words[4];
    draw(step, slot, words);
    return {{u32(words[0]), u32(words[1]), u32(words[2]), u32(words[3])}};
  }
};

// The draws of consecutive steps (`kAlongSteps`) or of consecutive slots. A CPU makes them a block
// at a time, with vector instructions. A GPU has a thread for each.
template <bool kAlongSteps>
class Draws {
 public:
  // `fixed` is the slot, or the step, that the draws share.
  FSLHD_FN Draws(const Stream& stream, u64 fixed) : stream_(stream), fixed_(fixed) {}

  FSLHD_FN Draw operator[](u64 index) {
    if constexpr (kLanes == 1) {
      return kAlongSteps ? stream_.draw(index, fixed_) : stream_.draw(fixed_, index);
    } else {
      if (index / kBlock != block_) fill(index / kBlock);
      const u64 at = index % kBlock;
      return {{u32(words_[0][at]), u32(words_[1][at]), u32(words_[2][at]), u32(words_[3][at])}};
    }
  }

 private:
  static constexpr u64 kBlock = 16;

  FSLHD_CALLED void fill(u64 block) {
    Longs indexes = long_lane_numbers() + block * kBlock, words[4];
    const Longs fixed = Longs{} + fixed_;
    for (u64 at = 0; at < kBlock; at += kLongLanes, indexes += kLongLanes) {
      stream_.draw(kAlongSteps ? indexes : fixed, kAlongSteps ? fixed : indexes, words);
      FSLHD_UNROLL
      for (int w = 0; w < 4; ++w) memcpy(&words_[w][at], &words[w], sizeof(Longs));
    }
    block_ = block;
  }

  const Stream stream_;
  const u64 fixed_;
  u64 block_ = ~u64(0);
  u64 words_[4][kBlock];
};

// An integer in [0, count).
FSLHD_FN int below(u32 word, int count) { return int((u64(word) * u32(count)) >> 32); }

// What `below` left unused of a word: a fresh word with fewer random bits.
FSLHD_FN u32 leftover(u32 word, int count) { return word * u32(count); }

// A cheap word (MurmurHash3's finaliser) for a number or a pack, where Philox would cost too much.
template <class Unsigned>
FSLHD_FN Unsigned hashed(u32 key, Unsigned number) {
  Unsigned word = number * 0x9E3779B9u + key;
  word = (word ^ word >> 16) * 0x85EBCA6Bu;
  return (word ^ word >> 13) * 0xC2B2AE35u;
}

// Numbers with mean 0 and variance 1, for the pack of entries from `first` on.
FSLHD_FN Floats noise(u32 key, int first) {
  const Words word = hashed(key, bit_cast<Words>(lane_numbers() + first));
  return to_floats(bit_cast<Ints>(word)) * (1.7320508f * 0x1p-31f);
}

// A number in (0, 1).
FSLHD_FN float uniform(u32 word) { return (float(int(word >> 9)) + 0.5f) * 0x1p-23f; }

}  // namespace
