#include "training/policy_gradient/structure.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <queue>

namespace hedgerow::core {
namespace {

// The walk goes on with this chance at each vertex, so that a long chain ties less than a short
// one.
constexpr double kGoOn = 0.9;

// Where one stage's vertices start.
struct StageVertices {
  int columns = 0, nodes = 0;
  std::vector<int> incoming;
};

class ModelGraph {
 public:
  int add_vertices(int count) {
    neighbours_.resize(neighbours_.size() + count);
    return count_of(neighbours_) - count;
  }

  void link(int a, int b) {
    neighbours_[a].push_back(b);
    neighbours_[b].push_back(a);
  }

  StageVertices add_stage(const Stage& stage, std::vector<int> incoming) {
    const StageVertices at{add_vertices(count_of(stage.columns)),
                           add_vertices(count_of(stage.tape.code)), std::move(incoming)};
    const auto link_value = [&](int vertex, Value value) {
      if (!value.is_constant()) link(vertex, at.nodes + value.node);
    };
    for (int j = 0; j < count_of(stage.columns); ++j) {
      const Column& column = stage.columns[j];
      for (const Value value : {column.lower, column.upper, column.cost})
        link_value(at.columns + j, value);
    }
    for (const Term& term : stage.state_costs)
      link_value(at.incoming[term.index], term.coefficient);
    for (const Row& row : stage.rows) {
      const int vertex = add_vertices(1);
      link_value(vertex, row.lower);
      if (row.upper != row.lower) link_value(vertex, row.upper);
      for (const Term& term : row.terms) {
        link(vertex, at.columns + term.index);
        link_value(at.columns + term.index, term.coefficient);
      }
      for (const Term& term : row.state_terms) {
        link(vertex, at.incoming[term.index]);
        link_value(at.incoming[term.index], term.coefficient);
      }
    }
    add_formulas(stage.tape, at.nodes);
    return at;
  }

  // Of the likeliest walk to each vertex, by Dijkstra's method.
  std::vector<double> chances_from(int start) const {
    std::vector<double> chances(neighbours_.size());
    std::priority_queue<std::pair<double, int>> open;
    open.emplace(chances[start] = 1, start);
    while (!open.empty()) {
      const auto [chance, vertex] = open.top();
      open.pop();
      if (chance < chances[vertex]) continue;
      const double onward = kGoOn * chance / std::max(1, count_of(neighbours_[vertex]) - 1);
      for (const int next : neighbours_[vertex]) {
        if (onward > chances[next]) open.emplace(chances[next] = onward, next);
      }
    }
    return chances;
  }

 private:
  void add_formulas(const Tape& tape, int first) {
    for (int node = 0; node < count_of(tape.code); ++node) {
      const Instruction& code = tape.code[node];
      std::vector<int> operands = {code.a, code.b, code.c};
      operands.resize(arity(code.op));
      if (code.op == Op::Draw) {
        operands.push_back(tape.draws[code.index].row.node);
        for (const Value& weight : tape.draws[code.index].weights) operands.push_back(weight.node);
      }
      for (const int operand : operands) {
        if (operand >= 0 && tape.code[operand].op != Op::Constant)
          link(first + node, first + operand);
      }
    }
  }

