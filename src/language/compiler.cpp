#include "language/compiler.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "language/axes.hpp"
#include "language/epigraphs.hpp"
#include "language/errors.hpp"
#include "language/random_section.hpp"
#include "language/repetition.hpp"
#include "language/risk_measure.hpp"
#include "language/term_ledger.hpp"

namespace hedgerow::core {
namespace {

constexpr unsigned kKnownAtStage = kUsesStage | kUsesRandom;
constexpr int kItemsPerStage = 8;  // an empty stage, in the units of Budget::keep

double checked_discount(const Array& value) {
  const double factor = value.number("the discount");
  if (!(factor > 0 && factor < kInfinity)) refuse("it must be above 0, but is {}", factor);
  return factor;
}

// None if it changes with the stage.
std::optional<double> discount_of(std::optional<Expression>& discount, Symbols& symbols) {
  if (!discount) return 1;
  symbols.resolve(*discount, {kUsesStage, "the discount"});
  if (discount->formula.uses != 0) return std::nullopt;
  return at_place(discount->where, [&] {
    return checked_discount(symbols.constant(*discount, {0, "the discount"}));
  });
}

void check_comparison(const Formula& rule) {
  if (rule.kind != Formula::Kind::Comparison) {
    refuse("a constraint must compare two formulas with <=, >= or ==");
  }
  for (const Operator op : rule.operators) {
    if (op == Operator::Less || op == Operator::Greater || op == Operator::NotEqual) {
      refuse("a constraint compares with <=, >= or ==; a linear program has no <, > or !=");
    }
    if (rule.operators.size() > 2 || op != rule.operators[0]) {
      refuse("comparisons can be chained only as in a <= b <= c or a >= b >= c");
    }
  }
  if ((rule.uses & kUsesVariables) == 0) refuse("the constraint has no variable");
}

// The most that the name of an entry takes, apart from numbers.
int name_bytes(const std::string& name, const Axes& sets) {
  int bytes = count_of(name);
  for (const LabelSet* set : sets)
    bytes += count_of(std::ranges::max(set->labels, {}, &std::string::size));
  return bytes;
}

// A constraint or an objective term.
struct Rule {
  RuleEntry* entry;
  Applicability applicability;
  int size = 1;
  std::set<std::pair<Shape, std::vector<std::string>>> shapes = {};  // with the sets of their axes
};

class Compiler {
 public:
  Compiler(ModelDescription& model, Budget budget, int lag)
      : model_(model),
        budget_(budget),
        symbols_(model, budget_),
        timeline_(symbols_),
        discount_(discount_of(model.discount, symbols_)),
        risk_(model.risk, symbols_),
        repetition_(model, symbols_, lag),
        builder_(repetition_.most_stages(), model.maximize, risk_.overall()),
        epigraphs_(builder_),
        algebra_(builder_, 0, budget_),
        evaluator_([this](Reference r) { return timeline_.read(r, algebra_, builder_); }),
        random_(model.random, symbols_, timeline_, budget_, result_.warnings) {
    evaluator_.position =
        [written = StageSet(symbols_.horizon(), symbols_.repeat_from().value_or(0))](int stage) {
          return written.position(stage);
        };
  }

  // Returns the longest lag that they read.
  int add_stages() {
    at_place(model_.stages.where,
             [&] { budget_.keep(kItemsPerStage * repetition_.most_stages()); });
    for (VariableEntry& entry : model_.variables) at_place(entry.where, [&] { declare(entry); });
    constraints_ = declare(model_.constraints, Applicability::Kind::Constraint);
    terms_ = declare(model_.terms, Applicability::Kind::Term);
    for (int stage = 0, end = repetition_.stages(timeline_); stage < end; ++stage) add_stage(stage);
    return timeline_.longest_lag();
  }

  CompiledModel finish() && {
    summarize();
    result_.program = std::move(builder_).finish();
    result_.program.stages.resize(weights_.size());
    for (int t = 0; t < count_of(weights_); ++t) result_.program.stages[t].weight = weights_[t];
    risk_.finish(result_.program);
    drop_unread_carry(result_.program);
    hide_positions(result_.program, random_.hidden_positions());
    repetition_.close(result_.program, timeline_, factors_);
    result_.program.naming = std::make_shared<const Naming>(naming());
    examine_data_processes();
    return std::move(result_);
  }

