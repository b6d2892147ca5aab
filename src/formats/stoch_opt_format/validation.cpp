#include "formats/stoch_opt_format/validation.hpp"

#include <fmt/format.h>

#include "evaluation/simulation.hpp"
#include "formats/stoch_opt_format/graph.hpp"
#include "hedgerow/error.hpp"

namespace hedgerow::core {
namespace {

// [stage][column of the layout]: the same column in the policy's program.
std::vector<std::vector<int>> match_columns(const Validation& validation, const Program& program) {
  const auto mismatch = [&](const std::string& cause) {
    return InputError(
        fmt::format("{}: the policy is of another model: {}", validation.paths.source, cause));
  };
  if (program.horizon() != count_of(validation.layouts)) {
    throw mismatch(
        fmt::format("it has {} stages, not {}", program.horizon(), validation.layouts.size()));
  }
  std::vector<std::vector<int>> matched(program.horizon());
  for (int t = 0; t < program.horizon(); ++t) {
    std::map<std::string_view, int> index;
    const auto& columns = program.stages[t].columns;
    for (int c = 0; c < count_of(columns); ++c) index.emplace(columns[c].name, c);
    for (const std::string& name : validation.layouts[t].columns) {
      const auto found = index.find(name);
      if (found == index.end())
        throw mismatch(fmt::format("it has no {} at stage {}", name, t + 1));
      matched[t].push_back(found->second);
    }
  }
  return matched;
}

// One node of the result. `x` is by the layout's columns; `state` moves on to the outgoing state.
std::string node_result(const sof::Graph& graph, const sof::Layout& layout, const sof::Visit& visit,
                        const std::vector<double>& x, std::vector<double>& state) {
  const int index = graph.nodes[visit.node].subproblem;
  const sof::Subproblem& subproblem = graph.subproblems[index];
  std::vector<double> primal;
  for (const int column : layout.of_variable.at(index))
    primal.push_back(column < 0 ? 0 : x[column]);
  for (size_t k = 0; k < visit.support.size(); ++k) primal[subproblem.random[k]] = visit.support[k];
  for (size_t s = 0; s < state.size(); ++s) {
    primal[subproblem.incoming[s]] = state[s];
    state[s] = x[s];
  }
  double objective = 0;
  for (const auto& [coefficient, first, second, is_curved] : subproblem.objective) {
    objective += coefficient * (first < 0 ? 1 : primal[first]) * (second < 0 ? 1 : primal[second]);
  }
  std::string text = fmt::format(R"({{"objective": {}, "primal": {{)", json_number(objective));
  for (size_t i = 0; i < primal.size(); ++i) {
    text += fmt::format("{}{}: {}", i == 0 ? "" : ", ", json_string(subproblem.variables[i]),
                        json_number(primal[i] + 0.0));
  }
  return text + "}}";
}

}  // namespace

std::string validation_result(const Validation& validation, const Policy& policy) {
  const sof::Graph& graph = *validation.graph;
  const auto columns = match_columns(validation, policy.program());
  std::vector<std::string> scenarios(graph.scenarios.size());
  std::vector<std::vector<double>> states(graph.scenarios.size(), graph.initial);
  trace(policy, validation.paths, [&](const Step& step) {
    const int t = step.now.absolute_stage, position = step.now.stage;
    for (int lane = 0; lane < step.now.count; ++lane) {
      const auto path = step.first_path + lane;
      if (t >= count_of(graph.scenarios[path])) continue;
      const sof::Visit& visit = graph.scenarios[path][t];
      if (!step.decisions.feasible[lane]) {
        throw SolveError(
            fmt::format("{}: no feasible decision at node {} of validation scenario {}",
                        validation.paths.source, graph.nodes[visit.node].name, path + 1));
      }
      std::vector<double> x;
      for (const int column : columns[position]) x.push_back(step.decisions.x[column][lane]);
      scenarios[path] += t == 0 ? "\n      " : ",\n      ";
      scenarios[path] += node_result(graph, validation.layouts[position], visit, x, states[path]);
    }
  });

  std::string text = fmt::format(
      "{{\n  \"problem_sha256_checksum\": \"{}\",\n  \"description\": {},\n  \"scenarios\": [",
      validation.checksum, json_string("Hedgerow " HEDGEROW_VERSION ": " + policy.description()));
  for (size_t i = 0; i < scenarios.size(); ++i) {
    text += fmt::format("{}\n    [{}\n    ]", i == 0 ? "" : ",", scenarios[i]);
  }
  return text + "\n  ]\n}\n";
}

}  // namespace hedgerow::core
