// A policy's exact value on a finite model: a sum over all its scenarios.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "evaluation/simulation.hpp"
#include "trees/tree.hpp"

namespace hedgerow::core {

// A tree's scenarios, by the uniforms that led to them.
class Scenarios final : public Paths {
 public:
  Scenarios(const Program& program, const Tree& tree);

  std::int64_t size() const override { return count_of(probabilities_); }
  void fill(const Program& program, int stage, std::int64_t first, int count,
            Process& process) const override;
  const std::vector<double>& probabilities() const { return probabilities_; }
  // The program's risk measure of the scenarios' total costs.
  double measure(const Program& program, std::span<const double> costs) const;

 private:
  std::vector<Table> uniforms_;          // [stage][node][draw]
  std::vector<std::vector<int>> nodes_;  // [stage][scenario]
  std::vector<double> probabilities_;
  // Under a nested measure: the tree as a user sees it, and each scenario's leaf in it.
  Tree observed_;
  std::vector<int> leaves_;
};

// Null unless the model is finite, with at most so many scenarios.
std::shared_ptr<const Scenarios> scenarios_within(const Program& program, double most);

// Its `sample` repeats the scenarios in proportion to their probabilities. Infeasible scenarios
// are counted, and the estimate is then that of the others.
Simulation sum_over_scenarios(const Policy& policy, const Scenarios& scenarios, Workers& workers);

}  // namespace hedgerow::core
