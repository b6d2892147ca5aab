#include "feasibility/diagnosis/diagnosis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <set>

#include "feasibility/diagnosis/certificate.hpp"
#include "feasibility/diagnosis/conflict.hpp"
#include "feasibility/diagnosis/subtree.hpp"
#include "model/naming.hpp"

namespace hedgerow::core {
namespace {

using Kind = Requirement::Kind;

constexpr int kMostLines = 20;
constexpr int kMostScenarios = 3;
constexpr int kMostStages = 12;  // of one scenario's random values
constexpr int kMostQuantities = 6;

std::string number(double value) { return fmt::format("{:.7g}", value + 0.0); }

// "stage 3", "stages 1 to 4, 6", "stage 3 (2027-03-01)".
std::string stage_list(const std::set<int>& stages, const Naming& names) {
  std::string text;
  for (auto first = stages.begin(); first != stages.end();) {
    int last = *first;
    while (stages.contains(last + 1)) ++last;
    text += fmt::format("{}{}", text.empty() ? "" : ", ", names.stage_text(*first - 1));
    if (last > *first)
      text += fmt::format("{}{}", last > *first + 1 ? " to " : ", ", names.stage_text(last - 1));
    first = stages.upper_bound(last);
  }
  return (stages.size() > 1 ? "stages " : "stage ") + text;
}

// Lines of text, each once, with the stages at which it holds.
class Listing {
 public:
  // Where the texts of one topic differ between stages or scenarios, the topic stands for them.
  void add(const std::string& topic, const std::string& text, std::optional<int> stage) {
    const auto [place, is_new] = places_.emplace(topic, lines_.size());
    if (is_new) lines_.push_back({text, {}});
    Line& line = lines_[place->second];
    if (line.text != text) line.text = topic;
    if (stage) line.stages.insert(*stage);
  }

  std::string text(const Naming& names) const {
    std::string text;
    for (int k = 0; k < std::min(count_of(lines_), kMostLines); ++k) {
      text += "\n  " + lines_[k].text;
      if (!lines_[k].stages.empty()) text += ", at " + stage_list(lines_[k].stages, names);
    }
    if (count_of(lines_) > kMostLines)
      text += fmt::format("\n  and {} more", count_of(lines_) - kMostLines);
    return text;
  }

