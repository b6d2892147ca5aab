#include "formats/policy_file/checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>
#include <span>

#include "formats/common/limits.hpp"
#include "language/limits.hpp"
#include "model/cycle.hpp"
#include "model/naming.hpp"
#include "policies/cost_so_far.hpp"
#include "policies/value_function.hpp"

namespace hedgerow::core {
namespace {

bool in_range(int index, int size) { return index >= 0 && index < size; }

bool all_finite(std::span<const double> numbers) {
  return std::all_of(numbers.begin(), numbers.end(), [](double x) { return std::isfinite(x); });
}

bool has_shape(const Table& table, int rows, int columns) {
  return table.rows == rows && (table.columns == columns || rows == 0) && all_finite(table.data);
}

bool are_distinct_below(const std::vector<int>& indices, int size) {
  const std::set<int> distinct(indices.begin(), indices.end());
  return distinct.size() == indices.size() &&
         (distinct.empty() || (*distinct.begin() >= 0 && *distinct.rbegin() < size));
}

void require(bool holds, const std::string& source, std::string_view part) {
  if (!holds) throw InputError(fmt::format("{}: the policy file is damaged: {}", source, part));
}

// Checks one stage, once those before it have passed.
class StageChecker {
 public:
  StageChecker(const Program& program, int stage, const std::string& source)
      : program_(program),
        t_(stage),
        stage_(program.stages[stage]),
        source_(source),
        nodes_(count_of(stage_.tape.code)),
        incoming_(program.incoming(stage)),
        states_(count_of(stage_.states)) {}

  void check_process() const {
    int draws = 0;
    for (int node = 0; node < nodes_; ++node) check_instruction(node, draws);
    valid(draws == count_of(stage_.tape.draws), "draws");
    for (int k = 0; k < count_of(stage_.quantities); ++k) {
      const int node = stage_.quantities[k].node;
      valid(in_range(node, nodes_) && stage_.tape.code[node].op == Op::Quantity &&
                stage_.tape.code[node].index == k,
            "quantities");
    }
    for (const Value& value : stage_.carry) valid(value.node < nodes_, "carry");
    for (const Value& value : stage_.descriptors) valid(value.node < nodes_, "descriptors");
    for (const Check& check : stage_.checks) valid(in_range(check.node, nodes_), "checks");
  }

  void check_linear_program() const {
    const int columns = count_of(stage_.columns);
    for (const Column& column : stage_.columns) {
      valid(is_entry(column.lower, -kInfinity) && is_entry(column.upper, kInfinity) &&
                is_entry(column.cost),
            "columns");
    }
    for (const Row& row : stage_.rows) {
      valid(is_entry(row.lower, -kInfinity) && is_entry(row.upper, kInfinity) &&
                are_terms(row.terms, columns) && are_terms(row.state_terms, incoming_),
            "rows");
    }
    valid(are_distinct_below(stage_.states, columns), "states");
    valid(are_terms(stage_.state_costs, incoming_) && is_entry(stage_.constant_cost), "costs");
    check_convex_terms();
  }

  // As ProgramBuilder::add_convex_term makes them.
  void check_convex_terms() const {
    std::vector<int> values = stage_.states;
    for (const ConvexTerm& term : stage_.convex) values.push_back(term.value);
    valid(are_distinct_below(values, count_of(stage_.columns)), "convex terms");
    std::vector<char> is_value(stage_.columns.size());
    for (const ConvexTerm& term : stage_.convex) is_value[term.value] = 1;
    for (const auto& [curve, argument, value] : stage_.convex) {
      valid(in_range(argument, count_of(stage_.columns)) && !is_value[argument], "convex terms");
      const Column& own = stage_.columns[value];
      const Value lower = stage_.columns[argument].lower;
      const bool is_concave = curve == Curve::Log || curve == Curve::Sqrt;
      valid(own.epigraph && !own.integer && own.upper.is(kInfinity) &&
                own.lower.is(curve == Curve::Log ? -kInfinity : 0) &&
                (!is_concave || (lower.is_constant() && lower.constant >= 0)),
            "convex terms");
    }
  }

