// What a study keeps of its scores. `_backends/summary.py` reads it, and is its twin.
//
// Scores are not negative, so their bits rise with them. Every word is a sum or a maximum of
// integers, and starts at 0. So the order of the scores cannot change a byte.
#pragma once

#include "../base/job.h"
#include "../base/lanes.h"

namespace {
using namespace fslhd;

// Its words are: the least score with its chain, inverted; the most; each threshold's bits; the
// count under each threshold; and the bins.
//
// A bin is a score's leading bits. The bins lie in a ring, so they need no range in advance. The
// least and the most tell the host whether the scores went all the way round.
class Summary {
 public:
  FSLHD_FN static int words(const Job& job) { return kExtremes + 2 * job.thresholds + job.bins; }

  FSLHD_FN Summary(const Job& job, u64* words)
      : thresholds_(job.thresholds), last_bin_(u32(job.bins - 1)), words_(words) {}

  // Takes in the score of the launch's chain `index`. Each thread of a team calls this.
  template <class Team>
  FSLHD_FN void add(const Team& team, float score, int index) const {
    const u32 bits = bit_cast<u32>(magnitude(score));
    FSLHD_ROLLED
    for (int which = team.rank(); which < thresholds_; which += Team::kSize) {
      team.add_to(under()[which], bits < limits()[which]);
    }
    if (team.rank() > 0) return;
    team.raise_to(words_[kLeast], ~(u64(bits) << 32 | u32(index)));
    team.raise_to(words_[kMost], bits);
    team.add_to(bin(bits >> kLowBits), kOneScore + bits % (1u << kLowBits));
  }

  // Fills the zeros of another, so that one thread can add to that by itself.
  FSLHD_FN void lend_thresholds(const Summary& part) const {
    for (int which = 0; which < thresholds_; ++which) part.limits()[which] = limits()[which];
  }

  // Takes in all that another holds.
  FSLHD_FN void merge(const Summary& part) const {
    for (int word = 0; word < kExtremes; ++word) {
      words_[word] = greater(words_[word], part.words_[word]);
    }
    for (int which = 0; which < thresholds_; ++which) under()[which] += part.under()[which];
    const u32 first = u32(~part.words_[kLeast] >> 32) >> kLowBits;
    const u32 last = lesser(u32(part.words_[kMost]) >> kLowBits, first + last_bin_);
    for (u32 number = first; number <= last; ++number) bin(number) += part.bin(number);
  }

 private:
  static constexpr int kLeast = 0, kMost = 1, kExtremes = 2;
  static constexpr int kLowBits = 11;
  // A bin holds its count above the sum of the low bits that were cut off.
  static constexpr u64 kOneScore = u64(1) << 38;

  FSLHD_FN u64* limits() const { return words_ + kExtremes; }
  FSLHD_FN u64* under() const { return limits() + thresholds_; }
  FSLHD_FN u64& bin(u32 number) const { return (under() + thresholds_)[number & last_bin_]; }

  const int thresholds_;
  const u32 last_bin_;
  u64* const words_;
};

}  // namespace
