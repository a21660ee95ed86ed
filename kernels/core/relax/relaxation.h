// One iteration of the relaxation, which moves every run at once. See
// `_model/relaxation/forces.py`.
//
// A *crew* works on one design: CPU threads, a GPU's block, or its whole grid. It shares out each
// phase, and waits between phases. Every sum has one owner and one order, so the crew's size never
// changes a result. The crew also brings the phase that adds up the pairs' `Loads`.
#pragma once

#include "../base/philox.h"
#include "../scoring/correlation.h"
#include "projection.h"
#include "repulsion.h"

namespace {

template <class Criterion>
class Relaxation {
 public:
  const Job job;
  const Grid grid;
  const Motion motion;
  const Field field;

  FSLHD_FN Relaxation(const Job& job_, const Arrays& arrays, int index, float* storage)
      : job(job_),
        grid(job, arrays.tables),
        motion(job, arrays, index),
        field{storage, job.factors, job.stride, job.groups},
        stream_(job, index),
        levels_(arrays.levels + u64(index) * u64(job.runs * job.factors)) {}

  // Takes `job.steps` iterations.
  template <class Crew>
  FSLHD_FN void run(const Crew& crew) const {
    if (motion.scales[0] == 0) {
      take_up_levels(crew);
      crew.sync();
      guess_scales(crew);
      crew.sync();
    }
    FSLHD_ROLLED
    for (int step = 0; step < job.steps; ++step) {
      crew.add_loads(*this);
      crew.sync();
      weigh_groups(crew);
      crew.sync();
      move_freely(crew, step);
      crew.sync_columns();
      clip_to_slices(crew);
      crew.sync_columns();
      pull_to_whole(crew);
      crew.sync();
    }
  }

  template <class Crew>
  FSLHD_FN void take_up_levels(const Crew& crew) const {
    crew.each_pack(job.factors, grid.points, [&](int factor, int first) {
      FSLHD_ROLLED
      for (int run = first; run < lesser(first + kLanes, grid.points); ++run) {
        motion.points.at(run, factor) =
            run < job.runs ? grid.position(factor, levels_[run * job.factors + factor])
                           : grid.anchor(job, run, factor);
      }
    });
  }

  // From the nearest neighbours of a few runs.
  template <class Crew>
  FSLHD_FN void guess_scales(const Crew& crew) const {
    crew.each_group(job.groups, [&](const auto& team, int group) {
      const Rows rows = grid.rows(group);
      const int probes = lesser(kProbes, grid.moving(group).count());
      float sum = 0;
      FSLHD_ROLLED
      for (int run = rows.begin; run < rows.begin + probes; ++run) {
        sum += nearest_gap(team, rows, run);
      }
      if (team.rank() == 0) set_scale(group, rows.count() > 1 ? sum / float(probes) : 1);
    });
  }

  // Turns each group's sums into a multiplier of its forces and a stiffness, for each of its runs.
  template <class Crew>
  FSLHD_FN void weigh_groups(const Crew& crew) const {
    crew.each_group(job.groups, [&](const auto& team, int group) { weigh(team, group); });
  }

  // A step with momentum, scaled by stiffness, and a random kick.
  template <class Crew>
  FSLHD_FN void move_freely(const Crew& crew, int step) const {
    const auto stage = parameters_of<RelaxParameters>(job);
    float mean_stiffness = 1e-30f;
    FSLHD_ROLLED
    for (int group = 0; group < job.groups; ++group) {
      mean_stiffness += field.stiffness()[group] / float(job.runs);
    }
    const float kick = stage.noise * law().length(motion.scales[0]);
    const u32 key = stream_.draw(job.origin + job.first_step + u64(step), 0).word[0];
    crew.each_pack(job.factors, job.runs, [&](int factor, int first) FSLHD_LAMBDA {
      Floats force{}, stiffness = splat(mean_stiffness);
      FSLHD_ROLLED
      for (int kind = 0; kind < lesser(job.groups, 2); ++kind) {
        const Loads loads = field.loads(kind);
        force += load(loads.terms() + first) * load(loads.force(factor) + first);
        stiffness += load(loads.weights() + first);
      }
      const int at = factor * job.stride + first;
      const Floats move = stage.momentum * load(motion.velocity + at) +
                          stage.rate * divide(force, stiffness) +
                          kick * noise(key, factor * job.runs + first);
      const Floats allowed = motion.points.unordered(factor) ? Floats{} : move;
      store(field.unclipped(factor) + first, in_range(load(motion.points.data + at) + allowed));
    });
  }

  template <class Crew>
  FSLHD_FN void clip_to_slices(const Crew& crew) const {
    Projection{grid, field}.clip_to_slices(crew, [](int, int, int) {});
  }

