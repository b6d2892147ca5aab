#include "training/policy_gradient/policy_gradient.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <numeric>

#include "policies/cost_so_far.hpp"
#include "training/policy_gradient/descent.hpp"
#include "training/policy_gradient/pooling.hpp"
#include "training/policy_gradient/settings.hpp"
#include "training/saved_policy.hpp"

namespace hedgerow::core {
namespace {

bool is_priced(const PolicyData& policy) {
  const auto priced = [](const StageRule& rule) { return rule.as<PricedRule>() != nullptr; };
  return std::ranges::any_of(policy.stages, priced) &&
         std::ranges::all_of(policy.stages, [&](const StageRule& rule) {
           return priced(rule) || rule.as<MyopicRule>() != nullptr;
         });
}

double parameter_count(const PolicyData& policy) {
  double count = 0;
  for (const StageRule& rule : policy.stages) {
    if (const auto* priced = rule.as<PricedRule>()) count += priced->regressor.parameter_count();
  }
  return count;
}

int power_of_two(double number, int least, int most) {
  return static_cast<int>(
      std::bit_floor(static_cast<unsigned>(std::clamp<double>(number, least, most))));
}

class PolicyGradientTrainer final : public Trainer {
 public:
  explicit PolicyGradientTrainer(const TrainingContext& context)
      : context_(context), job_(context.job), has_integers_(context.program.has_integers()) {}

  std::string name() const override { return "the policy gradient"; }

  std::optional<std::string> obstacle() const override {
    if (has_integers_ && !job_.uses("smoothing"))
      return "without smoothing, integer decisions have no gradient";
    return std::nullopt;
  }

  double least_work() const override {
    if (!job_.uses("refinement")) return 0;
    return step_work(batch_size()) *
           (descent_ ? kPolicyGradient.fewest_steps : 2 * kPolicyGradient.trial_steps);
  }

  Advance train(double work, Selection& selection) override {
    Advance advance;
    if (rounds_++ == 0) start(selection, advance);
    advance.stalled = !descent_;
    if (advance.stalled || advance.work >= work) return advance;

    advance.work += descend_while(std::to_string(rounds_),
                                  [&](double done) { return advance.work + done < work; });
    advance.work += check_progress();
    advance.stalled = quiet_doublings_ >= kPolicyGradient.quiet_doublings;
    advance.candidates.push_back(enter_average(selection));
    return advance;
  }

 private:
  struct Round {
    DescentState state;
    double work = 0;

    void fields(auto& archive) { archive(state, work); }
  };

  // Takes steps while `goes_on(work done)`, and returns that work.
  double descend_while(const std::string& part, const std::function<bool(double)>& goes_on) {
    DescentState& state = descent_->state;
    descent_->review();
    Round round = context_.workers.remember("policy-gradient-" + part, [&] {
      double done = 0;
      while (goes_on(done) && !context_.schedule.is_over(Phase::Training)) {
        const int paths = batch_size();
        descend(paths);
        done += step_work(paths);
      }
      return Round{std::move(state), done};
    });
    state = std::move(round.state);
    return round.work;
  }

  int enter_average(Selection& selection) const {
    PolicyData policy = descent_->state.average;
    policy.description +=
        fmt::format(", after {} steps of the policy gradient", descent_->state.steps);
    return selection.enter(std::move(policy));
  }

  // A soft price forgives poor targets, so it may win untrained and yet train badly. So each start
  // gets a few steps, and the descent goes on with the best.
  void try_starts(const std::vector<int>& starts, Selection& selection, Advance& advance) {
    std::vector<Descent> trials;
    std::vector<int> field;
    for (const int start : starts) {
      const PolicyData& policy = selection.policy(start)->data();
      descent_.emplace(context_.program, policy, job_.uses("pricing") && !has_integers_);
      descent_->state.reference = context_.samples.total_cost().highest;
      parameters_ = parameter_count(policy);
      int steps = 0;
      advance.work += descend_while(fmt::format("trial-{}", field.size()), [&](double /*done*/) {
        return steps++ < kPolicyGradient.trial_steps;
      });
      field.push_back(enter_average(selection));
      trials.push_back(std::move(*descent_));
    }
    const std::vector<int> ranking = field.size() > 1 ? selection.race(field) : field;
    descent_ = std::move(trials[std::ranges::find(field, ranking[0]) - field.begin()]);
    parameters_ = parameter_count(descent_->state.policy);
    advance.candidates.push_back(ranking[0]);
    if (ranking.size() > 1) selection.retire(ranking[1]);
  }