  void check_term(const ObjectiveTerm::AtStage& term) const {
    const auto fit = [&](const std::vector<Term>& terms, int size) {
      return std::ranges::all_of(terms, [&](const Term& one) {
        return in_range(one.index, size) && one.coefficient.node < nodes_;
      });
    };
    valid(term.constant.node < nodes_ && fit(term.terms, count_of(stage_.columns)) &&
              fit(term.state_terms, incoming_),
          "terms of the objective");
  }

  void check_profile(const StageProfile& profile) const {
    valid(count_of(profile.values) == nodes_ && count_of(profile.incoming) == incoming_ &&
              count_of(profile.outgoing) == states_ && count_of(profile.slope) == states_ &&
              all_finite(profile.arguments) &&
              (profile.arguments.empty() || profile.arguments.size() == stage_.convex.size()),
          "profile");
  }

  // `guided` is the number of nodes that a path may be at in the guide so far.
  void check_rule(const StageRule& rule, int& guided) const {
    if (const auto* projection = rule.as<ProjectionRule>()) {
      check_regressor(projection->regressor, check_steering(projection->steering));
      valid(!projection->priority ||
                (stage_.convex.empty() && are_distinct_below(*projection->priority, states_)),
            "order");
    } else if (const auto* priced = rule.as<PricedRule>()) {
      check_regressor(priced->regressor, check_steering(priced->steering));
    } else if (const auto* follow = rule.as<FollowRule>()) {
      check_guide(follow->guide, check_steering(follow->steering), guided);
    } else if (const auto* cuts = rule.as<CutRule>()) {
      check_cuts(*cuts);
    } else if (const auto* grid = rule.as<GridRule>()) {
      valid(stage_.convex.empty(), "rule for its convex terms");
      check_grid(*grid);
    } else if (const auto* surface = rule.as<SurfaceRule>()) {
      valid(stage_.convex.empty(), "rule for its convex terms");
      check_surface(*surface);
    }
  }

  void check_training_ranges(const TrainingRanges& training_ranges) const {
    for (const KnownRange& range : training_ranges.quantities) {
      valid(in_range(range.index, count_of(stage_.quantities)), "training ranges");
    }
    for (const KnownRange& range : training_ranges.states)
      valid(in_range(range.index, incoming_), "training ranges");
  }

 private:
  void valid(bool holds, std::string_view part) const {
    if (!holds) require(false, source_, fmt::format("stage {} has invalid {}", t_ + 1, part));
  }

  bool is_entry(Value value, double may_be = 0) const {
    return value.is_constant() ? std::isfinite(value.constant) || value.constant == may_be
                               : value.node < nodes_;
  }

  bool are_terms(const std::vector<Term>& terms, int size) const {
    std::vector<int> indices;
    for (const Term& term : terms) {
      if (!is_entry(term.coefficient)) return false;
      indices.push_back(term.index);
    }
    return are_distinct_below(indices, size);
  }

  void check_instruction(int node, int& draws) const {
    const Tape& tape = stage_.tape;
    const Instruction& code = tape.code[node];
    const int operands[] = {code.a, code.b, code.c};
    for (int k = 0; k < arity(code.op); ++k) valid(in_range(operands[k], node), "code");
    switch (code.op) {
      case Op::Carried:
        return valid(t_ > 0 && in_range(code.index, count_of(program_.stages[t_ - 1].carry)),
                     "code");
      case Op::Quantity:
        return valid(in_range(code.index, count_of(stage_.quantities)), "code");
      case Op::Simulated:
        return valid(in_range(code.index, limits::kQuantitiesPerStage), "code");
      case Op::Lookup:
        return valid(in_range(code.index, count_of(tape.tables)), "code");
      case Op::Draw:
        valid(code.index == draws && in_range(draws++, count_of(tape.draws)), "draws");
        return check_draw(tape.draws[code.index], node);
      default:
        return;
    }
  }

