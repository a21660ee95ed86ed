// The numbers that define a periodic design, and how new ones are bred from the best so far.
// `_model/lattices/` explains them, and is the twin of this folder.
#pragma once

#include "../base/philox.h"
#include "../base/points.h"

namespace {

// Steps are matched, and distances measured, in no more than this many factors.
constexpr int kLeadingFactors = 4;
constexpr int kFarApart = 1 << 14;  // cells; four of its squares fit in an int

// One column after the first.
struct Gene {
  int modulus, step, shift, offset;
};

// A view of one design's words.
struct Genome {
  int* words;

  FSLHD_FN static int size(const Job& job) { return 2 + 4 * (job.factors - 1); }
  FSLHD_FN int& periodic_runs() const { return words[0]; }
  FSLHD_FN int& separation() const { return words[1]; }
  FSLHD_FN Gene& gene(int factor) const { return reinterpret_cast<Gene*>(words + 2)[factor - 1]; }
};

struct Generation {
  int parents;  // whose genomes come before those of the launch's designs
  int least_separation;
  int rivals;
  int most_grown;
  int modulus_spread;
};

template <class Team>
class Breeder {
 public:
  FSLHD_FN Breeder(const Job& job, int index)
      : job_(job),
        generation_(parameters_of<Generation>(job)),
        stream_(job, index),
        choice_(stream_.draw(0, kLatticeSlot)) {}

  FSLHD_FN void breed(int* parents, const Genome& child) const {
    const int kind = generation_.parents ? below(choice_.word[0], kKinds) : kKinds;
    const bool is_newcomer = kind >= kFirstNewcomer, has_new_steps = kind >= kRedrawn;
    const Genome parent{parents + below(choice_.word[1], generation_.parents) * Genome::size(job_)};
    const int runs = is_newcomer ? job_.runs - grown() : parent.periodic_runs();
    const int changed = 1 + below(choice_.word[2], job_.factors - 1);
    const Rows varied = is_newcomer ? Rows{1, job_.factors} : Rows{changed, changed + 1};

    if (team_.rank() == 0) child.periodic_runs() = runs;
    FSLHD_ROLLED
    for (int factor = 1 + team_.rank(); factor < job_.factors; factor += Team::kSize) {
      const bool is_new = has_new_steps && varied.holds(factor);
      child.gene(factor) = is_new ? Gene{new_modulus(runs, factor), 0, 0, 0} : parent.gene(factor);
    }
    team_.sync();
    const int rival = has_new_steps ? best_rival(child, varied) : 0;
    team_.sync();

    FSLHD_ROLLED
    for (int factor = varied.begin + team_.rank(); factor < varied.end; factor += Team::kSize) {
      Gene gene = child.gene(factor);
      if (has_new_steps) gene.step = rival_step(rival, factor, gene.modulus);
      child.gene(factor) = kind == kNudged ? nudged(gene, factor) : seamed(gene, factor, rival);
    }
    team_.sync();
  }

 private:
  // A child differs from its parent in one column.
  enum Kind : int { kNudged, kReseamed, kRedrawn, kFirstNewcomer, kKinds = 12 };

  static constexpr int kMostRivals = 256, kLongestVector = (1 << 23) - 1;

  FSLHD_FN Draw draw_for(int factor) const { return stream_.draw(u64(factor), kLatticeSlot); }

  FSLHD_FN int grown() const {
    return choice_.word[1] & 1 ? below(choice_.word[1], generation_.most_grown + 1) : 0;
  }

  // Half of the designs have one modulus in all columns, as a true lattice does.
  FSLHD_FN int new_modulus(int runs, int factor) const {
    const Draw draw = draw_for(choice_.word[0] & 1 ? 1 : factor);
    const int spread = generation_.modulus_spread;
    const bool is_wide = runs == job_.runs && (draw.word[3] & 1);
    const int near = below(draw.word[3], 8) / 3;
    const int wide = is_wide ? below(draw.word[0], 2 * spread + 1) - spread : 0;
    return lesser(runs + near + wide, 2 * runs);
  }

  // A rival's word gives its step by its high half, and any free shift by its low half.
  // `Numbers` is int and `Unsigned` is u32, or they are packs of those.
  template <class Unsigned, class Numbers>
  FSLHD_FN Unsigned rival_word(Numbers rival, int factor) const {
    return hashed(choice_.word[3], bit_cast<Unsigned>(rival + factor * kMostRivals));
  }

  // Steps past half of the modulus give mirror images. A few designs take the powers of one step,
  // as Korobov's lattices do: the most symmetric are among those, and are too rare to meet by
  // chance.
  template <class Unsigned = u32, class Numbers>
  FSLHD_FN Numbers rival_step(Numbers rival, int factor, int modulus) const {
    const bool is_power = (choice_.word[0] & 15) == 15 && factor < kLeadingFactors;
    const Unsigned high_half = rival_word<Unsigned>(rival, is_power ? 1 : factor) >> 16;
    const Numbers drawn = 1 + bit_cast<Numbers>(high_half * u32(modulus / 2) >> 16);
    Numbers step = drawn;
    for (int power = 1; is_power && power < factor; ++power) step = step * drawn % modulus;
    return greater(step, Numbers{} + 1);
  }