  std::vector<std::vector<int>> neighbours_;
};

const std::string& state_name(const Stage& stage, int state) {
  return stage.columns[stage.states[state]].name;
}

// The graph of a stage and the next, and the vertices of the first.
std::pair<ModelGraph, StageVertices> graph_around(const Program& program, int t) {
  const Stage& stage = program.stages[t];
  ModelGraph graph;
  std::vector<int> incoming(program.incoming(t)), outgoing;
  for (int& vertex : incoming) vertex = graph.add_vertices(1);
  StageVertices now = graph.add_stage(stage, incoming);
  std::map<std::string, int> by_name;
  for (int k = 0; k < count_of(stage.states); ++k)
    outgoing.push_back(by_name[state_name(stage, k)] = now.columns + stage.states[k]);
  // A variable is tied to its own past, if only through the stages in between, as an order is.
  for (int i = 0; t > 0 && i < count_of(incoming); ++i) {
    const auto same = by_name.find(state_name(program.stages[t - 1], i));
    if (same != by_name.end()) graph.link(incoming[i], same->second);
  }
  if (t + 1 < program.horizon()) {
    const Stage& next = program.stages[t + 1];
    const StageVertices then = graph.add_stage(next, outgoing);
    for (int node = 0; node < count_of(next.tape.code); ++node) {
      const Instruction& code = next.tape.code[node];
      if (code.op == Op::Carried && !stage.carry[code.index].is_constant())
        graph.link(then.nodes + node, now.nodes + stage.carry[code.index].node);
    }
  }
  return {std::move(graph), std::move(now)};
}

void scale_to_one(double* first, double* last) {
  const double largest = first == last ? 0 : *std::max_element(first, last);
  for (; largest > 0 && first != last; ++first) *first /= largest;
}

}  // namespace

Table structural_relevance(const Program& program, int stage, const FeatureMap& features) {
  const auto [graph, vertices] = graph_around(program, stage);
  const std::vector<int>& states = program.stages[stage].states;
  const int random = features.projection.rows;
  Table relevance(count_of(states), features.size());
  for (int k = 0; k < relevance.rows; ++k) {
    const std::vector<double> chances = graph.chances_from(vertices.columns + states[k]);
    double* row = relevance[k];
    for (int i = 0; i < count_of(features.inputs); ++i) {
      const RandomInput& input = features.inputs[i];
      const double chance = input.stage == stage ? chances[vertices.nodes + input.node] : 0;
      for (int f = 0; chance > 0 && f < random; ++f) {
        if (features.projection[f][i] != 0) row[f] = std::max(row[f], chance);
      }
    }
    for (int i = 0; i < count_of(features.states); ++i)
      row[random + i] = chances[vertices.incoming[features.states[i].state]];
    scale_to_one(row, row + random);
    scale_to_one(row + random, row + relevance.columns);
  }
  return relevance;
}

std::vector<std::string> feature_labels(const Program& program, int stage,
                                        const FeatureMap& features) {
  std::vector<std::string> labels(features.projection.rows);
  for (int i = 0; i < count_of(features.inputs); ++i) {
    const Stage& of_input = program.stages[features.inputs[i].stage];
    const Instruction& code = of_input.tape.code[features.inputs[i].node];
    const std::string name = code.op == Op::Quantity
                                 ? of_input.quantities[code.index].name
                                 : fmt::format("#{}[{}]", static_cast<int>(code.op), code.index);
    for (int f = 0; f < count_of(labels); ++f) {
      if (features.projection[f][i] != 0) labels[f] += name;
    }
  }
  for (const StateInput& input : features.states)
    labels.push_back(stage > 0 ? state_name(program.stages[stage - 1], input.state) : "");
  return labels;
}

std::string stage_shape(const Program& program, int stage, const FeatureMap& features) {
  std::string shape;
  for (const std::string& label : feature_labels(program, stage, features)) shape += label + ' ';
  for (int k = 0; k < count_of(program.stages[stage].states); ++k)
    shape += '>' + state_name(program.stages[stage], k);
  return shape;
}

std::string stage_numbers(const Stage& stage) {
  std::string numbers = "=";
  // In single precision, since a periodic formula does not repeat to the last bit.
  const auto add = [&](double number) {
    const float rounded = std::abs(number) < 1e-12 ? 0 : static_cast<float>(number);
    numbers.append(reinterpret_cast<const char*>(&rounded), sizeof rounded);
  };
  double largest_cost = 1e-300;
  for (const Column& column : stage.columns)
    largest_cost = std::max(largest_cost, std::abs(column.cost.constant));
  for (const Column& column : stage.columns) {
    add(column.lower.constant);
    add(column.upper.constant);
    add(column.cost.constant / largest_cost);
  }
  for (const Row& row : stage.rows) {
    add(row.lower.constant);
    add(row.upper.constant);
  }
  for (const Instruction& code : stage.tape.code) {
    if (code.op == Op::Constant) add(code.constant);
  }
  return numbers;
}

std::vector<std::vector<int>> group_stages(const std::vector<std::string>& keys) {
  std::vector<std::vector<int>> groups;
  std::map<std::string_view, int> places;
  for (int t = 0; t < count_of(keys); ++t) {
    if (keys[t].empty()) continue;
    const auto [place, is_new] = places.try_emplace(keys[t], count_of(groups));
    if (is_new) groups.emplace_back();
    groups[place->second].push_back(t);
  }
  return groups;
}

}  // namespace hedgerow::core