  void check_draw(const Draw& draw, int node) const {
    for (const Value& weight : draw.weights) valid(weight.node < node, "draws");
    if (draw.distribution != Distribution::Discrete || !draw.weights.empty()) return;
    valid(draw.first_table >= 0 && draw.table_count > 0 && draw.row.node < node &&
              draw.table_count <= count_of(stage_.tape.tables) - draw.first_table,
          "draws");
  }

  // No input may be of a later stage.
  void check_features(const FeatureMap& map) const {
    for (const RandomInput& input : map.inputs) {
      valid(in_range(input.stage, t_ + 1) && std::isfinite(input.floor) &&
                in_range(input.node, count_of(program_.stages[input.stage].tape.code)),
            "features");
    }
    for (const StateInput& input : map.states) {
      valid(in_range(input.state, incoming_) && std::isfinite(input.factor + input.offset),
            "features");
    }
    valid(has_shape(map.projection, count_of(map.offset), count_of(map.inputs)) &&
              all_finite(map.offset),
          "features");
  }

  void check_regressor(const Regressor& regressor, int features) const {
    const int points = regressor.points.rows;
    valid(has_shape(regressor.linear, states_, features + 1) &&
              has_shape(regressor.points, points, features) &&
              (points == 0 ||
               (has_shape(regressor.weights, states_, points) && regressor.bandwidth > 0)),
          "regressor");
    for (const Network& network : regressor.networks) {
      const int units = network.hidden.rows, outputs = count_of(network.outputs);
      valid(units > 0 && outputs > 0 && are_distinct_below(network.inputs, features) &&
                are_distinct_below(network.outputs, states_) &&
                has_shape(network.hidden, units, count_of(network.inputs) + 1) &&
                has_shape(network.weights, outputs, units),
            "networks");
    }
  }

  void check_guide(const TreeGuide& guide, int features, int& guided) const {
    const auto& first = guide.first_child;
    const int nodes = guide.outputs.rows;
    valid(count_of(first) == guided + 1 && first[0] == 0 && first.back() == nodes &&
              std::adjacent_find(first.begin(), first.end(), std::greater_equal()) == first.end() &&
              has_shape(guide.features, nodes, features) &&
              has_shape(guide.outputs, nodes, states_),
          "guide");
    guided = nodes;
  }

  // Returns the number of features.
  int check_steering(const Steering& steering) const {
    check_features(steering.features);
    valid(count_of(steering.targets) == states_ || steering.targets.empty(), "targets");
    for (const TargetRule& target : steering.targets)
      valid(target.from < incoming_ && std::isfinite(target.offset + target.scale), "targets");
    valid(count_of(steering.weights) == states_ && all_finite(steering.weights) &&
              std::ranges::all_of(steering.weights, [](double weight) { return weight >= 0; }),
          "weights");
    return steering.features.size();
  }

  void check_cuts(const CutRule& rule) const {
    check_features(rule.features);
    for (const RandomInput& input : rule.features.inputs) valid(input.stage == t_, "features");
    const Cuts& cuts = rule.cuts;
    const int points = cuts.markov_states(), features = rule.features.size();
    valid(points > 0 && cuts.count() > 0 && cuts.states() == states_, "cuts");
    for (int a = 0; a < points; ++a)
      valid(all_finite({cuts.row(a), static_cast<size_t>(cuts.row_size())}), "cuts");
    valid(points == 1 || (has_shape(rule.interpolation.points, points, features) &&
                          has_shape(rule.interpolation.cardinal, points, points + features + 1)),
          "interpolation");
    valid(count_of(rule.memory) == cuts.memory() && are_distinct_below(rule.memory, nodes_),
          "memory");
    valid((rule.kinds.empty() || count_of(rule.kinds) == cuts.count()) &&
              has_shape(rule.trial_points, count_of(rule.kinds), states_ + cuts.memory()),
          "trial points");
  }

