// The correlations between the columns of a group of runs, kept up to date for ortho-phi.
#pragma once

#include "../base/points.h"

namespace {

struct Correlations {
  const Points& points;
  int ordered;  // the factors that count: categories have no correlation
  Rows rows;
  float* moments;  // the column means, then the matrix of centred cross products

  FSLHD_FN static int words(int factors) { return factors * (factors + 1); }

  FSLHD_FN float& mean(int factor) const { return moments[factor]; }
  FSLHD_FN float& cross(int a, int b) const { return moments[(a + 1) * points.factors + b]; }

  // Two runs are always perfectly correlated, and their moments could be all rounding.
  FSLHD_FN bool fixed() const { return rows.count() < 3; }

  // One over a column's sum of squares, or 0 for a category. A constant column's products are all
  // rounding, and so must not be divided by it.
  FSLHD_FN float inverse_spread(int factor, float spread) const {
    return points.unordered(factor) ? 0 : 1 / greater(spread, 1e-6f);
  }

  // Turns a sum of squared correlations into (runs - 1) times their mean.
  FSLHD_FN float normaliser() const {
    return 2 * float(rows.count() - 1) / float(ordered * (ordered - 1));
  }

  // Returns (runs - 1) times the mean squared correlation.
  template <class Team>
  FSLHD_CALLED float recompute(const Team& team) const {
    const int factors = points.factors;
    if (fixed()) return float(rows.count() - 1);

    FSLHD_ROLLED
    for (int factor = team.rank(); factor < factors; factor += Team::kSize) {
      const auto value = [&](int first) { return load(points.column(factor) + first); };
      mean(factor) = sum_over(Alone{}, rows, value) / float(rows.count());
    }
    team.sync();
    FSLHD_ROLLED
    for (int entry = team.rank(); entry < factors * factors; entry += Team::kSize) {
      const int a = entry / factors, b = entry % factors;
      if (b > a) continue;
      team.heartbeat();
      cross(a, b) = cross(b, a) = sum_over(Alone{}, rows, [&](int first) {
        return (load(points.column(a) + first) - mean(a)) *
               (load(points.column(b) + first) - mean(b));
      });
    }
    team.sync();
    double squares = 0;
    FSLHD_ROLLED
    for (int a = team.rank(); a < factors; a += Team::kSize) {
      FSLHD_ROLLED
      for (int b = 0; b < a; ++b) {
        squares += double(cross(a, b) * cross(a, b) * inverse_spread(a, cross(a, a)) *
                          inverse_spread(b, cross(b, b)));
      }
    }
    return float(team.sum(squares)) * normaliser();
  }

  // The change in what `recompute` returns. `kCommit` also updates the moments, and must come
  // before the points move.
  template <bool kCommit>
  FSLHD_FN float change(const Displacement& move) const {
    if (fixed()) return 0;
    const int moved = move.factor;
    const float first = rows.holds(move.run[0]) ? move.to[0] - move.from[0] : 0;
    const float second = rows.holds(move.run[1]) ? move.to[1] - move.from[1] : 0;
    const float mean_shift = (first + second) / float(rows.count());
    const auto cross_after = [&](int factor) {
      return cross(moved, factor) + first * (points.at(move.run[0], factor) - mean(factor)) +
             second * (points.at(move.run[1], factor) - mean(factor));
    };

    const float spread = cross(moved, moved);
    const float spread_after = 2 * cross_after(moved) - spread + first * first + second * second -
                               mean_shift * (first + second);
    float before = 0, after = 0;
    FSLHD_ROLLED
    for (int factor = 0; factor < points.factors; ++factor) {
      if (factor == moved) continue;
      const float product = cross(moved, factor), product_after = cross_after(factor);
      const float weight = inverse_spread(factor, cross(factor, factor));
      before += product * product * weight;
      after += product_after * product_after * weight;
      if constexpr (kCommit) cross(moved, factor) = cross(factor, moved) = product_after;
    }
    if constexpr (kCommit) {
      cross(moved, moved) = spread_after;
      mean(moved) += mean_shift;
    }
    return (after * inverse_spread(moved, spread_after) - before * inverse_spread(moved, spread)) *
           normaliser();
  }
};

}  // namespace
