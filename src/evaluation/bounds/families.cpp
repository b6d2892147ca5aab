#include "evaluation/bounds/families.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "evaluation/bounds/comb_plan.hpp"
#include "evaluation/bounds/penalty_fit.hpp"
#include "evaluation/bounds/sampled_cuts.hpp"
#include "evaluation/bounds/sampled_tree.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMostReplications = 8 * kReplications;

// One of the programs whose optimum is no more than the model's.
struct Variant {
  const Program* program;
  const Sizing* sizing;
  std::string note;
};

Variant relaxed_variant(const BoundProblem& problem) {
  return {&problem.relaxed, &problem.relaxed_sizing,
          problem.program.has_integers() ? ", integers relaxed" : ""};
}

std::vector<Variant> variants_of(const BoundProblem& problem) {
  std::vector<Variant> variants = {relaxed_variant(problem)};
  if (problem.program.has_integers() && problem.sizing != nullptr)
    variants.push_back({&problem.program, problem.sizing, ""});
  return variants;
}

// None unless it branches at half of the random stages.
Method tree_method(const Variant& variant, double seconds) {
  const Program& program = *variant.program;
  const std::vector<int> branching = variant.sizing->branching_within(seconds);
  const std::vector<double> nodes = level_sizes(program, branching);
  const auto branched = std::ranges::count_if(branching, [](int b) { return b > 1; });
  if (2 * branched < count_of(random_stages(program))) return {};
  return {fmt::format("stratified sampled trees of up to {:.0f} scenarios{}", nodes.back(),
                      variant.note),
          [&program, branching](Stream stream) {
            return tree_replication(program, sampled_tree(program, branching, stream));
          },
          kMostReplications, variant.sizing->tree_seconds(nodes)};
}

Offer offer_trees(const BoundProblem& problem) {
  Offer offer;
  for (const Variant& variant : variants_of(problem))
    offer.methods.emplace_back([variant](double seconds) { return tree_method(variant, seconds); });
  return offer;
}

Offer offer_paths(const BoundProblem& problem, const BoundSettings& settings) {
  const auto fit = std::make_shared<const PenaltyFit>(fit_penalties(
      problem.relaxed, problem.policy, problem.relaxed_sizing, settings, problem.workers));
  Offer offer{.seconds = fit->seconds};
  const auto add = [&](const Variant& variant, const char* name, const Penalty* penalty) {
    offer.methods.emplace_back(
        [&policy = problem.policy, fit, variant, name, penalty](double seconds) {
          const double per_path = penalty != nullptr ? fit->path_seconds : 0;
          const FanShape shape = variant.sizing->fans_within(seconds, per_path);
          return Method{name + variant.note,
                        [&policy, fit, program = variant.program, penalty, shape](Stream stream) {
                          return perfect_information_replication(*program, policy, penalty, shape,
                                                                 stream, false);
                        },
                        kReplications, variant.sizing->fan_seconds(shape, per_path)};
        });
  };
  for (const Variant& variant : variants_of(problem)) {
    for (const Penalty& penalty : fit->penalties)
      add(variant, "information relaxation with fitted penalties", &penalty);
    add(variant, "perfect information", nullptr);
  }
  return offer;
}

Offer offer_combs(const BoundProblem& problem, const LearnedPolicy& policy,
                  const BoundSettings& settings, double longest) {
  const auto plan = std::make_shared<CombPlan>(problem.relaxed, problem.relaxed_sizing, policy);
  if (plan->least_seconds() > longest) return {};
  Offer offer{.seconds = plan->fit(settings, problem.workers)};
  if (!plan->is_fitted()) return offer;
  offer.methods.emplace_back([plan, note = relaxed_variant(problem).note](double seconds) {
    const CombShape shape = plan->shape_within(seconds);
    return Method{
        fmt::format("information relaxation over {} outcomes a stage{}", shape.teeth, note),
        [plan, shape](Stream stream) { return plan->draw(shape, stream); }, kMostReplications,
        plan->seconds(shape)};
  });
  return offer;
}

Offer offer_cuts(const BoundProblem& problem, const LearnedPolicy& policy) {
  const auto cuts = std::make_shared<const SampledCuts>(problem.relaxed, policy);
  const auto method = [cuts, note = relaxed_variant(problem).note](double wanted) {
    const double seconds = std::max(wanted, cuts->least_seconds());
    return Method{fmt::format("cuts on samples of {} outcomes a stage{}",
                              cuts->outcomes_within(seconds), note),
                  [cuts, seconds](Stream stream) { return cuts->draw(seconds, stream); },
                  kReplications, seconds};
  };
  return {{method}};
}

}  // namespace

std::vector<BoundFamily> bound_families(const BoundProblem& problem) {
  std::vector<BoundFamily> families = {
      [problem](const BoundSettings& /*settings*/, double /*longest*/) {
        return offer_trees(problem);
      }};
  const bool is_multistage = random_stages(problem.program).size() > 1;
  const auto* learned = dynamic_cast<const LearnedPolicy*>(&problem.policy);
  if (is_multistage && learned != nullptr && SampledCuts::suits(problem.program)) {
    families.emplace_back(
        [problem, learned](const BoundSettings& /*settings*/, double /*longest*/) {
          return offer_cuts(problem, *learned);
        });
  }
  if (is_multistage && learned != nullptr && suits_combs(*learned)) {
    families.emplace_back([problem, learned](const BoundSettings& settings, double longest) {
      return offer_combs(problem, *learned, settings, longest);
    });
  }
  families.emplace_back([problem](const BoundSettings& settings, double /*longest*/) {
    return offer_paths(problem, settings);
  });
  return families;
}

}  // namespace hedgerow::core