  // Returns the number of their joint values.
  int check_ranges(const std::vector<WholeRange>& ranges, int size) const {
    constexpr int kMostValues = 1 << 16, kLargestWhole = 1 << 30;
    std::vector<int> indices;
    int values = 1;
    for (const WholeRange& range : ranges) {
      indices.push_back(range.index);
      valid(range.count > 0 && range.count <= kMostValues / values &&
                range.lowest > -kLargestWhole && range.lowest < kLargestWhole,
            "ranges of integers");
      values *= range.count;
    }
    valid(are_distinct_below(indices, size), "ranges of integers");
    return values;
  }

  // What both rules with a grid have. Returns the number of their costs-to-go.
  int check_layout(const auto& rule) const {
    check_features(rule.features);
    for (const RandomInput& input : rule.features.inputs) valid(input.stage == t_, "features");
    valid(rule.features.states.empty(), "features");
    const GridLayout& layout = rule.layout;
    check_ranges(layout.enumerated, count_of(stage_.columns));
    check_ranges(layout.incoming_modes, incoming_);
    const std::int64_t modes = check_ranges(layout.outgoing_modes, states_);
    valid(layout.scale > 0 && std::isfinite(layout.scale), "scale");
    valid(has_shape(rule.points, rule.points.rows, rule.features.size()) &&
              (rule.points.rows <= 1 || rule.points.columns > 0),
          "points");
    return static_cast<int>(std::min<std::int64_t>(modes * std::max(1, rule.points.rows), 1 << 30));
  }

  void check_surface(const SurfaceRule& rule) const {
    valid(has_shape(rule.axes, 2, states_), "axes");
    for (const auto* knots : {&rule.first_knots, &rule.second_knots}) {
      valid(!knots->empty() && all_finite(*knots) &&
                std::ranges::adjacent_find(*knots, std::greater_equal()) == knots->end(),
            "knots");
    }
    valid(rule.cost_to_go.rows == check_layout(rule) &&
              rule.cost_to_go.columns ==
                  std::ssize(rule.first_knots) * std::ssize(rule.second_knots) &&
              std::ranges::all_of(rule.cost_to_go.data, [](double x) { return x > -kInfinity; }),
          "cost-to-go");
  }

  void check_grid(const GridRule& rule) const {
    valid(count_of(rule.cost_to_go) == check_layout(rule), "cost-to-go");
    for (const RidgeSum& ridges : rule.cost_to_go) {
      for (const Ridge& ridge : ridges) {
        valid(count_of(ridge.direction) == states_ && all_finite(ridge.direction), "directions");
        double end = -kInfinity;
        for (const Segment& segment : ridge.function) {
          valid(end <= segment.from && segment.from < segment.to &&
                    std::isfinite(segment.intercept + segment.slope),
                "segments");
          end = segment.to;
        }
      }
    }
  }