  // Enters the best pooled candidate. The best with prices and the stiffest start the descent.
  void start(Selection& selection, Advance& advance) {
    std::vector<int> trees(job_.uses("pooling") ? context_.samples.trees() : 1);
    std::iota(trees.begin(), trees.end(), 0);
    std::vector<double> stiffnesses = {kPolicyGradient.rigid};
    if (job_.uses("pricing"))
      stiffnesses.assign(kPolicyGradient.stiffnesses.begin(), kPolicyGradient.stiffnesses.end());
    stiffnesses.push_back(kInfinity);
    std::vector<int> field;
    if (auto saved = saved_rules(context_); saved && is_priced(*saved)) {
      saved->description = "the saved policy's priced targets";
      field.push_back(selection.enter(std::move(*saved)));
    }
    for (PolicyData& policy : pool_trees(context_, trees, stiffnesses))
      field.push_back(selection.enter(std::move(policy)));
    const std::vector<int> ranking = selection.race(field, 0.25);
    advance.candidates = {ranking[0]};
    std::vector<int> starts = {ranking[ranking[0] == field.back() ? 1 : 0]};
    if (const int stiffest = field[field.size() - 2]; stiffest != starts[0])
      starts.push_back(stiffest);
    if (job_.uses("refinement") && is_priced(selection.policy(starts[0])->data()))
      try_starts(starts, selection, advance);
    for (size_t k = 1; k < ranking.size(); ++k) selection.retire(ranking[k]);
  }

  double path_work() const {
    const bool is_known = descent_ && descent_->state.paths > 0;
    return is_known ? descent_->state.work / descent_->state.paths
                    : kPolicyGradient.paths_per_gradient * context_.budget.path;
  }

  double step_work(int paths) const {
    return paths * path_work() + kPolicyGradient.parameter_step_work * parameters_;
  }

  // Solvers work on 16 paths at once.
  int smallest_task() const {
    return power_of_two(kPolicyGradient.least_task_work / path_work(), 16, kLanes);
  }

  // A power of two, in which Sobol points are evenly spread.
  int batch_size() const {
    const PolicyGradientSettings& tuning = kPolicyGradient;
    const bool is_neutral = context_.job.program->risk.kind == Risk::Kind::Expectation;
    const int fewest = has_integers_ ? tuning.fewest_integer_paths
                       : is_neutral  ? tuning.fewest_paths
                                     : tuning.fewest_tail_paths;
    const double so_far = descent_ ? descent_->state.paths : 0;
    return power_of_two(so_far / tuning.ample_steps, std::max(fewest, 2 * smallest_task()),
                        tuning.most_paths);
  }

  GradientSettings gradient_settings(std::uint64_t index) const {
    const PolicyGradientSettings& tuning = kPolicyGradient;
    const DescentState& state = descent_->state;
    GradientSettings settings{.noise = {job_.options.seed, Purpose::Smoothing, index},
                              .reference = state.reference};
    if (!job_.uses("smoothing")) return settings;
    const double first = has_integers_ ? tuning.first_integer_smoothing : tuning.first_smoothing;
    const double least = has_integers_ ? tuning.least_integer_smoothing : tuning.least_smoothing;
    settings.smoothing = std::max(least, first / (1 + state.steps / tuning.smoothing_steps));
    return settings;
  }

