#include "formats/msp_format/msp_format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <unordered_map>
#include <utility>

#include "formats/common/json.hpp"
#include "formats/common/lattice.hpp"
#include "formats/common/limits.hpp"
#include "formats/common/text.hpp"

namespace hedgerow::core {
namespace {

int stage_of(Json entry) { return entry["stage"].integer(0, limits::kStages - 1); }

std::optional<double> infinity_named(std::string_view text) {
  const std::string name = lower_case(trim(text));
  if (name == "inf" || name == "+inf" || name == "infinity") return kInfinity;
  if (name == "-inf" || name == "-infinity") return -kInfinity;
  return std::nullopt;
}

// A constraint belongs to the latest stage of its variables.
int stage_of_constraint(Json constraint) {
  int stage = 0;
  for (const Json& term : constraint["lhs"].items()) stage = std::max(stage, stage_of(term));
  return stage;
}

class Reader {
 public:
  Reader(Json problem, Json lattice, int stages, const std::string& source)
      : problem_(problem),
        lattice_(lattice),
        stages_(stages),
        assembler_(count_of(stages_), problem["maximize"].boolean(), source) {}

  LoadedModel read() && {
    find_random_names();
    add_process();
    for (const Json& variable : problem_["variables"].items()) add_variable(variable);
    int number = 0;
    for (const Json& constraint : problem_["constraints"].items()) {
      add_constraint(constraint, ++number);
    }
    LoadedModel model;
    model.program = std::make_shared<Program>(std::move(assembler_).finish());
    model.warnings = std::move(warnings_);
    model.format = ModelFormat::MspFormat;
    return model;
  }

 private:
  struct StageData {
    std::vector<Json> nodes;                   // in the natural order of their names
    std::map<std::string_view, int> index_of;  // of the random names that the problem uses
    std::vector<std::string_view> names;       // the same, in the order of their first use
    std::vector<Value> values;                 // by that index
    std::map<std::string_view, ColumnId> columns;
  };

  void note_names(Json formula, int stage) {
    if (formula.kind() == Json::Kind::Array) {
      for (const Json& item : formula.items()) note_names(item, stage);
    } else if (formula.kind() == Json::Kind::Object) {
      for (const Json& member : formula.members()) note_names(member, stage);
    } else if (formula.kind() == Json::Kind::Text && !infinity_named(formula.text())) {
      StageData& data = stages_[stage];
      if (data.index_of.emplace(formula.text(), count_of(data.names)).second) {
        data.names.push_back(formula.text());
      }
    }
  }

  void find_random_names() {
    for (const Json& variable : problem_["variables"].items()) {
      for (const char* key : {"obj", "lb", "ub"}) note_names(variable[key], stage_of(variable));
    }
    for (const Json& constraint : problem_["constraints"].items()) {
      const int stage = stage_of_constraint(constraint);
      if (stage >= count_of(stages_))
        constraint.fail(fmt::format("no variable has stage {}", stage));
      note_names(constraint["rhs"], stage);
      for (const Json& term : constraint["lhs"].items()) note_names(term["coefficient"], stage);
    }
  }

  void sort_nodes() {
    for (const Json& node : lattice_.members()) {
      // A lattice may go on for longer than the problem.
      if (stage_of(node) < count_of(stages_)) stages_[stage_of(node)].nodes.push_back(node);
    }
    for (int t = 0; t < count_of(stages_); ++t) {
      auto& nodes = stages_[t].nodes;
      if (nodes.empty())
        lattice_.fail(fmt::format("no node has stage {}, which the problem has", t));
      std::sort(nodes.begin(), nodes.end(),
                [](Json a, Json b) { return natural_less(a.key(), b.key()); });
      for (int i = 0; i < count_of(nodes); ++i) place_of_[nodes[i].key()] = {t, i};
    }
  }

  Table read_values(const StageData& data) {
    assembler_.reserve_table(std::int64_t{count_of(data.nodes)} * count_of(data.names));
    Table values(0, count_of(data.names));
    for (const Json& node : data.nodes) {
      double* row = values.add_row();
      std::fill_n(row, values.columns, kNaN);
      for (const Json& value : node["state"].members()) {
        const auto used = data.index_of.find(value.key());
        if (used != data.index_of.end()) row[used->second] = value.number();
      }
      for (int k = 0; k < values.columns; ++k) {
        if (!std::isnan(row[k])) continue;
        node["state"].fail(
            fmt::format("has no value for \"{}\", which the problem uses at stage {}",
                        data.names[k], stage_of(node)));
      }
    }
    return values;
  }

  std::vector<Branch> read_successors(Json node, int stage) {
    std::vector<Branch> branches;
    std::vector<double> probabilities;
    for (const Json& successor : node["successors"].members()) {
      const auto place = place_of_.find(successor.key());
      if (place == place_of_.end() || place->second.first != stage + 1) {
        successor.fail(fmt::format("is not a node of stage {}", stage + 1));
      }
      if (successor.number() < 0) successor.fail("a probability cannot be negative");
      branches.push_back({place->second.second, 0});
      probabilities.push_back(successor.number());
    }
    normalise(probabilities,
              fmt::format("{}: the probabilities that follow node {}", node.where(), node.key()),
              warnings_);
    for (size_t i = 0; i < branches.size(); ++i) branches[i].probability = probabilities[i];
    return branches;
  }

