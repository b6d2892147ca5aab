// A finite program as SMPS: independent BLOCKS where the process carries nothing, else SCENARIOS.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "formats/export.hpp"
#include "formats/smps/mps_writer.hpp"
#include "hedgerow/error.hpp"
#include "model/process.hpp"
#include "trees/generators.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {
namespace smps {
namespace {

constexpr int kMaxRealizations = 1'000'000;  // of one block

// An entry of the core that a node of its stage's tape sets.
struct RandomEntry {
  const char* bound = "";  // the type, if it is a bound
  int column = -1;         // none: the right-hand side
  int row = -1;            // none: the objective
  int node = 0;
  double sign = 1;
};

// Per draw, the first draw that it is tied to: by an entry that depends on both, or by its
// probabilities. The second result gives each node's group, or -1.
std::pair<std::vector<int>, std::vector<int>> independent_groups(const Tape& tape) {
  std::vector<int> group(tape.draws.size());
  std::iota(group.begin(), group.end(), 0);
  const auto root = [&](int draw) {
    while (group[draw] != draw) draw = group[draw] = group[group[draw]];
    return draw;
  };
  std::vector<int> of_node;
  for (const Instruction& code : tape.code) {
    std::vector<int> operands = {code.a, code.b, code.c};
    int own = -1;
    if (code.op == Op::Draw) {
      own = code.index;
      operands.push_back(tape.draws[own].row.node);
      for (const Value& weight : tape.draws[own].weights) operands.push_back(weight.node);
    }
    for (const int operand : operands) {
      if (operand < 0 || of_node[operand] < 0) continue;
      const int a = root(of_node[operand]);
      const int b = own < 0 ? a : root(own);
      own = group[std::max(a, b)] = std::min(a, b);
    }
    of_node.push_back(own);
  }
  for (int draw = 0; draw < count_of(group); ++draw) group[draw] = root(draw);
  for (int& own : of_node) own = own < 0 ? -1 : group[own];
  return {group, of_node};
}

class SmpsWriter {
 public:
  explicit SmpsWriter(const Program& program) : program_(program), entries_(program.horizon()) {}

  SmpsText write() && {
    // Other readers want a first period without randomness.
    if (!program_.stages[0].tape.draws.empty()) add_period({}, -1);
    shift_ = count_of(starts_);
    const Tree sample = random_tree(program_, 1, {});
    for (int t = 0; t < program_.horizon(); ++t) {
      values_ = sample.levels[t].values[0];
      add_period(program_.stages[t], t);
    }
    names_ = mend_names(core_, names_.columns, names_.rows);

    SmpsText text{write_mps(core_, names_, program_.maximize), "TIME          HEDGEROW\nPERIODS\n"};
    for (int p = 0; p < count_of(starts_); ++p) {
      text.time +=
          fmt::format("    {:<8}  {:<8}                 {}\n", names_.columns[starts_[p].first],
                      names_.rows[starts_[p].second], period(p - shift_));
    }
    text.time += "ENDATA\n";
    const bool independent = std::all_of(program_.stages.begin(), program_.stages.end(),
                                         [](const Stage& stage) { return stage.carry.empty(); });
    text.stoch = "STOCH         HEDGEROW\n" + (independent ? blocks() : scenarios()) + "ENDATA\n";
    return text;
  }

 private:
  std::string period(int stage) const { return fmt::format("T{}", stage + 1); }

  // The value for the core, which is that of one sampled path.
  double note(int stage, Value value, RandomEntry entry) {
    if (value.is_constant()) return value.constant;
    entry.node = value.node;
    entries_[stage].push_back(entry);
    return std::clamp(value.at(values_), -kLarge, kLarge);
  }

  int add_column(int stage, const Column& column) {
    const int index = core_.columns();
    names_.columns.push_back(column.name);
    const double cost =
        note(stage, column.cost, {.column = index, .sign = program_.maximize ? -1. : 1.});
    const double lower = note(stage, column.lower, {"LO", index});
    return core_.add_column(cost, lower, note(stage, column.upper, {"UP", index}), column.integer);
  }

  void add_row(int stage, const Row& row, int first_column) {
    // A range would be a difference of the two sides, which is neither exact nor always finite.
    if (row.lower != row.upper && !row.lower.is(-kInfinity) && !row.upper.is(kInfinity)) {
      add_row(stage, {row.name, row.lower, kInfinity, row.terms, row.state_terms}, first_column);
      add_row(stage, {row.name, -kInfinity, row.upper, row.terms, row.state_terms}, first_column);
      return;
    }
    const int index = core_.rows();
    const auto add = [&](int column, Value value) {
      core_.add_entry(column, note(stage, value, {.column = column, .row = index}));
    };
    for (const Term& term : row.state_terms) add(incoming_[term.index], term.coefficient);
    for (const Term& term : row.terms) add(first_column + term.index, term.coefficient);
    const bool at_most = row.lower.is(-kInfinity);
    const double side = note(stage, at_most ? row.upper : row.lower, {.row = index});
    core_.end_row(at_most ? -kInfinity : side,
                  at_most || row.lower == row.upper ? side : kInfinity);
    names_.rows.push_back(row.name);
  }