  const Program& program_;
  int t_;
  const Stage& stage_;
  const std::string& source_;
  int nodes_, incoming_, states_;
};

bool is_valid(const Risk& risk) {
  if (risk.kind == Risk::Kind::Entropic) return risk.rho > 0 && std::isfinite(risk.rho);
  if (risk.is_nested()) return risk.weight == 0;
  return risk.kind != Risk::Kind::Cvar ||
         (risk.tail > 0 && risk.tail <= 1 && risk.weight > 0 && risk.weight <= 1);
}

void check_program(const Program& program, const std::string& source) {
  require(program.horizon() > 0, source, "it has no stages");
  require(is_valid(program.risk), source, "its risk measure is invalid");
  for (const Stage& stage : program.stages) {
    Risk risk = stage.risk;
    if (risk.tail == 0) risk.tail = 1;
    require(risk.kind == Risk::Kind::Cvar
                ? program.risk.is_nested() && is_valid(risk)
                : risk.kind == Risk::Kind::Expectation && risk.weight == 0,
            source, "a stage's risk measure is invalid");
    require(stage.weight >= 0, source, "a stage's discount is invalid");
  }
  require(program.initial_states == 0 ||
              (program.initial_states == 1 && program.risk.kind == Risk::Kind::Cvar),
          source, "its number of initial states is invalid");
  for (int t = 0; t < program.horizon(); ++t) {
    const StageChecker checker(program, t, source);
    checker.check_process();
    checker.check_linear_program();
  }
  if (!tracks_cost(program)) return;
  // The user's program is got back by taking the last column and row off each stage.
  for (const Stage& stage : program.stages) {
    require(!stage.rows.empty() && !stage.columns.empty() && stage.columns.back().auxiliary, source,
            "a stage lacks the cost so far");
  }
  check_program(without_cost_so_far(program), source);
}

// A rule that looks back, or follows a tree, would mistake one lap for another.
void check_cycle(const Program& program, const PolicyData& data, const std::string& source) {
  require(program.names().clock.has_value() == (program.cycle && !program.names().dates.empty()),
          source, "its calendar does not fit its stages");
  if (!program.cycle) return;
  const auto [first, discount, written_first] = *program.cycle;
  require(in_range(written_first, first) && first < program.horizon() && discount > 0 &&
              discount < 1 &&
              (program.risk.kind == Risk::Kind::Expectation || program.risk.is_nested()),
          source, "its cycle is invalid");
  require(cycle_closes(program), source, "its last stage does not lead back into its cycle");
  require(has_value_function(data), source, "it has a rule that cannot repeat");
}

void check_naming(const Program& program, const std::string& source) {
  const Naming& naming = program.names();
  require(naming.dates.empty() || count_of(naming.dates) == program.horizon() + 1, source,
          "its calendar does not fit its stages");
  std::vector<NamedArray> arrays = naming.arrays;
  arrays.insert(arrays.end(), naming.constraints.begin(), naming.constraints.end());
  for (const NamedArray& array : arrays) {
    bool fits = array.sets.empty() || array.sets.size() == array.shape.size();
    fits = fits && count_of(array.shape) <= kMaxDimensions &&
           std::ranges::all_of(array.shape, [](int length) { return length > 0; });
    for (int axis = 0; fits && axis < count_of(array.sets); ++axis) {
      fits = in_range(array.sets[axis], count_of(naming.sets)) &&
             count_of(naming.sets[array.sets[axis]].labels) == array.shape[axis];
    }
    require(fits, source, "an array does not fit its sets");
  }
  for (const ObjectiveTerm& term : naming.terms) {
    for (const ObjectiveTerm::AtStage& part : term.stages) {
      require(in_range(part.stage, program.horizon()), source, "a term has no such stage");
      StageChecker(program, part.stage, source).check_term(part);
    }
  }
}

}  // namespace

void check_stored_policy(const StoredPolicy& stored, const std::string& source) {
  const Program& program = *stored.program;
  const PolicyData& data = stored.data;
  check_program(program, source);
  check_naming(program, source);
  check_cycle(program, data, source);
  require(count_of(data.stages) == program.horizon() &&
              count_of(stored.profiles) == program.horizon() &&
              (data.training_ranges.empty() || count_of(data.training_ranges) == program.horizon()),
          source, "its parts differ in their number of stages");
  require(count_of(data.initial_state) == program.initial_states && all_finite(data.initial_state),
          source, "its initial state is invalid");
  int guided = 1;
  for (int t = 0; t < program.horizon(); ++t) {
    const StageChecker checker(program, t, source);
    checker.check_profile(stored.profiles[t]);
    checker.check_rule(data.stages[t], guided);
    if (!data.training_ranges.empty()) checker.check_training_ranges(data.training_ranges[t]);
  }
}

}  // namespace hedgerow::core
