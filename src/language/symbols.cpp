#include "language/symbols.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "language/axes.hpp"
#include "language/draws.hpp"
#include "language/errors.hpp"
#include "language/evaluator.hpp"

namespace hedgerow::core {
namespace {

using Kind = Symbol::Kind;

// Binds a call to its function, and returns what the call itself uses.
unsigned bind_function(Formula& call, const Context& context) {
  std::vector<std::string> known;
  for (const bool is_draw : {false, true}) {
    for (const Function& function : is_draw ? draw_functions() : plain_functions()) {
      if (function.name != call.name) {
        known.emplace_back(function.name);
        continue;
      }
      const int count = count_of(call.operands);
      if (count < function.least || count > function.most) {
        refuse("{}({}) cannot take {} argument{}", call.name, function.arguments, count,
               count == 1 ? "" : "s");
      }
      if (is_draw && (context.allowed & kUsesDraws) == 0) {
        refuse("{}() is a draw, and draws belong in [random]: give it a name there", call.name);
      }
      call.function = &function;
      return is_draw ? kUsesDraws : 0;
    }
  }
  refuse("unknown function '{}'{}", excerpt(call.name), did_you_mean(call.name, known));
}

void check_prev(const Formula& call) {
  if ((call.uses & kUsesDraws) != 0) {
    refuse("prev cannot take a draw: give the draw a name in [random], and use prev of that");
  }
  if (call.operands[0].uses == 0) {
    refuse("prev takes a variable or a random quantity; for a parameter by stage write p[t - 1]");
  }
  if (call.operands.size() == 2 && (call.operands[1].uses & ~kUsesStage) != 0) {
    refuse("the lag of prev may use only parameters and t");
  }
}

void check_use(const Symbol& symbol, const Context& context) {
  const unsigned forbidden = symbol.uses & ~context.allowed;
  if (forbidden == 0) return;
  if (symbol.kind == Kind::Stage) {
    refuse("{} may not use the stage t; a formula that changes with it belongs in [definitions]",
           context.what);
  }
  const char* thing = (forbidden & kUsesVariables) != 0 ? "a variable"
                      : (forbidden & kUsesRandom) != 0  ? "a random quantity"
                                                        : "the stage t";
  refuse("{} may not use '{}', which {} {}", context.what, symbol.name,
         symbol.kind == Kind::Definition ? "depends on" : "is", thing);
}

}  // namespace

Symbols::Symbols(ModelDescription& model, Budget& budget) : model_(&model), budget_(&budget) {
  declare(Kind::Stage, "t", "").uses = kUsesStage;
  for (const auto& [set, where] : model.sets) declare(Kind::Set, set.name, where).over = {&set};
  for (auto& [name, value, over] : model.parameters) {
    Symbol& symbol = declare(Kind::Parameter, name, value.where);
    symbol.expression = &value;
    symbol.over = sets(over);
  }
  for (auto& [name, value, over] : model.definitions) {
    declare(Kind::Definition, name, value.where).expression = &value;
  }
  for (auto& entry : model.random)
    declare(Kind::Random, entry.name, entry.where).uses = kUsesRandom;
  for (auto& entry : model.variables) {
    declare(Kind::Variable, entry.name, entry.where).uses = kUsesVariables;
  }
  declare_built_in("pi", std::numbers::pi);
  declare_built_in("inf", kInfinity);
  declare_built_in("true", 1);
  declare_built_in("false", 0);
  last_ = &symbols_.emplace_back(Symbol{.name = "last", .index = size()});
  last_->expression = &model.stages;
  by_name_.emplace("last", last_);

  evaluate_parameters();
  horizon_ = at_place(model.stages.where, [&] {
    return last_->value.whole_number("the number of stages", 1, kMaxModelStages);
  });
  if (!model.repeat_from) return;
  const Array stage = constant(*model.repeat_from, {0, "repeat_from", true});
  repeat_from_ = at_place(model.repeat_from->where, [&] {
    return stage.whole_number("the stage that follows the last", 1, horizon_) - 1;
  });
}

Axes Symbols::sets(const std::vector<int>& places) const {
  Axes axes;
  for (const int place : places) axes.push_back(&model_->sets[place].set);
  return axes;
}

Symbol& Symbols::declare(Kind kind, const std::string& name, const std::string& where) {
  return *at_place(where, [&] {
    if (!is_name(name)) {
      refuse("'{}' cannot be a name in a formula: use letters, digits and _, with no digit first",
             excerpt(name));
    }
    Symbol* symbol = &symbols_.emplace_back(Symbol{.kind = kind, .name = name, .index = size()});
    if (!by_name_.emplace(name, symbol).second) {
      if (name == "t") refuse("t is the stage's number, and cannot be declared");
      refuse("'{}' is declared twice", name);
    }
    return symbol;
  });
}

// The user's own names come first.
void Symbols::declare_built_in(const std::string& name, double value) {
  if (!by_name_.contains(name)) declare(Kind::Parameter, name, "").value = Value(value);
}

Symbol& Symbols::find(const std::string& name, const Context& context) {
  if (context.is_stage_list && name == "last") return *last_;
  if (const auto found = by_name_.find(name); found != by_name_.end()) return *found->second;
  std::vector<std::string> known;
  for (const auto& entry : by_name_) known.push_back(entry.first);
  refuse("unknown name '{}'{}", excerpt(name), did_you_mean(name, known));
}

// Returns the formula's depth.
int Symbols::resolve(Formula& formula, const Context& context) {
  int depth = 0;
  formula.uses = formula.kind == Formula::Kind::Call ? bind_function(formula, context) : 0;
  for (Formula& operand : formula.operands) {
    depth = std::max(depth, resolve(operand, context));
    formula.uses |= operand.uses;
  }
  if (formula.calls("prev")) check_prev(formula);
  if (formula.kind == Formula::Kind::Name) {
    Symbol& symbol = find(formula.name, context);
    check_use(symbol, context);
    symbol.used = true;
    formula.symbol = &symbol;
    formula.uses = symbol.uses;
    depth = symbol.depth;
  }
  // A level of brackets can hold several levels of operators.
  if (depth >= 4 * kMaxNesting) {
    refuse("with its definitions written out, the formula is nested beyond the limit of {} levels",
           4 * kMaxNesting);
  }
  return depth + 1;
}

void Symbols::resolve(Expression& expression, const Context& context) {
  at_place(expression.where, [&] { resolve(expression.formula, context); });
}

Array Symbols::constant(Expression& expression, const Context& context, const Axes& sets) {
  resolve(expression, context);
  return at_place(expression.where, [&] {
    ProgramBuilder scratch(1, false);
    Algebra algebra(scratch, 0, *budget_);
    Array value = Evaluator().evaluate(expression.formula, algebra);
    if (!sets.empty()) value = over_sets(algebra, value, sets);
    for (int i = 0; i < value.size(); ++i) {
      if (!std::isnan(value[i].constant.constant)) continue;
      refuse("{} is NaN (not a number)", entry_name("the value", value.shape(), i, value.axes()));
    }
    budget_->keep(value.size());
    return value;
  });
}

void Symbols::collect_needs(const Formula& formula, std::vector<int>& needs) {
  if (formula.kind == Formula::Kind::Name) needs.push_back(find(formula.name, {}).index);
  for (const Formula& operand : formula.operands) collect_needs(operand, needs);
}

void Symbols::evaluate_parameters() {
  std::vector<std::vector<int>> needs(size());
  for (const Symbol& symbol : symbols_) {
    if (const Expression* source = symbol.expression) {
      at_place(source->where, [&] { collect_needs(source->formula, needs[symbol.index]); });
    }
  }
  const auto order = dependency_order(
      needs, [&](int i) { return symbols_[i].name; },
      [&](int i) { return symbols_[i].expression->where; });
  for (const int index : order) {
    Symbol& symbol = symbols_[index];
    Expression* source = symbol.expression;
    if (source == nullptr) continue;
    if (symbol.kind == Kind::Parameter) {
      symbol.value =
          constant(*source, {0, &symbol == last_ ? "stages" : "a parameter"}, symbol.over);
    } else {
      const Context context{kUsesStage | kUsesRandom | kUsesVariables, "a definition"};
      symbol.depth = at_place(source->where, [&] { return resolve(source->formula, context); });
      symbol.uses = source->formula.uses;
    }
  }
}

std::vector<int> dependency_order(const std::vector<std::vector<int>>& needs,
                                  const std::function<std::string(int)>& name,
                                  const std::function<std::string(int)>& where) {
  enum State : std::uint8_t { kNew, kOpen, kDone };
  std::vector<State> state(needs.size(), kNew);
  std::vector<std::size_t> met(needs.size());
  std::vector<int> order;
  std::vector<int> path;  // a search in depth, with its own stack since chains may be long
  for (int root = 0; root < count_of(needs); ++root) {
    if (state[root] == kNew) path.push_back(root);
    while (!path.empty()) {
      const int item = path.back();
      state[item] = kOpen;
      if (met[item] == needs[item].size()) {
        state[item] = kDone;
        order.push_back(item);
        path.pop_back();
      } else if (const int need = needs[item][met[item]++]; state[need] == kNew) {
        path.push_back(need);
      } else if (state[need] == kOpen) {
        std::vector<std::string> between;
        for (auto i = std::find(path.begin(), path.end(), need) + 1; i != path.end(); ++i) {
          between.push_back(name(*i));
        }
        throw InputError(fmt::format("{}: '{}' depends on itself{}{}", where(need), name(need),
                                     between.empty() ? "" : ", through ", listing(between)));
      }
    }
  }
  return order;
}

}  // namespace hedgerow::core