 private:
  Track& track_of(const Entry& entry) { return timeline_[symbols_[entry.name]]; }

  Naming naming() {
    Naming naming{.name = model_.name, .unit = model_.unit, .terms = std::move(ledger_).finish()};
    for (const SetEntry& entry : model_.sets) naming.sets.push_back(entry.set);
    const auto add = [&](const Entry& entry, bool random) {
      naming.arrays.push_back({entry.name, track_of(entry).shape, entry.over, entry.unit, random});
    };
    for (const Entry& entry : model_.variables) add(entry, false);
    for (const Entry& entry : model_.random) add(entry, true);
    for (const Rule& rule : constraints_) {
      for (const auto& [shape, sets] : rule.shapes) {
        NamedArray& array = naming.constraints.emplace_back(NamedArray{rule.entry->name, shape});
        for (const std::string& set : sets) {
          const auto found = std::ranges::find(naming.sets, set, &LabelSet::name);
          array.sets.push_back(static_cast<int>(found - naming.sets.begin()));
        }
      }
    }
    const int horizon = result_.program.horizon();
    for (ObjectiveTerm& term : naming.terms)
      std::erase_if(term.stages, [&](const auto& part) { return part.stage >= horizon; });
    if (model_.calendar) naming.dates = model_.calendar->dates(horizon);
    if (model_.calendar && model_.repeat_from) naming.clock = *model_.calendar;
    return naming;
  }

  void declare(VariableEntry& entry) {
    Track& track = track_of(entry);
    track.stages = StageSet(entry.stages, symbols_, budget_);
    track.set_sets(entry, symbols_, budget_);
    if (entry.size)
      track.shape = symbols_.constant(*entry.size, {0, "a size"}).as_shape("the size");
    budget_.keep(entry_count(track.shape) * track.stages.count() *
                 (1 + name_bytes(entry.name, track.over) / 64));
    if (entry.initial) track.set_initial(*entry.initial, symbols_);
    track.check_initial();
    if (entry.lower) symbols_.resolve(*entry.lower, {kKnownAtStage, "a bound"});
    if (entry.upper) symbols_.resolve(*entry.upper, {kKnownAtStage, "a bound"});
    if (entry.integer) symbols_.resolve(*entry.integer, {kUsesStage, "`integer`"});
  }

  std::vector<Rule> declare(std::vector<RuleEntry>& entries, Applicability::Kind kind) {
    std::vector<Rule> rules;
    for (RuleEntry& entry : entries) {
      symbols_.resolve(entry.value, {kKnownAtStage | kUsesVariables});
      at_place(entry.where, [&] {
        if (kind == Applicability::Kind::Constraint) check_comparison(entry.value.formula);
        rules.push_back({&entry, Applicability(entry, kind, symbols_, budget_)});
      });
    }
    return rules;
  }

  void add_stage(int stage) {
    algebra_ = Algebra(builder_, stage, budget_);
    algebra_.epigraphs = &epigraphs_;
    if (discount_) weight_ = std::pow(*discount_, stage);
    weights_.push_back(weight_);
    risk_.add_stage(evaluator_, algebra_);
    random_.add_stage(evaluator_, algebra_, builder_);
    for (const VariableEntry& entry : model_.variables) {
      if (!track_of(entry).stages.contains(stage)) continue;
      builder_.at(entry.where);
      at_stage(entry.where, stage, [&] { add_columns(entry); });
    }
    for (Rule& rule : constraints_) add_rule(rule, &Compiler::add_constraint);
    for (Rule& rule : terms_) add_rule(rule, &Compiler::add_term);
    if (discount_) return factors_.push_back(*discount_);
    if (stage + 1 == symbols_.horizon() && !model_.repeat_from) return;
    at_stage(model_.discount->where, stage, [&] {
      factors_.push_back(checked_discount(evaluator_.evaluate(model_.discount->formula, algebra_)));
      weight_ *= factors_.back();
    });
  }