  BlockGradient batch_gradient(int count) {
    DescentState& state = descent_->state;
    const auto index = static_cast<std::uint64_t>(state.paths + count);
    const SampledPaths paths({job_.options.seed, Purpose::Training, index}, count,
                             SampledPaths::Sampling::Sobol);
    const GradientSettings settings = gradient_settings(index);
    const auto gradient_of = has_integers_ ? score_gradient : pathwise_gradient;
    const int each = std::clamp(count / kPolicyGradient.tasks_per_batch, smallest_task(), kLanes);
    auto parts = context_.workers.map(
        count / each,
        [&](int task) {
          return gradient_of(*context_.planned, state.policy,
                             {paths, std::int64_t{task} * each, each}, settings);
        },
        Load::Even);
    for (size_t task = 1; task < parts.size(); ++task) parts[0].add(parts[task]);
    state.paths += count;
    state.work += parts[0].work;
    return std::move(parts[0]);
  }

  void descend(int paths) {
    const Program& program = context_.program;
    DescentState& state = descent_->state;
    BlockGradient batch = batch_gradient(paths);
    if (batch.costs.empty()) return;
    state.reference = program.risk.of(batch.costs);
    if (!batch.normalise()) return;
    descent_->step(batch);
    if (!tracks_cost(program)) return;
    // The best threshold is the value at risk.
    const auto at_risk = batch.costs.begin() + static_cast<std::ptrdiff_t>((1 - program.risk.tail) *
                                                                           count_of(batch.costs));
    std::nth_element(batch.costs.begin(), at_risk, batch.costs.end());
    double& start = state.policy.initial_state[0];
    start -= kPolicyGradient.threshold_rate * (*at_risk + start);
  }

  // Each time that the paths have doubled, measures what that has gained. Returns its work.
  double check_progress() {
    const PolicyGradientSettings& tuning = kPolicyGradient;
    const DescentState& state = descent_->state;
    const bool is_due = milestone_ ? state.paths >= 2 * milestone_paths_
                                   : state.paths >= tuning.first_check_step * batch_size();
    if (!is_due || context_.schedule.is_over(Phase::Training)) return 0;
    const auto before =
        std::exchange(milestone_, std::make_shared<LearnedPolicy>(context_.planned, state.average));
    milestone_paths_ = state.paths;
    if (!before) return 0;

    const int count = power_of_two(tuning.check_share * state.paths, 2 * kLanes, 1 << 20);
    const SampledPaths paths({job_.options.seed, Purpose::Training}, count,
                             SampledPaths::Sampling::Sobol);
    const Policy* both[] = {before.get(), milestone_.get()};
    const Race result = context_.workers.remember(fmt::format("policy-gain-{}", rounds_), [&] {
      return race(both, paths, {.first_round = count, .paths = count}, context_.workers);
    });
    const double gain = result.standings[0].values.back() - result.standings[1].values.back();
    const RunningStatistics& cost = context_.samples.total_cost();
    const double size = std::max(std::abs(result.standings[1].values.back()), cost.deviation() / 4);
    // With infeasible paths there is no value, and only a policy with fewer of them has gained.
    const bool has_gained = std::isnan(gain)
                                ? result.ranking[0] == 1
                                : gain > tuning.least_gain / job_.options.effort * size;
    quiet_doublings_ = has_gained ? 0 : quiet_doublings_ + 1;
    return count * path_work();  // two plain paths cost about as much as one gradient
  }

  const TrainingContext& context_;
  const Job& job_;
  bool has_integers_;
  std::optional<Descent> descent_;
  double parameters_ = 0;
  int rounds_ = 0, quiet_doublings_ = 0;
  std::shared_ptr<const LearnedPolicy> milestone_;  // the candidate at the last check
  double milestone_paths_ = 0;
};

}  // namespace

std::unique_ptr<Trainer> make_policy_gradient_trainer(const TrainingContext& context) {
  return std::make_unique<PolicyGradientTrainer>(context);
}

}  // namespace hedgerow::core
