#include "training/sddp/passes.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>

#include "policies/cost_so_far.hpp"
#include "training/sddp/artificial_bounds.hpp"
#include "training/sddp/forward_pass.hpp"
#include "training/sddp/periodic.hpp"
#include "training/sddp/settings.hpp"

namespace hedgerow::core {
namespace {

// Of a pass's findings in their running means.
constexpr double kFreshShare = 0.3;

void blend_in(std::vector<double>& mean, const std::vector<double>& latest) {
  if (mean.size() != latest.size()) mean = latest;
  for (size_t k = 0; k < mean.size(); ++k) mean[k] += kFreshShare * (latest[k] - mean[k]);
}

// Over the trial points and Markov states; zero if there are none.
double least_rise(const BackwardStep& found, const Table& points, const Ranking& known) {
  double least = kInfinity;
  for (int k = 0; k < points.rows; ++k) {
    const Table& cut = found.cuts[k].coefficients;
    for (int state = 0; state < cut.rows; ++state) {
      const double height =
          std::inner_product(points[k], points[k] + points.columns, cut[state] + 1, cut[state][0]);
      least = std::fmin(least, height - known.heights[k * cut.rows + state]);
    }
  }
  return std::isfinite(least) ? least : 0;
}

}  // namespace

Passes::Passes(const TrainingContext& context, const SddpLattice& lattice, CutModel& model)
    : context_(context),
      program_(context.program),
      lattice_(lattice),
      model_(model),
      last_(program_.horizon() - 1) {}

Stream Passes::stream() const {
  return Stream{context_.job.options.seed, Purpose::Cuts,
                static_cast<std::uint64_t>(program_.horizon())}
      .child(model_.passes);
}

std::vector<Table> Passes::forward(int paths) {
  for (;;) {
    std::deque<CutRule> bounded;
    std::vector<const CutRule*> rules;
    for (int t = 0; t < last_; ++t) {
      const CutPool& pool = model_.pools[t];
      rules.push_back(model_.needs_artificial_bounds
                          ? &bounded.emplace_back(with_artificial_bounds(
                                context_, t, pool, kSddp.training_distance, 0))
                          : &pool.rule());
    }
    if (program_.cycle)
      rules.push_back(
          &bounded.emplace_back(closing_rule(program_, *rules[pool_of(program_, last_)])));
    // The first pass finds what the stable point costs.
    const FirstPoint& stable = model_.stabilisation.stable();
    was_steered_ = model_.stabilisation.is_used() && std::isnan(stable.cost);
    if (was_steered_) {
      pin_states(context_, stable.states, bounded.emplace_back(*rules[0]));
      rules[0] = &bounded.back();
    }
    ForwardSettings settings{paths, stream(), model_.initial_state, model_.stabilisation};
    if (program_.cycle) settings.laps = laps_to_cut(program_, stream().child(4).uniform(0, 0, 0));
    for (int t = 0; model_.needs_artificial_bounds && t < last_; ++t)
      settings.limits.push_back(places_of_artificial_bounds(context_, t, model_.pools[t]));
    ForwardPass pass = forward_pass(context_, rules, settings);
    model_.work += pass.work;
    if (pass.unbounded && !std::exchange(model_.needs_artificial_bounds, true)) continue;
    lowest_ = std::move(pass.lowest);
    for (int k = 0; model_.needs_artificial_bounds && !was_steered_ && k < count_of(pass.points);
         ++k)
      was_steered_ =
          reach_artificial_bounds(context_, k % last_, model_.pools[k % last_], pass.points[k]);
    return std::move(pass.points);
  }
}

// Also gives the kind of the cuts that come of it.
std::pair<BackwardStep, CutKind> Passes::step(int t, const Table& points, bool with_integers) {
  const StageNoise& noise = lattice_.noise(t);
  const int own = pool_of(program_, t);
  const CutPool* pool = own < last_ ? &model_.pools[own] : nullptr;
  const auto solve = [&](const CutRule* rule) {
    std::optional<CutRule> closing;
    if (own != t) rule = &closing.emplace(closing_rule(program_, *rule));
    BackwardStep result =
        backward_step(context_, t, rule, noise, points, with_integers, stream().child(1));
    model_.work += result.work;
    return result;
  };
  BackwardStep result = solve(pool != nullptr ? &pool->rule() : nullptr);
  if (pool == nullptr) return {std::move(result), noise.transition.kind};
  if (!result.unbounded) return {std::move(result), std::max(noise.transition.kind, pool->kind())};
  used_artificial_bounds_ = model_.needs_artificial_bounds = true;
  const CutRule bounded = with_artificial_bounds(context_, own, *pool, kSddp.training_distance, 0);
  return {solve(&bounded), CutKind::Interpolated};
}

// Adds cuts to stage t from the stage after.
void Passes::improve(int t, const Table& points, double tolerance, PassResult& result) {
  const std::vector<int>& binary = lattice_.binary_states(t);
  auto [found, kind] = step(t + 1, points, !binary.empty());
  CutPool& pool = model_.pools[t];
  // With integers a value is not convex in the noise, so conditional means bound nothing.
  if (!binary.empty() && !lattice_.noise(t + 1).transition.complete) kind = CutKind::Interpolated;
  const CutKind integer_kind = count_of(binary) == points.columns ? kind : CutKind::Interpolated;
  const Ranking known = pool.rank(points, context_.workers);
  model_.work += known.work;
  if (program_.cycle && t + 1 == program_.cycle->first)
    least_rise_ = least_rise(found, points, known);
  for (int k = 0; k < points.rows; ++k) {
    const auto offer = [&](const TrialCut& cut, CutKind its_kind) {
      result.rise += pool.offer(cut, points, k, known, its_kind, tolerance) / points.rows;
    };
    offer(found.cuts[k], kind);
    if (!binary.empty())
      offer(integer_l_shaped(found.cuts[k], points.row(k), binary), integer_kind);
  }
  result.loss += found.loss;
  result.audits += found.audits;
  if (points.rows == 0) return;
  blend_in(model_.effect_slopes[t + 1], found.effect_slopes);
  blend_in(model_.replications[t + 1], found.replications);
}

// If a lap raises the cost-to-go by d everywhere, all later laps would raise it by at least
// d discount / (1 - discount) (MacQueen). The trial points cannot show that it does, so this is
// only for cuts that bound nothing anyway.
void Passes::lift_pools(double tolerance) {
  const double discount = program_.cycle->discount;
  if (model_.pools[pool_of(program_, last_)].kind() != CutKind::Interpolated ||
      least_rise_ <= tolerance)
    return;
  for (CutPool& pool : model_.pools)
    pool.lift(kSddp.lifted_share * least_rise_ * discount / (1 - discount));
}

PassResult Passes::backward(std::span<const Table> points, double tolerance,
                            const std::vector<int>& most_cuts, Phase phase) {
  PassResult result{.was_steered = std::exchange(was_steered_, false)};
  used_artificial_bounds_ = false;
  double looked_at = model_.work;
  for (int t = last_ - 1; t >= 0 && result.finished; --t) {
    improve(t, points[t], tolerance, result);
    result.finished = model_.pools[t].count() > 0;
    if (t == 0 || model_.work - looked_at < kSddp.clock_seconds) continue;
    looked_at = model_.work;
    result.finished = result.finished && !context_.schedule.is_over(phase);
  }
  if (const FirstPoint lowest = std::exchange(lowest_, {});
      result.finished && !lowest.states.empty())
    model_.stabilisation.move(lowest, model_.pools[0].rule());
  if (program_.cycle && result.finished) lift_pools(tolerance);
  std::vector<Ranking> rankings = context_.workers.map(
      last_, [&](int t) { return model_.pools[t].rank_visited(); }, Load::Even);
  for (const Ranking& ranking : rankings) model_.work += ranking.work;
  context_.workers.for_each(
      last_, [&](int t) { model_.pools[t].select(std::move(rankings[t]), most_cuts[t]); });
  result.used_artificial_bounds = used_artificial_bounds_;
  ++model_.passes;
  return result;
}

// With the initial state s = -z, the threshold z minimises the convex F(s) = V(s) - price s. A grid
// narrows in on it, and a falling and a rising tangent cross below the least F.
Passes::FirstValue Passes::search_threshold() {
  constexpr int kPoints = 8, kNarrowings = 5;
  const double price = threshold_price(program_.risk);
  double& start = model_.initial_state[0];
  double spacing =
      std::max(context_.samples.total_cost().deviation(), 1e-3 * std::abs(start)) / kPoints;
  FirstValue first{-kInfinity, CutKind::Valid};
  double least = kInfinity;
  for (int round = 0; round < kNarrowings; ++round) {
    Table grid(kPoints + 1, 1);
    for (int k = 0; k <= kPoints; ++k) grid[k][0] = start + (k - kPoints / 2.0) * spacing;
    const auto [found, kind] = step(0, grid, false);
    first.kind = std::max(first.kind, kind);
    int best = kPoints / 2;
    for (int k = 0; k <= kPoints; ++k) {
      if (const double value = found.cuts[k].value[0] - price * grid[k][0]; value < least) {
        least = value;
        start = grid[k][0];
        best = k;
      }
      const double* left = found.cuts[k].coefficients[0];
      for (int j = k; j <= kPoints; ++j) {
        const double* right = found.cuts[j].coefficients[0];
        const double falling = left[1] - price, rising = right[1] - price;
        if (falling > 0 || rising < 0) continue;
        const double share = falling == rising ? 0 : rising / (rising - falling);
        first.value = std::max(first.value, share * left[0] + (1 - share) * right[0]);
      }
    }
    spacing *= best == 0 || best == kPoints ? 2 : 2.0 / kPoints;
  }
  if (std::isinf(first.value)) first = {least, CutKind::Interpolated};
  first.value /= 1 + price;
  return first;
}

Passes::FirstValue Passes::first_value() {
  FirstValue first;
  if (tracks_cost(program_)) {
    first = search_threshold();
  } else {
    const bool with_integers =
        program_.stages[0].has_integers() && lattice_.noise(0).transition.complete;
    const auto [found, kind] = step(0, Table(1, 0), with_integers);
    first = {found.cuts[0].value[0], kind};
    model_.replications[0] = found.replications;
  }
  // To first order, the sample's error is the sum of each stage's, and those are independent. Every
  // lap of a cycle has the same.
  double variance = 0;
  for (int t = 0; t <= last_; ++t) {
    const bool repeats = program_.cycle && t >= program_.cycle->first;
    const double laps = repeats ? 1 / (1 - program_.cycle->discount) : 1;
    for (const double deviation : model_.replications[t])
      variance +=
          laps * laps * deviation * deviation / (kSddp.replications - 1) / kSddp.replications;
  }
  first.std_error =
      std::sqrt(variance) / (tracks_cost(program_) ? 1 + threshold_price(program_.risk) : 1);
  return first;
}

}  // namespace hedgerow::core
