#include "evaluation/bounds/sizing.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/cost_model.hpp"
#include "solvers/extensive_form/tree_solver.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

constexpr double kSharedProgram = 1e4;         // a size that spreads a solve's fixed costs
constexpr double kIntegerProbeSeconds = 0.03;  // the least that branch and bound takes on one
constexpr int kWidestFan = 1024;
constexpr int kMostFailures = 64;  // to widen a stage; no tree branches at so many
constexpr Stream kProbeStream{.seed = 0, .purpose = Purpose::BoundPilot};

// Widens the narrowest stage, the earliest first, for as long as the tree fits.
template <class Fits>
std::vector<int> widest_branching(const Program& program, std::vector<int> open, const Fits& fits) {
  std::vector<int> branching(program.horizon(), 1);
  // Each try goes through the whole program, and on a long horizon nearly all would fail.
  for (double leaves = 1, failures = 0; !open.empty() && failures < kMostFailures;) {
    const int t = *std::ranges::min_element(open, {}, [&](int stage) { return branching[stage]; });
    std::vector<int> wider = branching;
    wider[t] += 1 + wider[t] / 16;
    const std::vector<double> nodes = level_sizes(program, wider);
    if (nodes.back() > leaves && fits(nodes)) {
      branching = std::move(wider);
      leaves = nodes.back();
    } else {
      std::erase(open, t);
      ++failures;
    }
  }
  return branching;
}

// A small tree that branches at the first so many random stages.
Tree probe(const Program& program, int stages, double seconds) {
  std::vector<int> open = random_stages(program);
  open.resize(std::min(stages, count_of(open)));
  const double limit = program.has_integers() ? 500 : 5000;
  const auto fits = [&](const std::vector<double>& nodes) {
    return nodes.back() <= 2 || (program_size(program, 0, nodes) <= limit &&
                                 tree_seconds(program, nodes, 1 << 30) <= seconds);
  };
  return stratified_tree(program, widest_branching(program, open, fits), kProbeStream);
}

}  // namespace

std::vector<int> random_stages(const Program& program) {
  std::vector<int> stages;
  for (int t = 0; t < program.horizon(); ++t) {
    if (!program.stages[t].tape.draws.empty()) stages.push_back(t);
  }
  return stages;
}

int most_paths(const Program& program) {
  double numbers = 0;
  for (const Stage& stage : program.stages) {
    numbers += 100 + count_of(stage.tape.code) + std::pow(count_of(stage.states), 2);
  }
  return static_cast<int>(1e7 / numbers) + 1;
}

Sizing::Sizing(const Program& program, double seconds)
    : program_(&program),
      tree_time_(program, probe(program, program.horizon(), seconds / 2)),
      fan_time_(program, probe(program, 1, seconds / 2)) {}

double Sizing::foreseen_seconds(const Program& program) {
  return 2 * std::max(core::tree_seconds(program, fan_sizes(program, 2), 1 << 30),
                      program.has_integers() ? kIntegerProbeSeconds : 0);
}

double Sizing::fan_seconds(FanShape shape, double per_path) const {
  return shape.fans * (fan_time_(fan_sizes(*program_, shape.width)) + shape.width * per_path);
}

std::vector<int> Sizing::branching_within(double seconds) const {
  return widest_branching(
      *program_, random_stages(*program_), [&](const std::vector<double>& nodes) {
        return tree_time_(nodes) <= seconds && program_size(*program_, 0, nodes) <= kLargestProgram;
      });
}

// Under the expectation, paths share a program only to spread its fixed costs. A risk measure needs
// many in each, or its sampled value is far too low.
FanShape Sizing::fans_within(double seconds, double per_path) const {
  const Program& program = *program_;

  const auto cost = [&](int width) { return fan_seconds({1, width}, per_path); };
  double largest = kLargestProgram;
  if (program.risk.kind == Risk::Kind::Expectation)
    largest = program.has_integers() ? 0 : kSharedProgram;
  FanShape shape;
  for (int wider = 2; wider <= kWidestFan; wider += 1 + wider / 16) {
    if (cost(wider) > seconds || program_size(program, 0, fan_sizes(program, wider)) > largest)
      break;
    shape.width = wider;
  }
  const double most = std::max(1, most_paths(program) / shape.width);
  shape.fans = static_cast<int>(std::clamp(seconds / cost(shape.width), 1.0, most));
  return shape;
}

}  // namespace hedgerow::core