  // A variable's bounds or integrality, one an entry.
  Array attribute(const std::optional<Expression>& source, double otherwise, const Track& track) {
    const Shape& shape = track.shape;
    const Array value = source ? evaluator_.evaluate(source->formula, algebra_) : Value(otherwise);
    if (shape.empty() && value.size() > 1) {
      refuse(
          "the sizes do not match: the variable is a number, as it has no `size`, but a bound is "
          "{}",
          describe(value.shape()));
    }
    return algebra_.broadcast(track.over.empty() ? value : over_sets(algebra_, value, track.over),
                              shape);
  }

  void add_columns(const VariableEntry& entry) {
    Track& track = track_of(entry);
    const int stage = algebra_.stage();
    const Array lower = attribute(entry.lower, -kInfinity, track);
    const Array upper = attribute(entry.upper, kInfinity, track);
    const Array integer = attribute(entry.integer, entry.binary ? 1 : 0, track);
    for (int i = 0; i < lower.size(); ++i) {
      const bool is_integer = integer[i].constant.is(1);
      if (!is_integer && !integer[i].constant.is(0)) refuse("`integer` must be true or false");
      const Value least = lower[i].constant, most = upper[i].constant;
      const ColumnId id =
          builder_.add_column(stage, entry_name(entry.name, track.shape, i, track.over),
                              entry.binary ? algebra_.apply(Op::Max, least, 0.0) : least,
                              entry.binary ? algebra_.apply(Op::Min, most, 1.0) : most, is_integer);
      if (i == 0) track.at[stage].first_column = id.column;
    }
  }

  void add_rule(Rule& rule, void (Compiler::*add)(Rule&)) {
    at_stage(rule.entry->where, algebra_.stage(), [&] {
      if (!rule.applicability.applies(timeline_, evaluator_, algebra_)) return;
      builder_.at(rule.entry->where);
      const Budget before = budget_;
      (this->*add)(rule);
      if (algebra_.stage() == Budget::kTypicalStage) {
        budget_.foresee(before, rule.applicability.stages_left(timeline_, evaluator_, algebra_));
      }
    });
  }

  void add_row(std::string name, const Affine& body, Value lower, Value upper) {
    lower = lower.is(-kInfinity) ? lower : algebra_.subtract(lower, body.constant);
    upper = upper.is(kInfinity) ? upper : algebra_.subtract(upper, body.constant);
    const bool always_met = body.terms.empty() && lower.is_constant() && upper.is_constant() &&
                            lower.constant <= 0 && upper.constant >= 0;
    if (always_met) return;
    if (!upper.is(kInfinity)) epigraphs_.require(algebra_, body, 1);
    if (!lower.is(-kInfinity)) epigraphs_.require(algebra_, body, -1);
    budget_.keep(2 + count_of(name) / 64 + count_of(body.terms));
    builder_.add_row(algebra_.stage(), std::move(name), body.terms, lower, upper);
  }

  // Once for each shape that a constraint takes, unless only some of its axes have sets.
  static void note_shape(Rule& rule, const Array& layout) {
    if (std::ranges::count(layout.axes(), nullptr) > 0) return;
    std::vector<std::string> sets;
    for (const LabelSet* set : layout.axes()) sets.push_back(set->name);
    rule.shapes.emplace(layout.shape(), std::move(sets));
  }

  void add_constraint(Rule& rule) {
    const Formula& formula = rule.entry->value.formula;
    std::vector<Array> sides;
    for (const Formula& side : formula.operands)
      sides.push_back(evaluator_.evaluate(side, algebra_));
    const Axes matched = match_axes(algebra_, sides);
    const Shape shape = Algebra::common_shape(sides);
    for (Array& side : sides) side = algebra_.broadcast(side, shape);
    const Axes over = symbols_.sets(rule.entry->over);
    if (!over.empty()) {
      for (Array& side : sides) side = over_sets(algebra_, std::move(side).over(matched), over);
    }
    const Array layout = over.empty() ? Array(sides[0]).over(matched) : sides[0];
    if (formula.operators[0] == Operator::GreaterEqual) std::reverse(sides.begin(), sides.end());
    const bool equation = formula.operators[0] == Operator::Equal;
    rule.size = sides[0].size();
    note_shape(rule, layout);

    for (int i = 0; i < rule.size; ++i) {
      const std::string name = entry_name(rule.entry->name, layout.shape(), i, layout.axes());
      if (sides.size() == 3 && !equation && sides[0][i].terms.empty() &&
          sides[2][i].terms.empty()) {
        add_row(name, sides[1][i], sides[0][i].constant, sides[2][i].constant);
        continue;
      }
      for (int k = 0; k + 1 < count_of(sides); ++k) {
        add_comparison(sides.size() == 3 ? fmt::format("{}.{}", name, k + 1) : name, sides[k][i],
                       sides[k + 1][i], equation, formula.operators[0] == Operator::GreaterEqual);
      }
    }
  }

