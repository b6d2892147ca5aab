#include "formats/stoch_opt_format/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>
#include <utility>

#include "support/archive.hpp"

namespace hedgerow::core::sof {
namespace {

double probability_in(Json json) {
  if (json.number() < 0) json.fail("a probability cannot be negative");
  return json.number();
}

class GraphParser {
 public:
  GraphParser(Json file, std::vector<std::string>& warnings) : file_(file), warnings_(warnings) {}

  Graph parse() && {
    const Json version = file_["version"];
    if (version["major"].integer(0, 1'000'000) > 1) {
      version.fail("this version of StochOptFormat is newer than 1, the last that Hedgerow reads");
    }
    for (const Json& state : file_["root"].members_of("state_variables")) {
      graph_.states.emplace_back(state.key());
      const bool nested = state.kind() == Json::Kind::Object;
      graph_.initial.push_back((nested ? state["initial_value"] : state).number());
    }
    for (const Json& subproblem : file_.members_of("subproblems")) {
      subproblem_index_[subproblem.key()] = add_subproblem(subproblem);
    }
    std::vector<Json> nodes = file_["nodes"].members();
    std::sort(nodes.begin(), nodes.end(),
              [](Json a, Json b) { return natural_less(a.key(), b.key()); });
    for (const Json& node : nodes) node_index_.emplace(node.key(), count_of(node_index_));
    for (const Json& node : nodes) graph_.nodes.push_back(read_node(node));
    graph_.start = read_successors(file_["root"]);
    if (const auto edges = file_.find("edges")) read_edges(*edges);

    limit_to_one(graph_.start, file_["root"]);
    if (graph_.start.empty()) file_["root"].fail("has no successor");
    for (size_t i = 0; i < nodes.size(); ++i) limit_to_one(graph_.nodes[i].successors, nodes[i]);
    read_scenarios();
    return std::move(graph_);
  }

 private:
  int add_subproblem(Json json) {
    Subproblem subproblem = parse_subproblem(json, graph_.states);
    if (subproblem.maximize) {
      if (has_sense_ && *subproblem.maximize != graph_.maximize) {
        json.fail("some subproblems minimise and others maximise");
      }
      has_sense_ = true;
      graph_.maximize = *subproblem.maximize;
    }
    const auto [entry, is_new] = known_.emplace(Archive::pack(subproblem), count_of(known_));
    if (is_new) {
      auto& positions = random_index_.emplace_back();
      for (const int v : subproblem.random)
        positions.emplace(subproblem.variables[v], count_of(positions));
      graph_.subproblems.push_back(std::move(subproblem));
    }
    return entry->second;
  }

  int node_named(std::string_view name, Json place) const {
    const auto found = node_index_.find(name);
    if (found == node_index_.end()) place.fail(fmt::format("there is no node \"{}\"", name));
    return found->second;
  }

  // The values of a subproblem's random variables, from the key "support".
  std::vector<double> read_support(Json holder, int index) const {
    const Subproblem& subproblem = graph_.subproblems[index];
    std::vector<double> values(subproblem.random.size(), kNaN);
    for (const Json& value : holder.members_of("support")) {
      const auto position = random_index_[index].find(value.key());
      if (position == random_index_[index].end())
        value.fail("is not a random variable of the node");
      values[position->second] = value.number();
    }
    for (size_t k = 0; k < values.size(); ++k) {
      if (!std::isnan(values[k])) continue;
      holder.fail(fmt::format("the random variable \"{}\" is given no value",
                              subproblem.variables[subproblem.random[k]]));
    }
    return values;
  }