  // The velocity is the move that was really made, so the projection also damps it.
  template <class Crew>
  FSLHD_FN void pull_to_whole(const Crew& crew) const {
    const float pull = parameters_of<RelaxParameters>(job).pull;
    const auto visit = [&](int factor, int run, int, float target) FSLHD_LAMBDA {
      const float unclipped = field.unclipped(factor)[run];
      const float moved = unclipped + pull * (target - unclipped);
      float& position = motion.points.at(run, factor);
      motion.velocity[factor * job.stride + run] = moved - position;
      position = moved;
    };
    Projection{grid, field}.clip_to_whole(crew, visit);
  }

 private:
  static constexpr int kProbes = 8;

  FSLHD_FN Law<Criterion> law() const {
    return {job, parameters_of<RelaxParameters>(job).softening};
  }

  FSLHD_FN void set_scale(int group, float scale) const {
    // Runs that repeat have a gap of 0, and a scale must still reach their other neighbours.
    motion.scales[group] = greater(lesser(scale, 1e24f), greater(job.repeat_gap, 1e-30f));
  }

  template <class Team>
  FSLHD_FN float nearest_gap(const Team& team, Rows rows, int run) const {
    const Points& points = motion.points;
    const Law<Criterion> folder = law();
    Floats nearest = splat(kHuge);
    each_pack_of(team, rows, [&](int first, auto inside) {
      Floats gaps = splat(Law<Criterion>::kEmptyGap);
      FSLHD_ROLLED
      for (int factor = 0; factor < job.factors; ++factor) {
        const float* const column = points.column(factor);
        gaps = points.by_kind(factor, [&](const auto& kind) {
          return folder.fold(gaps, column[run], load(column + first), kind);
        });
      }
      nearest = lesser((inside & (lane_numbers() + first != run)) ? gaps : nearest, nearest);
    });
    return team.min(lane_min(nearest));
  }

  template <class Team>
  FSLHD_FN void weigh(const Team& team, int group) const {
    const Rows rows = grid.moving(group);
    const int count = grid.rows(group).count();
    const Loads loads = field.loads(group);
    const float runs = float(rows.count()), scale = motion.scales[group];
    const auto total = [&](const float* values) {
      return sum_over(team, rows, [&](int first) { return load(values + first); });
    };
    const float sum = total(loads.terms()) / 2, weights = total(loads.weights());
    const float nearest = total(loads.nearest());

    float gain = 0, stiffness = 0;
    if (sum > 1e-20f) {
      const float per_value = law().slope(scale) / sum;
      gain = grid.weight(group, job.weight) * law().value(sum, scale, count) * per_value;
      if (job.correlation_weight > 0) {
        gain *= decorrelate(team, group, per_value, law().curvature(scale) * weights / runs);
      }
      stiffness = gain * law().curvature(scale);
    }
    team.sync();
    FSLHD_ROLLED
    for (int run = rows.begin + team.rank(); run < rows.end; run += Team::kSize) {
      loads.terms()[run] = gain;
      loads.weights()[run] *= stiffness;
      if constexpr (!Criterion::kScaled) {
        const auto add = [&](int factor, float force) { loads.force(factor)[run] += force; };
        Criterion::lone_forces(motion.points, run, count, add);
      }
    }
    if (team.rank() == 0) {
      field.stiffness()[group] = weights * stiffness;
      if (count > 1) set_scale(group, nearest / runs);
    }
  }

  // Adds the force of ortho-phi's penalty, and returns the penalty. It is far stiffer than the
  // pairs are, so it is damped as an implicit step would damp it.
  template <class Team>
  FSLHD_FN float decorrelate(const Team& team, int group, float per_value,
                             float mean_stiffness) const {
    const Points& points = motion.points;
    const Rows rows = grid.rows(group);
    const Correlations moments{points, job.ordered, rows,
                               field.moments() + group * Correlations::words(job.factors)};
    const float penalty = 1 + job.correlation_weight * moments.recompute(team);
    if (moments.fixed()) return penalty;

    const float pull = 2 * job.correlation_weight * moments.normaliser() / (penalty * per_value);
    const float rate = parameters_of<RelaxParameters>(job).rate;
    const float damped = pull / (1 + rate * pull * 12 / (float(rows.count()) * mean_stiffness));
    FSLHD_ROLLED
    for (int a = 0; a < job.factors; ++a) {
      const float inverse = moments.inverse_spread(a, moments.cross(a, a));
      each_pack_of(team, rows, [&](int first, auto) {
        const Floats own = load(points.column(a) + first) - moments.mean(a);
        Floats slope{};
        FSLHD_ROLLED
        for (int b = 0; b < job.factors; ++b) {
          const float cross = moments.cross(a, b);
          const Floats other = load(points.column(b) + first) - moments.mean(b);
          slope += cross * moments.inverse_spread(b, moments.cross(b, b)) *
                   (other - cross * inverse * own);
        }
        subtract_some(field.loads(group).force(a) + first, damped * inverse * slope,
                      rows.end - first);
      });
    }
    return penalty;
  }

  const Stream stream_;
  const int* const levels_;
};

}  // namespace
