#include "training/sddp/sddp.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "model/cycle.hpp"
#include "policies/cost_so_far.hpp"
#include "training/sddp/artificial_bounds.hpp"
#include "training/sddp/forward_pass.hpp"
#include "training/sddp/passes.hpp"
#include "training/sddp/periodic.hpp"
#include "training/sddp/saved_cuts.hpp"
#include "training/sddp/settings.hpp"
#include "training/sddp/sizing.hpp"

namespace hedgerow::core {
namespace {

// All that changes in training. The lattice follows from `size`, `points` and `point_slopes`.
struct SddpState {
  CutModel model;
  LatticeSize size;
  double tolerance = kSddp.first_tolerance;
  int points = kSddp.first_points;
  std::vector<std::vector<double>> point_slopes;

  int paths = 0, quiet_paths = 0;   // all so far, and the last ones that raised nothing
  int distinct = kSddp.most_paths;  // the most trial points of a stage in the last iteration
  int crowded_paths = 0;            // since some stage has had all the cuts that it may
  double rise = 0, loss = 0;        // since the points were last judged
  int audits = 0, judged_paths = 0;
  double value = kNaN, level_value = kNaN;  // of the first stage: now, and on the last level
  std::optional<Bound> bound;
  bool is_tainted = false;  // some cuts rest on artificial bounds
  double inherited_work = 0;
  bool was_crowded = false;
  bool stalled = false, failed = false;

  void fields(auto& archive) {
    archive(model, size, tolerance, points, point_slopes, paths, quiet_paths, distinct,
            crowded_paths, rise, loss, audits, judged_paths, value, level_value, bound, is_tainted,
            inherited_work, was_crowded, stalled, failed);
  }
};

class SddpTrainer final : public Trainer {
 public:
  explicit SddpTrainer(const TrainingContext& context)
      : context_(context),
        program_(context.program),
        options_(context.job.options),
        last_(program_.horizon() - 1),
        lattice_(context),
        floors_(context),
        passes_(context, lattice_, now_.model) {}

  std::string name() const override { return "SDDP"; }

  Advance train(double work, Selection& selection) override {
    const double before = now_.model.work;
    now_ = context_.workers.remember(fmt::format("sddp-{}", rounds_++), [&] {
      run(before + work);
      return std::move(now_);
    });
    // Cuts that had to make room may have been needed.
    Advance advance{.supersedes = !now_.was_crowded || program_.risk.is_nested(),
                    .work = now_.model.work - before,
                    .bound = now_.bound,
                    .stalled = now_.stalled || now_.failed,
                    .inherited_work = now_.inherited_work};
    if (std::isfinite(now_.value)) advance.forecast = now_.value;
    if (now_.failed) return advance;
    PolicyData policy = make_policy();
    // Where the cuts have not settled, the stable point may be the better first decision.
    const bool try_stable_point =
        count_of(now_.model.stabilisation.stable().states) > kSddp.many_states &&
        last_ <= kSddp.few_stages && !program_.risk.is_nested();
    if (try_stable_point) advance.candidates.push_back(selection.enter(from_stable_point(policy)));
    advance.candidates.push_back(selection.enter(std::move(policy)));
    return advance;
  }

  void report(TrainingResult& result) const override {
    if (!floors_.are_proven() && rounds_ > 0) {
      result.notes.emplace_back(
          "SDDP's cuts bound nothing, since no limit is known to how well one stage can do. Bounds "
          "on the states and the variables would give one.");
    }
    if (!program_.has_integers() || rounds_ == 0) return;
    result.notes.emplace_back(
        "Integer stages have no duals, so SDDP takes its slopes from the linear relaxation.");
  }

 private:
  void run(double until) {
    if (now_.model.passes == 0) {
      begin();
    } else {
      // After a resume it is built again, at no cost to the run that it continues.
      if (built_ != std::pair(now_.size, now_.points)) build();
      if (!lattice_.is_complete() &&
          lattice_.affordable_fineness(until / 2) > kSddp.refinement * now_.size.fineness)
        refine();
    }
    for (bool first = now_.model.passes > 1;
         !now_.failed && !now_.stalled && (first || now_.model.work < until); first = false) {
      if (context_.schedule.is_over(Phase::Training)) break;
      iterate();
    }
    if (!now_.failed) assess();
  }