  // less <= more, with the signs as the user wrote them.
  void add_comparison(std::string name, const Affine& less, const Affine& more, bool equation,
                      bool reversed) {
    Affine body = reversed ? more : less;
    algebra_.accumulate(body, reversed ? less : more, -1.0);
    add_row(std::move(name), body, equation || reversed ? 0 : -kInfinity, reversed ? kInfinity : 0);
  }

  void add_term(Rule& rule) {
    const Array term = ledger_.evaluate(*rule.entry, evaluator_, algebra_);
    if (term.size() != 1) {
      refuse("an objective term must be a number, but this is {}: use sum(...) or a @ b",
             describe(term.shape()));
    }
    Affine weighted;
    algebra_.accumulate(weighted, term[0], weight_);
    epigraphs_.require(algebra_, weighted, model_.maximize ? -1 : 1);
    for (const LinearTerm& part : weighted.terms) {
      if (!part.coefficient.is_constant() || part.column.stage < algebra_.stage()) budget_.keep(1);
    }
    builder_.add_objective(algebra_.stage(), weighted.terms, weighted.constant);
    ledger_.enter(builder_, algebra_.stage(), weight_);
  }

  void summarize(const char* section, const Entry& entry) {
    const Track& track = track_of(entry);
    result_.entries.push_back(
        {section, entry.name, track.stages.text(), static_cast<int>(entry_count(track.shape))});
  }

  void summarize(const char* section, const Rule& rule) {
    at_place(rule.entry->where, [&] {
      const StageSet& stages = rule.applicability.conclude(result_.warnings);
      result_.entries.push_back({section, rule.entry->name, stages.text(), rule.size});
    });
  }

  void summarize() {
    for (const Entry& entry : model_.random) summarize("random", entry);
    for (const Entry& entry : model_.variables) {
      summarize("variables", entry);
      if (symbols_[entry.name].used) continue;
      result_.warnings.push_back(entry.where + ": it is in no constraint and not in the objective");
    }
    for (const Rule& rule : constraints_) summarize("constraints", rule);
    for (const Rule& rule : terms_) summarize("objective", rule);
  }

  void examine_data_processes() {
    const std::vector<PlacedProcess> processes = random_.data_processes();
    for (const PlacedProcess& placed : processes) {
      const auto fits = at_place(placed.where, [&] {
        budget_.keep(std::int64_t{symbols_.horizon()} * placed.process->data.series() / 8);
        return compare_with_data(result_.program, placed, budget_);
      });
      result_.fits.insert(result_.fits.end(), fits.begin(), fits.end());
    }
    result_.held_out = held_out_paths(processes, symbols_.horizon(), result_.warnings);
  }

  ModelDescription& model_;
  CompiledModel result_;
  Budget budget_;
  Symbols symbols_;
  Timeline timeline_;
  std::optional<double> discount_;
  double weight_ = 1;  // of the stage being added
  std::vector<double> weights_;
  RiskMeasure risk_;
  std::vector<double> factors_;  // between each stage and the next
  Repetition repetition_;
  ProgramBuilder builder_;
  Epigraphs epigraphs_;
  TermLedger ledger_;
  Algebra algebra_;  // of the stage being added
  Evaluator evaluator_;
  RandomSection random_;
  std::vector<Rule> constraints_;
  std::vector<Rule> terms_;
};

}  // namespace

CompiledModel compile(ModelDescription model, Budget budget) {
  if (!model.repeat_from) {
    Compiler compiler(model, budget, 0);
    compiler.add_stages();
    return std::move(compiler).finish();
  }
  // The lags are known only once the stages have been compiled.
  for (int lag = 1;;) {
    ModelDescription copy = model;
    Compiler compiler(copy, budget, lag);
    const int longest = compiler.add_stages();
    if (longest <= lag) return std::move(compiler).finish();
    lag = longest;
  }
}

}  // namespace hedgerow::core