  void add_period(const Stage& stage, int t) {
    const int first = core_.columns();
    starts_.emplace_back(first, core_.rows());
    for (const Column& column : stage.columns) add_column(t, column);
    for (const Row& row : stage.rows) add_row(t, row, first);
    // One more column takes the costs that are not of the stage's own columns. It also gives every
    // period the column and the row that the time file must name.
    if (!stage.state_costs.empty() || !stage.constant_cost.is(0) || stage.columns.empty() ||
        stage.rows.empty()) {
      add_column(t, {.name = "other_cost", .cost = -1.0});
      // -other_cost is the cost: state_costs . s + other_cost = -constant_cost.
      const int index = core_.rows();
      add_row(t, {"other_cost", 0.0, 0.0, {{count_of(stage.columns), 1.0}}, stage.state_costs},
              first);
      core_.row_lower.back() = core_.row_upper.back() =
          -note(t, stage.constant_cost, {.row = index, .sign = -1});
    }
    incoming_.clear();
    for (const int column : stage.states) incoming_.push_back(first + column);
  }

  std::string line(const RandomEntry& entry, double value) const {
    if (*entry.bound != '\0')
      return record(entry.bound, kBoundsName, names_.columns[entry.column], value);
    return record("", entry.column < 0 ? kRhsName : names_.columns[entry.column],
                  entry.row < 0 ? kObjectiveName : names_.rows[entry.row], entry.sign * value);
  }

  // `alone` has one stage, in which only the block's draws are random.
  std::string block(const Program& alone, int t, const std::vector<RandomEntry>& entries) {
    const auto outcomes = all_outcomes(alone, 0, {}, kMaxRealizations);
    if (!outcomes) {
      throw InputError(
          fmt::format("stage {} has more than {} outcomes that depend on each other, "
                      "too many to write as SMPS",
                      t + 1, kMaxRealizations));
    }
    const std::string name = fmt::format("B{}", ++block_count_);
    std::string text;
    Process process(alone);
    process.uniforms.resize(outcomes->uniforms.columns);
    for (int first = 0; first < outcomes->uniforms.rows; first += kLanes) {
      const int count = std::min(kLanes, outcomes->uniforms.rows - first);
      for (int i = 0; i < count; ++i) {
        for (int d = 0; d < outcomes->uniforms.columns; ++d)
          process.uniforms[d][i] = outcomes->uniforms[first + i][d];
      }
      process.evaluate_unchecked(0, count);
      for (int i = 0; i < count; ++i) {
        text += record("BL", name, period(t), outcomes->probability[first + i]);
        for (const RandomEntry& entry : entries)
          text += line(entry, process.values()[entry.node][i]);
      }
    }
    return text;
  }

  std::string blocks() {
    std::string text;
    for (int t = 0; t < program_.horizon(); ++t) {
      const Tape& tape = program_.stages[t].tape;
      const auto [group_of_draw, group_of_node] = independent_groups(tape);
      std::map<int, std::vector<RandomEntry>> groups;
      for (const RandomEntry& entry : entries_[t])
        groups[group_of_node[entry.node]].push_back(entry);
      groups.erase(-1);  // the same on every path, and so as in the core
      Program alone{.stages = {{.tape = tape}}};
      for (const auto& [group, entries] : groups) {
        for (size_t d = 0; d < tape.draws.size(); ++d) {
          alone.stages[0].tape.draws[d] =
              group_of_draw[d] == group ? tape.draws[d] : Draw{Distribution::Discrete, {1.0}};
        }
        text += block(alone, t, entries);
      }
    }
    return text.empty() ? text : "BLOCKS        DISCRETE\n" + text;
  }

  // Each scenario branches from the one before it, at the first stage where their nodes differ.
  std::string scenarios() const {
    const Tree tree = exact_tree(program_);
    const int last = program_.horizon() - 1;
    std::string text = "SCENARIOS     DISCRETE\n";
    std::vector<int> path(last + 1, -1);
    for (int leaf = 0; leaf < tree.scenarios(); ++leaf) {
      int branch = last + 1;
      for (int node = leaf; branch > 0 && path[branch - 1] != node;) {
        path[--branch] = node;
        node = tree.levels[branch].parent[node];
      }
      text +=
          fmt::format(" SC S{:<7}  {:<8}  {:<12}   {}\n", leaf + 1,
                      leaf == 0 ? "ROOT" : fmt::format("S{}", leaf),
                      tree.levels[last].probability[leaf], period(leaf == 0 ? -shift_ : branch));
      for (int t = branch; t <= last; ++t) {
        for (const RandomEntry& entry : entries_[t])
          text += line(entry, tree.levels[t].values[path[t]][entry.node]);
      }
    }
    return text;
  }

  const Program& program_;
  LinearProgram core_;
  MpsNames names_;
  std::vector<std::pair<int, int>> starts_;        // each period's first column and row
  std::vector<std::vector<RandomEntry>> entries_;  // per stage
  std::vector<int> incoming_;                      // the core's columns of the incoming state
  const double* values_ = nullptr;
  int shift_ = 0;  // 1 if there is a period before the first stage
  int block_count_ = 0;
};

}  // namespace
}  // namespace smps

SmpsText smps_text(const Program& program) {
  if (program.risk.kind != Risk::Kind::Expectation) {
    throw InputError(
        "SMPS has no risk measure but the expectation, so this model cannot be written");
  }
  for (int t = 0; t < program.horizon(); ++t) {
    const auto& draws = program.stages[t].tape.draws;
    if (std::all_of(draws.begin(), draws.end(),
                    [](auto& draw) { return draw.distribution == Distribution::Discrete; }))
      continue;
    throw InputError(fmt::format(
        "only a finite model can be written as SMPS, and stage {} has a continuous draw; a tree of "
        "it can be written as MPS",
        t + 1));
  }
  return smps::SmpsWriter(program).write();
}

}  // namespace hedgerow::core