  template <class Unsigned = u32, class Numbers>
  FSLHD_FN Numbers free_shift(Numbers rival, int factor, int modulus) const {
    const Unsigned low_half = rival_word<Unsigned>(rival, factor) & 0xffff;
    return bit_cast<Numbers>(low_half * u32(modulus) >> 16);
  }

  FSLHD_FN static bool has_free_shift(const Draw& draw) { return (draw.word[1] & 7) < 2; }

  // Most take a shift and an offset that tend to hide the seams between periods.
  FSLHD_FN Gene seamed(Gene gene, int factor, int rival) const {
    const Draw draw = draw_for(factor);
    const int modulus = gene.modulus, step = gene.step;
    const u32 shift_kind = draw.word[1] & 7, offset_kind = draw.word[2] & 3;
    const int shift = has_free_shift(draw) ? free_shift(rival, factor, modulus)
                      : shift_kind == 2    ? 1
                      : shift_kind < 5     ? modulus - 1
                                           : modulus + 1 - step;
    const int offset = offset_kind == 0   ? below(draw.word[2], modulus)
                       : offset_kind == 1 ? step - 1
                                          : step;
    return {modulus, step, shift % modulus, offset % modulus};
  }

  FSLHD_FN Gene nudged(Gene gene, int factor) const {
    const Draw draw = draw_for(factor);
    const int modulus = gene.modulus, step = gene.step;
    const int shift = gene.shift + modulus - step + below(draw.word[1], 2 * step + 1);
    const int offset = gene.offset + modulus - step + below(draw.word[2], 2 * step + 1);
    return {modulus, step, draw.word[3] & 1 ? shift % modulus : gene.shift, offset % modulus};
  }

  // One column's endless sequence from 0, for a pack of rivals.
  struct Sequence {
    int modulus;
    Ints step, step_at_seam, unshifted{}, place{};

    Sequence() = default;
    FSLHD_FN Sequence(int modulus_, Ints step_, Ints shift)
        : modulus(modulus_), step(step_), step_at_seam(wrapped(step + shift)) {}

    FSLHD_FN Ints wrapped(Ints value) const { return value < modulus ? value : value - modulus; }

    // Goes on by one run, and returns the way to 0, round the cube if that is shorter.
    FSLHD_FN Ints advance() {
      unshifted = wrapped(unshifted + step);
      place = wrapped(place + (unshifted == 0 ? step_at_seam : step));
      return lesser(place, modulus - place);
    }
  };

  // The rival whose genes, in the varied factors, give the longest shortest vector.
  FSLHD_FN int best_rival(const Genome& genome, Rows varied) const {
    bool is_free[kLeadingFactors];
    FSLHD_IN_REGISTERS
    for (int factor = 1; factor < kLeadingFactors; ++factor) {
      is_free[factor] = has_free_shift(draw_for(factor));
    }
    int best = 0;  // the vector's square, and in the low bits how early its rival is
    each_pack_of(team_, {0, generation_.rivals}, [&](int first, auto inside) {
      const Ints rival = lane_numbers() + first;
      Sequence sequences[kLeadingFactors];
      FSLHD_IN_REGISTERS
      for (int factor = 1; factor < kLeadingFactors; ++factor) {
        const Gene gene = factor < job_.factors ? genome.gene(factor) : Gene{1, 0, 0, 0};
        Ints step = Ints{} + gene.step, shift = Ints{} + gene.shift;
        if (varied.holds(factor)) {
          step = rival_step<Words>(rival, factor, gene.modulus);
          shift = is_free[factor] ? free_shift<Words>(rival, factor, gene.modulus) : Ints{};
        }
        sequences[factor] = Sequence(gene.modulus, step, shift);
      }
      const Ints shortest = shortest_vectors(sequences, best / kMostRivals);
      int merits[kLanes];
      store(merits, inside ? shortest * kMostRivals + (kMostRivals - 1 - rival) : Ints{});
      for (const int merit : merits) best = greater(best, merit);
    });
    return kMostRivals - 1 - -team_.min(-best) % kMostRivals;
  }

  // The square of each endless lattice's shortest vector, or some number up to `to_beat`.
  FSLHD_FN Ints shortest_vectors(Sequence (&sequences)[kLeadingFactors], int to_beat) const {
    Ints shortest = Ints{} + kLongestVector;
    FSLHD_ROLLED
    for (int lag = 1; lane_bits(shortest > greater(lag * lag, to_beat)); ++lag) {
      Ints square = Ints{} + lag * lag;
      FSLHD_IN_REGISTERS
      for (int factor = 1; factor < kLeadingFactors; ++factor) {
        if (factor >= job_.factors) continue;
        const Ints apart = sequences[factor].advance();
        square += apart * apart;
      }
      shortest = lesser(shortest, square);
    }
    return shortest;
  }

  const Job& job_;
  const Team team_{};
  const Generation generation_;
  const Stream stream_;
  const Draw choice_;
};

}  // namespace