  // The size of the cost, in the working program's terms.
  double cost_scale() const {
    const RunningStatistics& cost = context_.samples.total_cost();
    const double size =
        std::max(std::abs(std::isnan(now_.value) ? cost.mean : now_.value), cost.deviation() / 10);
    return size * (tracks_cost(program_) ? 1 + threshold_price(program_.risk) : 1);
  }
  double cut_tolerance() const {
    return kSddp.cut_tolerance * now_.tolerance * cost_scale() / effective_stages(program_);
  }
  double last_tolerance() const {
    const double usual = kSddp.last_tolerance / options_.effort;
    return std::max(
        kSddp.least_tolerance,
        options_.gap ? std::min(usual, kSddp.tolerance_per_gap * *options_.gap) : usual);
  }
  std::vector<int> cut_limits() const {
    return most_cuts(lattice_, now_.model.pools, now_.size.fineness);
  }

  // The least limit that some stage's cuts have reached, if any has.
  std::optional<int> reached_limit() const {
    const std::vector<int> limits = cut_limits();
    std::optional<int> least;
    for (int t = 0; t < last_; ++t) {
      if (now_.model.pools[t].count() >= limits[t])
        least = std::min(limits[t], least.value_or(limits[t]));
    }
    return least;
  }

  // Returns the work.
  double build() {
    const double work =
        built_.first != now_.size ? lattice_.build(now_.size.fineness, now_.size.most_sampled) : 0;
    lattice_.choose_points(now_.points, now_.point_slopes);
    built_ = {now_.size, now_.points};
    return work;
  }

  void begin() {
    CutModel& model = now_.model;
    model.initial_state = context_.samples.initial_state();
    const Stage& first = program_.stages[0];
    if (first.tape.draws.empty() && !first.has_integers() && !tracks_cost(program_) &&
        !program_.cycle)
      model.stabilisation = Stabilisation(context_.planned->plans[0].profile.outgoing);
    model.effect_slopes.resize(program_.horizon());
    now_.point_slopes = model.replications = model.effect_slopes;
    now_.size.fineness = first_fineness(context_, lattice_);
    // Cuts that are nearly right need all the outcomes to be improved.
    if (context_.job.start) now_.points = kSddp.points_from_saved;
    model.work += build();

    std::vector<Table> points = context_.workers.map(
        last_,
        [&](int t) {
          return points_from_trees(context_, t, lattice_.memories()[t], fewest_paths(lattice_));
        },
        Load::Even);
    for (int t = 0; t < last_; ++t) model.pools.push_back(new_pool(t));
    if (context_.job.start) {
      const Inheritance inherited = take_up_saved_policy(context_, lattice_, model.pools, points);
      now_.paths = inherited.paths;
      now_.inherited_work = inherited.work;
    }
    // Floors make a policy, however poor.
    now_.failed = !pass(points, Phase::Selection).finished && !program_.cycle;
  }

  CutPool new_pool(int t) const {
    if (!program_.cycle) return CutPool(lattice_.blank_rule(t));
    return CutPool(floors_.add_to(lattice_.blank_rule(t), t), true);
  }

  // A cycle's cuts would have to rise from their floors again on a new sample.
  bool keeps_its_sample() const {
    return program_.cycle && lattice_.kind_from(0) == CutKind::Sampled;
  }

  PassResult pass(std::span<const Table> points, Phase phase) {
    const PassResult result = passes_.backward(points, cut_tolerance(), cut_limits(), phase);
    now_.is_tainted = now_.is_tainted || result.used_artificial_bounds;
    if (result.finished && tracks_cost(program_)) now_.value = passes_.first_value().value;
    return result;
  }

  // From the last lap to the first. The rise and the loss are what they come to over all laps.
  PassResult pass_through_laps(std::span<const Table> points) {
    if (!program_.cycle) return pass(points, Phase::Training);
    const int laps = count_of(points) / last_;
    const double weight = 1 / (1 - program_.cycle->discount) / laps;
    PassResult all;
    double first_rise = 0;
    double looked_at = now_.model.work;
    for (int lap = laps - 1; lap >= 0 && all.finished; --lap) {
      const PassResult one =
          pass(points.subspan(std::size_t{1} * lap * last_, last_), Phase::Training);
      if (lap == laps - 1) first_rise = laps * weight * one.rise;
      all = {one.finished,
             all.rise + weight * one.rise,
             all.loss + weight * one.loss,
             all.audits + one.audits,
             all.used_artificial_bounds || one.used_artificial_bounds,
             all.was_steered || one.was_steered};
      if (lap == 0 || now_.model.work - looked_at < kSddp.clock_seconds) continue;
      looked_at = now_.model.work;
      all.finished = all.finished && !context_.schedule.is_over(Phase::Training);
    }
    // Where all laps have much the same points, only the first that is cut shows what was lacking.
    all.rise = std::max(all.rise, first_rise);
    return all;
  }