  // The format gives no probabilities for the first stage's nodes: they are equally likely.
  Lattice read_lattice() {
    Lattice lattice;
    const int first_nodes = count_of(stages_[0].nodes);
    for (int i = 0; i < first_nodes; ++i) lattice.start.push_back({i, 1.0 / first_nodes});
    std::vector<char> reached(first_nodes, 1);
    for (int t = 0; t < count_of(stages_); ++t) {
      Layer& layer = lattice.layers.emplace_back();
      layer.values = read_values(stages_[t]);
      if (t + 1 == count_of(stages_)) break;
      std::vector<char> next(stages_[t + 1].nodes.size());
      layer.successors.resize(layer.values.rows);
      for (int i = 0; i < layer.values.rows; ++i) {
        if (reached[i] != 0) layer.successors[i] = read_successors(stages_[t].nodes[i], t);
        for (const Branch& branch : layer.successors[i]) {
          if (branch.probability > 0) next[branch.node] = 1;
        }
      }
      reached = std::move(next);
    }
    return lattice;
  }

  void add_process() {
    sort_nodes();
    const Lattice lattice = read_lattice();
    const Walk walk = add_walk(assembler_, lattice);
    for (int t = 0; t < count_of(stages_); ++t) {
      for (int k = 0; k < count_of(stages_[t].names); ++k) {
        stages_[t].values.push_back(add_tabulated(assembler_, t, std::string(stages_[t].names[k]),
                                                  lattice.layers[t].values, k, walk.node[t]));
      }
    }
  }

  // A list is worked from left to right: {"ADD": a} and a plain item add, {"MUL": a} multiplies.
  Value evaluate(Json formula, int stage) {
    if (formula.kind() == Json::Kind::Number) return formula.number();
    if (formula.kind() == Json::Kind::Text) {
      if (const auto infinity = infinity_named(formula.text())) return *infinity;
      return stages_[stage].values[stages_[stage].index_of.at(formula.text())];
    }
    if (formula.kind() != Json::Kind::Array) formula.fail("must be a number, a name or a list");
    TapeWriter& tape = assembler_.tape(stage);
    std::optional<Value> result;
    for (const Json& item : formula.items()) {
      if (item.kind() != Json::Kind::Object) {
        result = tape.add(result.value_or(0.0), evaluate(item, stage));
        continue;
      }
      for (const Json& step : item.members()) {
        if (step.key() != "ADD" && step.key() != "MUL") step.fail("is neither ADD nor MUL");
        const Value operand = evaluate(step, stage);
        result = step.key() == "ADD" ? tape.add(result.value_or(0.0), operand)
                                     : tape.multiply(result.value_or(1.0), operand);
      }
    }
    if (!result) formula.fail("the formula is empty");
    return *result;
  }

  void add_variable(Json variable) {
    const int stage = stage_of(variable);
    const std::string_view name = variable["name"].text();
    const std::string type = lower_case(variable["type"].text());
    if (type != "continuous" && type != "integer" && type != "binary") {
      variable["type"].fail("must be CONTINUOUS, INTEGER or BINARY");
    }
    assembler_.at(variable.where());
    const ColumnId column =
        assembler_.add_column(stage, std::string(name), evaluate(variable["lb"], stage),
                              evaluate(variable["ub"], stage), type != "continuous");
    if (!stages_[stage].columns.emplace(name, column).second) {
      variable.fail(fmt::format("stage {} already has a variable \"{}\"", stage, name));
    }
    if (type == "binary") assembler_.add_row(stage, std::string(name), {{column, 1.0}}, 0.0, 1.0);
    assembler_.add_objective(stage, {{column, evaluate(variable["obj"], stage)}});
  }

  void add_constraint(Json constraint, int number) {
    const int stage = stage_of_constraint(constraint);
    std::vector<LinearTerm> terms;
    for (const Json& term : constraint["lhs"].items()) {
      const auto& columns = stages_[stage_of(term)].columns;
      const auto column = columns.find(term["name"].text());
      if (column == columns.end()) {
        term.fail(
            fmt::format("stage {} has no variable \"{}\"", stage_of(term), term["name"].text()));
      }
      terms.push_back({column->second, evaluate(term["coefficient"], stage)});
    }
    const std::string type = lower_case(constraint["type"].text());
    if (type != "eq" && type != "leq" && type != "geq") {
      constraint["type"].fail("must be EQ, LEQ or GEQ");
    }
    const auto name = constraint.find("name");
    const Value rhs = evaluate(constraint["rhs"], stage);
    assembler_.at(constraint.where());
    assembler_.add_row(stage,
                       name && !name->text().empty() ? std::string(name->text())
                                                     : fmt::format("constraints[{}]", number),
                       std::move(terms), type == "leq" ? -kInfinity : rhs,
                       type == "geq" ? kInfinity : rhs);
  }

  Json problem_, lattice_;
  std::vector<StageData> stages_;
  Assembler assembler_;
  std::unordered_map<std::string_view, std::pair<int, int>>
      place_of_;  // a node's stage and position
  std::vector<std::string> warnings_;
};

}  // namespace

LoadedModel parse_msp_format(const SourceFile& problem, const SourceFile& lattice) {
  const JsonDocument problem_json(problem.bytes, problem.name);
  const JsonDocument lattice_json(lattice.bytes, lattice.name);
  const Json variables = problem_json.root()["variables"];
  int stages = 0;
  for (const Json& variable : variables.items()) stages = std::max(stages, stage_of(variable) + 1);
  if (stages == 0) variables.fail("is empty");
  return Reader(problem_json.root(), lattice_json.root(), stages, problem.name).read();
}

}  // namespace hedgerow::core
