// Against finite differences and closed forms.
#include "training/policy_gradient/policy_gradient.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "formats/policy_file/policy_file.hpp"
#include "hedgerow/error.hpp"
#include "policies/cost_so_far.hpp"
#include "testing/programs.hpp"
#include "training/policy_gradient/networks.hpp"
#include "training/policy_gradient/pathwise_gradient.hpp"
#include "training/policy_gradient/pooling.hpp"
#include "training/policy_gradient/structure.hpp"
#include "training/training_trees.hpp"

namespace hedgerow::core {
namespace {

const char* const kStoresWithOneOutlet = R"toml(
stages = 4
[random]
price = { initial = 10, value = "prev(price) * lognormal(0, 0.2)" }
inflow = "[uniform(0, 2), uniform(0, 1)]"
[variables]
stock = { size = 2, lower = 0, upper = 5, initial = 2 }
release = { size = 2, lower = 0 }
sold = { lower = 0, upper = 3 }
[constraints]
balance = "stock == prev(stock) + inflow - release"
sale = "sold <= release[1] + 2 * release[2]"
[objective]
maximize = "price * sold - 0.3 * release[1]"
)toml";

std::shared_ptr<const Program> linked_demands(int items, int weeks) {
  return read_model(
             test::source_file("tests/oracles/models/linked_demands.toml"),
             {{.overrides = {{"items", std::to_string(items)}, {"weeks", std::to_string(weeks)}}}})
      .program;
}

// A context on two small trees.
struct Prepared {
  explicit Prepared(const Program& own, int scenarios = 20, int threads = 1)
      : job{std::make_shared<Program>(own), {.trees = 2, .scenarios = scenarios}},
        budget(own),
        workers({.threads = threads}),
        context(job, std::make_shared<Program>(with_cost_so_far(own)),
                solve_trees(job, own, budget, workers, warnings), budget, workers) {}

  // With networks that add something.
  PolicyData rules() const {
    PolicyData policy = pool_trees(context, {0, 1}, {1.0})[0];
    int place = 0;
    for (StageRule& any : policy.stages) {
      if (any.as<PricedRule>() == nullptr) continue;
      for (Network& network : any.as<PricedRule>()->regressor.networks) {
        for (double& weight : network.weights.data)
          weight = 0.3 * (Stream{9}.uniform(place++, 0, 0) - 0.5);
      }
    }
    return policy;
  }