  void iterate() {
    const std::optional<int> limit = reached_limit();
    // Many new cuts at once would push out all the old ones.
    const int most = limit ? std::max(fewest_paths(lattice_), *limit / 8) : kSddp.most_paths;
    const double share =
        context_.budget.path * (1.0 * program_.horizon() / simulated_stages(program_)) <
                kSddp.expensive_path
            ? kSddp.paths_share
            : kSddp.wide_paths_share;
    // An iteration that the clock stops never reaches the first stage.
    const double each =
        lattice_.trial_work() * (program_.cycle ? count_of(laps_to_cut(program_, 0)) : 1);
    const double wanted =
        context_.schedule.affordable(
            std::min(share * now_.paths, kSddp.paths_per_point * now_.distinct) * each,
            Phase::Training) /
        each;
    const int paths =
        std::clamp(static_cast<int>(std::lround(wanted)) / 4 * 4, fewest_paths(lattice_), most);
    const std::vector<Table> points = passes_.forward(paths);
    now_.distinct = 0;
    for (const Table& of_stage : points) now_.distinct = std::max(now_.distinct, of_stage.rows);
    const PassResult result = pass_through_laps(points);
    if (!result.finished) return;
    now_.paths += paths;
    judge_points(result, paths);
    const bool is_quiet = raises_nothing(result) && !result.was_steered;
    now_.quiet_paths = is_quiet ? now_.quiet_paths + paths : 0;
    now_.was_crowded = now_.was_crowded || limit;
    now_.crowded_paths = limit ? now_.crowded_paths + paths : 0;
    const bool settled = now_.quiet_paths >= std::max<double>(kSddp.fewest_quiet_paths,
                                                              kSddp.quiet_share * now_.paths) ||
                         (limit && now_.crowded_paths >= kSddp.turnovers * *limit);
    // The cuts have come to know the far states, so the artificial bounds can be taken out of them.
    if (now_.is_tainted && !result.used_artificial_bounds &&
        lattice_.kind_from(0) != CutKind::Interpolated &&
        (settled || std::has_single_bit(static_cast<unsigned>(now_.model.passes))))
      recompute();
    if (settled) settle();
  }

  // The errors of interpolation pass for a rise at every stage, but leave the first one's value
  // alone.
  bool raises_nothing(const PassResult& result) {
    const double tolerance = now_.tolerance * cost_scale();
    if (result.rise + result.loss <= tolerance) return true;
    if (lattice_.kind_from(0) != CutKind::Interpolated) return false;
    const double before = now_.value;
    assess();
    // Round a cycle they add up over all laps, of which an iteration has many.
    if (program_.cycle) return std::abs(now_.value - before) <= tolerance;
    return result.rise <= kSddp.interpolation_noise * tolerance &&
           std::abs(now_.value - before) <= kSddp.cut_tolerance * tolerance;
  }

  void judge_points(const PassResult& result, int paths) {
    now_.rise += result.rise * paths;
    now_.loss += result.loss * paths;
    now_.judged_paths += paths;
    if ((now_.audits += result.audits) < kSddp.audits_to_judge) return;
    const double negligible = now_.tolerance * cost_scale() * now_.judged_paths;
    if (now_.loss > kSddp.loss_share * std::max(now_.rise, negligible) &&
        now_.points < kSddp.most_points) {
      now_.points = static_cast<int>(std::ceil(kSddp.refinement * now_.points));
      now_.point_slopes = now_.model.effect_slopes;
      if (!shrink_sample(now_.loss / now_.judged_paths)) build();
    }
    now_.rise = now_.loss = now_.audits = now_.judged_paths = 0;
  }

  // Returns whether it has.
  bool shrink_sample(double loss) {
    const int atoms = static_cast<int>(std::bit_floor(static_cast<unsigned>(now_.points)));
    if (atoms < kSddp.fewest_sampled_atoms || atoms >= lattice_.largest_sample() || !now_.bound ||
        keeps_its_sample())
      return false;
    const double allowance =
        (now_.value - *now_.bound->value) * std::sqrt(1.0 * lattice_.largest_sample() / atoms);
    return allowance <= kSddp.allowance_per_loss * loss &&
           change_lattice({now_.size.fineness, atoms});
  }

  void settle() {
    assess();
    const double change = std::abs(now_.value - std::exchange(now_.level_value, now_.value));
    const bool is_fine =
        lattice_.is_complete() || now_.size.fineness >= kSddp.finest || keeps_its_sample() ||
        change <= kSddp.settled_change * std::max(now_.tolerance, last_tolerance()) * cost_scale();
    now_.stalled = is_fine && now_.tolerance <= last_tolerance();
    now_.tolerance =
        std::max(last_tolerance(), now_.tolerance / (kSddp.refinement * kSddp.refinement));
    now_.quiet_paths = now_.crowded_paths = 0;
    if (!is_fine) refine();
  }