 private:
  struct Line {
    std::string text;
    std::set<int> stages;
  };
  std::vector<Line> lines_;
  std::map<std::string, size_t> places_;
};

void blame(Diagnosis& diagnosis, const std::string& name) {
  if (std::ranges::count(diagnosis.culprits, name) == 0) diagnosis.culprits.push_back(name);
}

void keep_problem(const Subtree& part, Diagnosis& diagnosis) {
  const auto label = [&](std::string name, const Place& place) {
    std::ranges::replace(name, ' ', '_');
    if (place.level < 0) return name;
    name += fmt::format("@{}", part.stage_number(place.level));
    return part.leaves.size() > 1 ? fmt::format("{}#{}", name, place.node + 1) : name;
  };
  diagnosis.problem = part.problem;
  for (int j = 0; j < part.problem.columns(); ++j) {
    diagnosis.column_names.push_back(label(part.column_name(j), part.columns[j]));
  }
  for (int i = 0; i < part.problem.rows(); ++i) {
    diagnosis.row_names.push_back(label(part.row(i).name, part.rows[i]));
  }
}

// Leaves out the copies that carry long lags: they are not the user's.
std::string list_conflict(const Subtree& part, const std::vector<Requirement>& conflict,
                          Diagnosis& diagnosis) {
  Listing listing;
  for (const auto [kind, index] : conflict) {
    const int level = (kind == Kind::Row ? part.rows : part.columns)[index].level;
    const int stage = part.stage_number(level);
    if (kind == Kind::Row) {
      const Row& row = part.row(index);
      if (part.stage_of(level).is_bookkeeping(row)) continue;
      listing.add("constraint " + row.name, "constraint " + row.name, stage);
      blame(diagnosis, row.name);
      continue;
    }
    const std::string name = part.column_name(index);
    const double value = (kind == Kind::Lower ? part.problem.lower : part.problem.upper)[index];
    if (level < 0) {
      listing.add(name, fmt::format("{} = {}", name, number(value)), std::nullopt);
    } else if (kind == Kind::Integer) {
      listing.add(name + " is an integer", name + " is an integer", stage);
    } else {
      listing.add(fmt::format("the {} bound of {}", kind == Kind::Lower ? "lower" : "upper", name),
                  fmt::format("{} {} {}", name, kind == Kind::Lower ? ">=" : "<=", number(value)),
                  stage);
    }
    blame(diagnosis, name);
  }
  return listing.text(part.names());
}

// Per level, the nodes of the tape that the conflict depends on, directly or through later stages.
std::vector<std::vector<char>> causes(const Subtree& part,
                                      const std::vector<Requirement>& conflict) {
  std::vector<std::vector<Value>> roots(part.depth + 1);
  for (const auto [kind, index] : conflict) {
    const int level = (kind == Kind::Row ? part.rows : part.columns)[index].level;
    if (level < 0) continue;
    if (kind == Kind::Lower) roots[level].push_back(part.column(index)->lower);
    if (kind == Kind::Upper) roots[level].push_back(part.column(index)->upper);
    if (kind != Kind::Row) continue;
    const Row& row = part.row(index);
    roots[level].insert(roots[level].end(), {row.lower, row.upper});
    for (const Term& term : row.terms) roots[level].push_back(term.coefficient);
    for (const Term& term : row.state_terms) roots[level].push_back(term.coefficient);
  }
  std::vector<std::vector<char>> marked(part.depth + 1);
  for (int level = part.depth; level >= 0; --level) {
    const Tape& tape = part.stage_of(level).tape;
    marked[level] = ancestors(tape, roots[level], true);
    for (int node = 0; node < count_of(tape.code) && level > 0; ++node) {
      if (marked[level][node] == 0 || tape.code[node].op != Op::Carried) continue;
      roots[level - 1].push_back(part.stage_of(level - 1).carry[tape.code[node].index]);
    }
  }
  return marked;
}

std::string list_scenario(const Subtree& part, const std::vector<std::vector<char>>& marked,
                          int leaf) {
  std::string text;
  int shown = 0;
  for (int level = part.depth, node = leaf; level >= 0;
       node = part.tree().levels[level--].parent[node]) {
    std::string line;
    int count = 0;
    for (const Quantity& quantity : part.stage_of(level).quantities) {
      const double value = part.tree().levels[level].values[node][quantity.node];
      if (marked[level][quantity.node] == 0 || std::isnan(value) || ++count > kMostQuantities)
        continue;
      line += fmt::format("{} {} = {}", count > 1 ? "," : "", quantity.name, number(value));
    }
    if (count == 0) continue;
    if (++shown > kMostStages) return "\n  ..." + text;
    text = fmt::format("\n  stage {}:{}{}{}", part.names().stage_text(part.stage_number(level) - 1),
                       line, count > kMostQuantities ? ", ..." : "", text);
  }
  return text;
}

std::string list_scenarios(const Subtree& part, const std::vector<Requirement>& conflict) {
  const auto marked = causes(part, conflict);
  const int count = count_of(part.leaves);
  std::string text;
  for (int k = 0; k < std::min(count, kMostScenarios); ++k) {
    const std::string values = list_scenario(part, marked, part.leaves[k]);
    if (values.empty()) return "";
    text += count == 1 ? "\nThe random values that led there:"
                       : fmt::format("\nScenario {} of {}:", k + 1, count);
    text += values;
  }
  if (count > 1)
    text = "\nEach scenario can be met alone, but not by decisions that come before it is known." +
           text;
  return text;
}

Diagnosis explain_conflict(const Subtree& part, const std::string& headline) {
  Diagnosis diagnosis{.status = Status::Infeasible, .stage = part.stage_number(part.depth) - 1};
  const std::vector<Requirement> conflict = find_conflict(part.problem);
  const std::string listed = list_conflict(part, conflict, diagnosis);
  diagnosis.message = fmt::format("{}. These cannot all hold:{}{}", headline, listed,
                                  list_scenarios(part, conflict));
  keep_problem(part, diagnosis);
  return diagnosis;
}

// For a problem that is feasible.
Diagnosis explain_ray(const Subtree& part) {
  Diagnosis diagnosis{.stage = part.stage_number(0) - 1};
  keep_problem(part, diagnosis);
  const std::vector<double> units = natural_units(part.problem);
  const std::vector<double> ray = find_ray(part.problem, units);
  if (ray.empty()) {
    diagnosis.message =
        "the solver failed, though the problem seems neither infeasible nor unbounded. Its numbers "
        "may differ too much in size: see what `hedgerow check` says of their ranges";
    return diagnosis;
  }
  const auto gain = [&](int j) { return -part.problem.cost[j] * units[j] * ray[j]; };
  int driver = 0;
  double longest = 0;
  for (int j = 0; j < count_of(ray); ++j) {
    if (gain(j) > gain(driver)) driver = j;
    longest = std::max(longest, std::abs(ray[j]));
  }
  // A cost on a long lag lies on our copy of the variable, which is named "prev(x)".
  blame(diagnosis, part.column_name(driver));
  Listing others;
  for (int j = 0; j < count_of(ray); ++j) {
    if (j == driver || std::abs(ray[j]) <= 1e-7 * longest || !part.column(j)->is_shown()) continue;
    const std::string text = part.column_name(j) + (ray[j] > 0 ? " rises" : " falls");
    others.add(text, text, part.stage_number(part.columns[j].level));
    blame(diagnosis, part.column_name(j));
  }
  diagnosis.status = Status::Unbounded;
  diagnosis.stage = part.stage_number(part.columns[driver].level) - 1;
  diagnosis.message = fmt::format(
      "the model is unbounded: the objective improves without limit as {} {} at stage {}, and no "
      "bound or constraint stops it",
      part.column_name(driver), ray[driver] > 0 ? "rises" : "falls",
      part.names().stage_text(diagnosis.stage));
  const std::string along = others.text(part.names());
  if (!along.empty()) diagnosis.message += ". Along with it:" + along;
  return diagnosis;
}

Subtree first_levels(const Program& program, const Tree& tree, std::span<const double> incoming,
                     int level) {
  std::vector<int> nodes(tree.levels[level].size());
  std::iota(nodes.begin(), nodes.end(), 0);
  return {program, tree, incoming, level, std::move(nodes)};
}

}  // namespace

Diagnosis diagnose_tree(const Program& program, const Tree& tree,
                        std::span<const double> incoming) {
  const int levels = count_of(tree.levels);
  int feasible = -1;  // the tree is feasible up to this level, and not up to `level`
  int level = levels;
  while (level - feasible > 1) {
    const int middle = (feasible + level) / 2;
    (is_infeasible(first_levels(program, tree, incoming, middle).problem) ? level : feasible) =
        middle;
  }
  if (level == levels) return explain_ray(first_levels(program, tree, incoming, levels - 1));

  const auto fails = [&](const std::vector<int>& nodes) {
    return is_infeasible(Subtree(program, tree, incoming, level, nodes).problem);
  };
  const Subtree part(program, tree, incoming, level,
                     minimal_failing_subset(tree.levels[level].size(), fails, 200));
  const std::string stage = part.names().stage_text(part.stage_number(level) - 1);
  return explain_conflict(
      part, tree.first_stage == 0
                ? fmt::format("the model is infeasible at stage {}", stage)
                : fmt::format("stage {} is infeasible from the state that enters stage {}", stage,
                              tree.first_stage + 1));
}

Diagnosis diagnose_stage(const Program& program, int stage, std::span<const double> values,
                         std::span<const double> incoming) {
  Level node{.parent = {-1}, .probability = {1.0}, .values = Table(1, count_of(values))};
  std::ranges::copy(values, node.values[0]);
  const Tree tree{.first_stage = stage, .levels = {std::move(node)}};
  const Subtree part(program, tree, incoming, 0, {0});
  if (!is_infeasible(part.problem)) return explain_ray(part);
  return explain_conflict(part,
                          fmt::format("stage {} is infeasible", part.names().stage_text(stage)));
}

}  // namespace hedgerow::core