  void read_realizations(Json json, Node& node) {
    const std::vector<Json> realizations = json.items_of("realizations");
    Table supports(0, count_of(graph_.subproblems[node.subproblem].random));
    if (realizations.empty() && supports.columns > 0) {
      json.fail("has random variables but no realizations");
    }
    std::vector<double> probabilities;
    for (const Json& realization : realizations) {
      probabilities.push_back(probability_in(realization["probability"]));
      const std::vector<double> support = read_support(realization, node.subproblem);
      std::copy(support.begin(), support.end(), supports.add_row());
    }
    if (realizations.empty()) {
      probabilities = {1};
      supports.add_row();
    }
    normalise(probabilities,
              fmt::format("{}: the probabilities of the realizations of node {}", json.where(),
                          node.name),
              warnings_);
    node.supports = Table(0, supports.columns);
    for (const int i : order_by_value(supports)) {
      if (probabilities[i] == 0) continue;
      node.probabilities.push_back(probabilities[i]);
      std::copy_n(supports[i], supports.columns, node.supports.add_row());
    }
  }

  Node read_node(Json json) {
    Node node{.name = std::string(json.key())};
    const Json subproblem = json["subproblem"];
    if (subproblem.kind() == Json::Kind::Object) {  // as in version 0.1
      node.subproblem = add_subproblem(json);
    } else if (const auto found = subproblem_index_.find(subproblem.text());
               found != subproblem_index_.end()) {
      node.subproblem = found->second;
    } else {
      subproblem.fail(fmt::format("there is no subproblem \"{}\"", subproblem.text()));
    }
    read_realizations(json, node);
    node.successors = read_successors(json);
    return node;
  }

  std::vector<Branch> read_successors(Json holder) const {
    std::vector<Branch> branches;
    for (const Json& successor : holder.members_of("successors")) {
      branches.push_back({node_named(successor.key(), successor), probability_in(successor)});
    }
    return branches;
  }

  // Version 0.1 lists the edges apart from the nodes.
  void read_edges(Json edges) {
    const bool has_successors = !graph_.start.empty();
    if (has_successors) return;
    const std::string_view root = file_["root"]["name"].text();
    for (const Json& edge : edges.items()) {
      const std::string_view from = edge["from"].text();
      auto& branches =
          from == root ? graph_.start : graph_.nodes[node_named(from, edge)].successors;
      branches.push_back(
          {node_named(edge["to"].text(), edge), probability_in(edge["probability"])});
    }
  }

  void limit_to_one(std::vector<Branch>& branches, Json holder) {
    std::erase_if(branches, [](const Branch& branch) { return branch.probability == 0; });
    std::vector<double> probabilities;
    double sum = 0;
    for (const Branch& branch : branches) sum += probabilities.emplace_back(branch.probability);
    if (sum <= 1) return;
    normalise(
        probabilities,
        fmt::format("{}: the probabilities of the successors of {}", holder.where(), holder.key()),
        warnings_);
    for (size_t i = 0; i < branches.size(); ++i) branches[i].probability = probabilities[i];
  }

  Visit read_visit(Json json) const {
    const int index = node_named(json["node"].text(), json);
    const Node& node = graph_.nodes[index];
    if (json.members_of("support").empty() && node.supports.rows == 1) {
      return {index, node.supports.data};
    }
    return {index, read_support(json, node.subproblem)};
  }

  void read_scenarios() {
    for (const char* key : {"validation_scenarios", "test_scenarios"}) {
      for (const Json& scenario : file_.items_of(key)) {
        const bool nested = scenario.kind() == Json::Kind::Object;
        auto& visits = graph_.scenarios.emplace_back();
        for (const Json& visit : (nested ? scenario["scenario"] : scenario).items()) {
          visits.push_back(read_visit(visit));
        }
      }
    }
  }

  Json file_;
  std::vector<std::string>& warnings_;
  Graph graph_;
  bool has_sense_ = false;
  std::unordered_map<std::string, int> known_;  // subproblems by their content
  std::map<std::string_view, int> subproblem_index_, node_index_;
  std::vector<std::map<std::string, int, std::less<>>> random_index_;  // [subproblem]
};

}  // namespace

Graph parse_graph(Json file, std::vector<std::string>& warnings) {
  return GraphParser(file, warnings).parse();
}

}  // namespace hedgerow::core::sof