  void refine() {
    if (now_.size.fineness >= kSddp.finest || keeps_its_sample()) return;
    const double work = fewest_paths(lattice_) *
                        lattice_.foreseen_trial_work(kSddp.refinement * now_.size.fineness);
    if (context_.schedule.affordable(work, Phase::Training) < work) return;
    LatticeSize finer = now_.size;
    finer.fineness *= kSddp.refinement;
    if (finer.most_sampled != LatticeSize::kNoLimit) now_.points = finer.most_sampled *= 2;
    now_.point_slopes = now_.model.effect_slopes;
    // Some stage of the finer lattice may have no feasible trial point.
    now_.stalled =
        (!change_lattice(finer) && !context_.schedule.is_over(Phase::Training)) || now_.stalled;
  }

  // Returns false, with the old lattice, if the cuts cannot be computed on the new one.
  bool change_lattice(LatticeSize size) {
    const LatticeSize old = std::exchange(now_.size, size);
    now_.model.work += build();
    if (recompute()) return true;
    now_.size = old;
    if (!context_.schedule.is_over(Phase::Training)) build();
    return false;
  }

  // Keeps the valid cuts, and computes the others again. If the clock stops that, nothing changes.
  bool recompute() {
    std::vector<CutPool> old = now_.model.pools;
    const bool was_tainted = std::exchange(now_.is_tainted, false);
    std::vector<Table> points;
    for (int t = 0; t < last_; ++t) {
      const bool holds = old[t].kind() == CutKind::Valid;
      points.push_back(holds ? Table(0, old[t].visited().columns) : old[t].rule().trial_points);
      if (!holds) now_.model.pools[t] = new_pool(t);
    }
    // Round a cycle, one lap at these points would leave the cuts near their floors.
    const int laps = program_.cycle ? std::max(kSddp.fewest_laps,
                                               laps_with(program_, kSddp.fewest_forward_stages))
                                    : 1;
    for (int k = last_; k < laps * last_; ++k) points.push_back(points[k - last_]);
    if (pass_through_laps(points).finished) {
      assess();
      return true;
    }
    now_.model.pools = std::move(old);
    now_.is_tainted = was_tainted;
    return false;
  }

  void assess() {
    if (built_.first != now_.size) return;  // a finer lattice was given up
    const Passes::FirstValue first = passes_.first_value();
    if (!std::isfinite(first.value)) return;
    now_.value = first.value;
    if (first.kind > CutKind::Sampled || context_.restricted) return;
    const bool proven = first.kind == CutKind::Valid;
    const double allowance =
        kSddp.bound_rounding * std::abs(first.value) +
        (proven ? 0
                : kSddp.sampling_safety * normal_quantile((1 + options_.confidence) / 2) *
                      first.std_error);
    const char* method = !proven ? "SDDP's cuts, over a large sample of the noise"
                         : lattice_.is_complete()
                             ? "SDDP's cuts, over all outcomes"
                             : "SDDP's cuts, over conditional means of the noise";
    now_.bound = Bound{first.value - allowance, method, proven};
  }

  PolicyData make_policy() const {
    PolicyData policy =
        context_.myopic_policy(fmt::format("SDDP, {} iterations", now_.model.passes));
    policy.initial_state = now_.model.initial_state;
    int markov_states = 1;
    for (int t = 0; t < last_; ++t) {
      // Early iterations go where no good policy does.
      const CutPool& pool = now_.model.pools[t];
      const double distance =
          pool.kind() == CutKind::Interpolated ? kSddp.interpolated_distance : kSddp.valid_distance;
      policy.stages[t] =
          with_artificial_bounds(context_, t, pool, distance, pool.visited().rows / 2);
      markov_states = std::max(markov_states, pool.rule().cuts.markov_states());
    }
    if (program_.cycle)
      policy.stages[last_] =
          closing_rule(program_, *policy.stages[pool_of(program_, last_)].as<CutRule>());
    if (markov_states > 1)
      policy.description += fmt::format(", on up to {} Markov states", markov_states);
    return policy;
  }

  PolicyData from_stable_point(PolicyData policy) const {
    pin_states(context_, now_.model.stabilisation.stable().states, *policy.stages[0].as<CutRule>());
    policy.description += ", with the best first decision that they tried";
    return policy;
  }

  const TrainingContext& context_;
  const Program& program_;
  const Options& options_;
  int last_;
  SddpState now_;
  SddpLattice lattice_;
  Floors floors_;
  std::pair<LatticeSize, int> built_;  // with the number of points
  Passes passes_;
  int rounds_ = 0;
};

}  // namespace

std::unique_ptr<Trainer> make_sddp_trainer(const TrainingContext& context) {
  return std::make_unique<SddpTrainer>(context);
}

}  // namespace hedgerow::core