  Job job;
  WorkBudget budget;
  Workers workers;
  std::vector<std::string> warnings;
  TrainingContext context;
};

// Calls visit(parameter, its place in the gradient, whether that is by its logarithm).
void for_each_parameter(PolicyData& rules, const BlockGradient& gradient, const auto& visit) {
  for (int t = 0; t < count_of(rules.stages); ++t) {
    auto* rule = rules.stages[t].as<PricedRule>();
    if (rule == nullptr) continue;
    const double* slope = gradient.stages[t].by_parameter.data();
    for (const std::span<double> part : parameters(rule->regressor)) {
      for (double& weight : part) visit(weight, *slope++, false);
    }
    slope = gradient.stages[t].by_log_weight.data();
    for (double& weight : rule->steering.weights) visit(weight, *slope++, true);
  }
}

// The slope along a direction of the weights or of log W, by the gradient and by central
// differences.
void expect_gradient_of_cost(const Program& own, double smoothing, int count) {
  const Prepared prepared(own);
  const TrainingContext& context = prepared.context;
  const PolicyData rules = prepared.rules();
  const SampledPaths paths({}, count);
  const PathBlock block{paths, 0, count};
  const GradientSettings settings{.smoothing = smoothing};
  BlockGradient at = pathwise_gradient(*context.planned, rules, block, settings);
  ASSERT_TRUE(at.normalise());

  for (std::uint64_t seed = 0; seed < 3; ++seed) {
    double slope = 0;
    const auto objective = [&](double step) {
      PolicyData moved = rules;
      int place = 0;
      slope = 0;
      for_each_parameter(moved, at, [&](double& weight, double derivative, bool is_log) {
        const double direction = is_log == (seed == 0) ? Stream{seed}.uniform(place++, 0, 0) : 0;
        weight = is_log ? weight * std::exp(step * direction) : weight + step * direction;
        slope += derivative * direction;
      });
      std::vector<double> costs = pathwise_gradient(*context.planned, moved, block, settings).costs;
      for (double& cost : costs) {
        if (tracks_cost(context.program))
          cost += threshold_price(own.risk) / own.risk.tail *
                  std::max(cost + rules.initial_state[0], 0.0);
      }
      return working_risk(context.program, 0).of(costs);
    };
    const double difference = (objective(1e-6) - objective(-1e-6)) / 2e-6;
    EXPECT_GT(std::abs(difference), 1e-3);
    EXPECT_NEAR(slope, difference, 0.02 * std::abs(difference)) << seed;
  }
}

TEST(PolicyGradient, GradientsMatchFiniteDifferences) {
  const auto swing = test::example_program("swing", {{"weeks", "8"}, {"eta", "2.5"}, {"rho", "1"}});
  expect_gradient_of_cost(*swing, 0, kLanes);
  expect_gradient_of_cost(*swing, 0.3, 16);
  const auto stores = test::program_of(kStoresWithOneOutlet);
  expect_gradient_of_cost(*stores, 0.2, 32);
  expect_gradient_of_cost(test::under(*stores, Risk::cvar(0.25, 0.5)), 0.2, kLanes);
}

// Where every target is met and none reads the states, the mispricing is the gradient.
TEST(PolicyGradient, AStageLeftToHighsStillHasAGradient) {
  const Prepared prepared(*linked_demands(3, 4));
  PlannedProgram large = *prepared.context.planned;
  for (StagePlan& plan : large.plans) plan = StagePlan(*plan.stage, plan.profile, BackEnd::Highs);
  PolicyData rules = prepared.rules();
  for (int t = 0; t < 3; ++t) {
    Steering& steering = rules.stages[t].as<PricedRule>()->steering;
    steering.weights.assign(3, 1);
    for (StateInput& input : steering.features.states) input.factor = 0;
  }
  const SampledPaths paths({}, 16);
  const BlockGradient exact =
      pathwise_gradient(*prepared.context.planned, rules, {paths, 0, 16}, {});
  const BlockGradient fitted = pathwise_gradient(large, rules, {paths, 0, 16}, {});
  double largest = 0;
  for (int t = 0; t < count_of(exact.stages); ++t) {
    for (int i = 0; i < count_of(exact.stages[t].by_parameter); ++i) {
      const double slope = exact.stages[t].by_parameter[i];
      EXPECT_NEAR(fitted.stages[t].by_parameter[i], slope, 1e-3 * (1 + std::abs(slope)));
      largest = std::max(largest, std::abs(slope));
    }
  }
  EXPECT_GT(largest, 10);
}

TEST(PolicyGradient, EveryQuantityIsAFeatureAndTheStructureFindsThoseThatMatter) {
  constexpr int kItems = 60;
  const auto program = linked_demands(kItems, 5);
  const Pilot pilot(*program, 1);
  EXPECT_EQ(pilot.compact(2).size(), kItems);
  const FeatureMap features = pilot.plain(2);
  ASSERT_EQ(features.size(), kItems);
  const std::vector<std::string> labels = feature_labels(*program, 2, features);
  const Table relevance = structural_relevance(*program, 2, features);
  const std::vector<int> nearest = most_relevant(relevance.row(54));
  EXPECT_EQ((std::set{labels[nearest[0]], labels[nearest[1]]}),
            (std::set<std::string>{"demand[55]", "demand[56]"}));
  EXPECT_EQ(stage_shape(*program, 2, features), stage_shape(*program, 3, pilot.plain(3)));
}

TEST(PolicyGradient, ANetworkTakesInTheFeatureThatItMisses) {
  constexpr int kFeatures = 12;
  Table relevance(1, kFeatures);
  relevance[0][0] = 1;
  Regressor regressor{
      .linear = Table(1, kFeatures + 1),
      .networks = blank_networks(relevance, {0}, std::vector<std::string>(kFeatures), 1, {})};
  regressor.linear[0][0] = 1;
  regressor.linear[0][11] = 0.5;
  Regressor follower = regressor;
  const std::vector<int>& inputs = follower.networks[0].inputs;
  EXPECT_EQ(std::ranges::count(inputs, 11), 0);
  reselect_inputs({&regressor}, {&follower});
  EXPECT_EQ(std::ranges::count(inputs, 11), 1);
  EXPECT_EQ(std::ranges::count(inputs, 0), 1);
}

// After each of some rounds of equal work.
std::vector<std::shared_ptr<const LearnedPolicy>> trained(const Prepared& prepared, int rounds,
                                                          double paths) {
  Selection selection(prepared.context);
  selection.allow(1000 * prepared.budget.path, prepared.budget.path);
  const auto trainer = make_policy_gradient_trainer(prepared.context);
  std::vector<std::shared_ptr<const LearnedPolicy>> policies;
  for (int round = 0; round < rounds; ++round)
    policies.push_back(selection.policy(
        trainer->train(paths * prepared.budget.path, selection).candidates.back()));
  return policies;
}

// Each week is a newsvendor's, who faces the forecast's error alone.
TEST(PolicyGradient, FromTwoSinglePathsItLearnsTwelveLinkedItems) {
  Prepared prepared(*linked_demands(12, 6), 1);
  const double density =
      std::exp(-std::pow(normal_quantile(0.9), 2) / 2) / std::sqrt(2 * std::numbers::pi);
  const double optimum = 5 * 12 * 10 * 15 * density;
  const auto policies = trained(prepared, 4, 10'000);
  const Policy* ends[] = {policies.front().get(), policies.back().get()};
  const Race result = race(ends, SampledPaths({5}, 4096, SampledPaths::Sampling::Sobol),
                           {.first_round = 4096, .paths = 4096}, prepared.workers);
  EXPECT_LT(result.standings[1].values.back(), result.standings[0].values.back());
  EXPECT_NEAR(result.standings[1].values.back(), optimum, 0.01 * optimum);
}

TEST(PolicyGradient, ItsNetworksAreTheSameOnAnyThreadsAndSurviveAFile) {
  const auto program = linked_demands(3, 4);
  const Prepared alone(*program, 4, 1), together(*program, 4, 3);
  const auto policy = trained(alone, 2, 3000).back();
  const std::string bytes = Archive::pack(policy->data());
  EXPECT_TRUE(Archive::pack(trained(together, 2, 3000).back()->data()) == bytes);

  std::string text = policy_file_text({policy});
  const auto loaded = parse_policy_file(text, "p").policy;
  EXPECT_TRUE(Archive::pack(dynamic_cast<const LearnedPolicy&>(*loaded).data()) == bytes);
  const size_t outputs = text.find("\"outputs\":[0]");
  ASSERT_NE(outputs, std::string::npos);
  text.replace(outputs, 13, "\"outputs\":[3]");
  EXPECT_THROW(parse_policy_file(text, "p"), InputError);
}

}  // namespace
}  // namespace hedgerow::core
