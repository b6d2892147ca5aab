#include "training/term_arguments.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace hedgerow::core {
namespace {

// An argument that the trees keep at zero is still taken to reach this share of its rows' terms.
constexpr double kShareOfRows = 1e-3;
// And this share of the size that the same term has at the other stages.
constexpr double kShareOfOthers = 0.1;

// [column]: the least size at which it would equal the largest term of one of its rows.
std::vector<double> sizes_in_rows(const Stage& stage, const Level& level, const Table& decisions) {
  std::vector<double> sizes(stage.columns.size(), kInfinity);
  const int every = 1 + level.size() / 16;
  for (const Row& row : stage.rows) {
    const auto is_decided = [&](const Term& term) { return term.index < decisions.columns; };
    if (row.feasibility_cut || !std::ranges::all_of(row.terms, is_decided)) continue;
    double largest = 0;
    for (int node = 0; node < level.size(); node += every) {
      for (const auto& [j, coefficient] : row.terms)
        largest =
            std::max(largest, std::abs(coefficient.at(level.values[node]) * decisions[node][j]));
    }
    for (const auto& [j, coefficient] : row.terms) {
      const double size = largest / std::abs(coefficient.at(level.values[0]));
      if (size > 0) sizes[j] = std::min(sizes[j], size);
    }
  }
  return sizes;
}

}  // namespace

std::vector<std::vector<double>> typical_arguments(const Program& program,
                                                   const std::vector<SolvedTree>& trees) {
  std::vector<std::vector<double>> typical(program.horizon());
  std::map<std::string, RunningStatistics> logarithms;  // of the sizes, by the term's name
  for (int t = 0; t < program.horizon() && !trees.empty(); ++t) {
    const Stage& stage = program.stages[t];
    if (stage.convex.empty()) continue;
    const std::vector<double> in_rows =
        sizes_in_rows(stage, trees[0].tree.levels[t], trees[0].solution.decisions[t]);
    for (const auto& [curve, argument, value] : stage.convex) {
      RunningStatistics seen;
      for (const SolvedTree& solved : trees) {
        const Table& decisions = solved.solution.decisions[t];
        for (int node = 0; node < decisions.rows; ++node) seen.add(decisions[node][argument]);
      }
      double size = curve == Curve::Square ? std::hypot(seen.mean, seen.deviation()) : seen.mean;
      if (curve != Curve::Exp && std::isfinite(in_rows[argument]))
        size = std::max(size, kShareOfRows * in_rows[argument]);
      if (curve != Curve::Exp && size > 0)
        logarithms[stage.columns[value].name].add(std::log(size));
      typical[t].push_back(size);
    }
  }
  for (int t = 0; t < program.horizon(); ++t) {
    const Stage& stage = program.stages[t];
    for (int k = 0; k < count_of(typical[t]); ++k) {
      const auto others = logarithms.find(stage.columns[stage.convex[k].value].name);
      if (others == logarithms.end() || stage.convex[k].curve == Curve::Exp) continue;
      typical[t][k] = std::max(typical[t][k], kShareOfOthers * std::exp(others->second.mean));
    }
  }
  return typical;
}

}  // namespace hedgerow::core
