#include "language/evaluator.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "language/axes.hpp"
#include "language/epigraphs.hpp"
#include "language/errors.hpp"
#include "language/functions.hpp"
#include "language/indexing.hpp"

namespace hedgerow::core {
namespace {

using Kind = Formula::Kind;

// The work of visiting a node, in scalar operations.
constexpr int kNodeCost = 10;

// The set that the formula names, if it does.
const LabelSet* set_named(const Formula& formula) {
  const bool is_set = formula.kind == Kind::Name && formula.symbol->kind == Symbol::Kind::Set;
  return is_set ? formula.symbol->over[0] : nullptr;
}

// Of an index such as 'north', ['north', 'south'] or the name of a set. Of any other, none.
std::vector<std::string> labels_in(const Formula& index) {
  if (const LabelSet* set = set_named(index)) return set->labels;
  if (index.kind == Kind::Label) return {index.name};
  std::vector<std::string> labels;
  for (const Formula& item : index.operands) {
    if (index.kind != Kind::List || item.kind != Kind::Label) return {};
    labels.push_back(item.name);
  }
  return labels;
}

Axes all_axes(const Array& array) {
  return array.axes().empty() ? Axes(array.rank()) : array.axes();
}

// The sets of a function's result. Arguments that meet entry by entry are laid out for that.
Axes result_axes(const Function& function, Algebra& algebra, std::vector<Array>& arguments) {
  if (std::ranges::all_of(arguments, [](const Array& a) { return a.axes().empty(); })) return {};
  Axes first = all_axes(arguments[0]);
  switch (function.keeps) {
    case Keeps::Each:
      return match_axes(algebra, std::span(arguments).first(function.least));
    case Keeps::Extreme:
      return match_axes(algebra, arguments);
    case Keeps::First:
      return first;
    case Keeps::Others:
      if (arguments.size() == 1 || first.empty()) return {};
      first.erase(first.begin() + arguments[1].whole_number("the axis", 1, count_of(first)) - 1);
      return first;
    case Keeps::Reversed:
      return {first.rbegin(), first.rend()};
    case Keeps::Together: {
      const auto own = [](const Array& a) { return a.rank() == 1 ? all_axes(a)[0] : nullptr; };
      return {own(arguments[0]), arguments.size() > 1 ? own(arguments[1]) : nullptr};
    }
    case Keeps::Remaining:
      return {first.begin() + std::min(1, count_of(first)), first.end()};
    default:
      return {};
  }
}

}  // namespace

std::string Reference::text() const {
  if (lag == 0) return symbol->name;
  return fmt::format("prev({}{})", symbol->name, lag > 1 ? fmt::format(", {}", lag) : "");
}

void Evaluator::enter(Algebra& algebra) {
  algebra_ = &algebra;
  if (std::exchange(stage_, algebra.stage()) != algebra.stage()) definitions_.clear();
}

Array Evaluator::evaluate(const Formula& formula, Algebra& algebra) {
  enter(algebra);
  return value(formula, 0);
}

Array Evaluator::evaluate_chain(const Formula& formula, Algebra& algebra,
                                std::vector<Array>& operands) {
  enter(algebra);
  return chain(formula, 0, &operands);
}

Array Evaluator::value(const Formula& formula, int lag) {
  algebra_->budget().spend(kNodeCost);
  const bool is_leaf =
      formula.kind == Kind::Number ||
      (formula.kind == Kind::Name && formula.symbol->kind != Symbol::Kind::Definition);
  if (formula.uses != 0 || is_leaf || !reader_) return compute(formula, lag);
  if (const auto known = constants_.find(&formula); known != constants_.end()) return known->second;
  Array result = compute(formula, lag);
  algebra_->budget().keep(result.size());
  return constants_[&formula] = result;
}

std::vector<Array> Evaluator::operands(const Formula& formula, int lag) {
  std::vector<Array> values;
  std::int64_t held = 0;
  const bool takes_axis = formula.calls("cumsum") || formula.calls("size") ||
                          (formula.kind == Kind::Call && formula.function->keeps == Keeps::Others);
  for (const Formula& operand : formula.operands) {
    const LabelSet* axis = takes_axis && values.size() == 1 ? set_named(operand) : nullptr;
    // A number may stand in for the array, while shapes are guessed.
    if (axis != nullptr && guess_shapes_ && values[0].rank() == 0) break;
    const Array& next = values.emplace_back(
        axis != nullptr ? Array(Value(axis_over(values[0], *axis) + 1)) : value(operand, lag));
    if (!next.is_shared()) held += next.weight();
    if (held > 3 * kMaxArrayEntries) algebra_->budget().allocate(held);
  }
  return values;
}

Array Evaluator::compute(const Formula& formula, int lag) {
  switch (formula.kind) {
    case Kind::Table:
      return algebra_->from_numbers(*formula.table);
    case Kind::Name:
      return named(*formula.symbol, lag);
    case Kind::List:
      return list(formula, lag);
    case Kind::Label:
      refuse("a label can only be an index, as in x['{}']", excerpt(formula.name));
    case Kind::Negation:
      return combine(Operator::Subtract, Array(), value(formula.operands[0], lag));
    case Kind::Chain:
      return chain(formula, lag);
    case Kind::Comparison:
      return comparison(formula, lag);
    case Kind::Index:
      return indexed(formula, lag);
    case Kind::Call:
      if (formula.name == "if") return conditional(formula, lag);
      if (formula.name == "prev") return value(formula.operands[0], total_lag(formula, lag));
      return called(formula, lag);
    default:
      return Value(formula.number);
  }
}

Array Evaluator::list(const Formula& formula, int lag) {
  std::vector<Array> items = operands(formula, lag);
  const Axes axes = match_axes(*algebra_, items);
  return algebra_->stack(items).over(axes);
}

Array Evaluator::called(const Formula& call, int lag) {
  if (call.calls("size") && call.operands.size() == 1) {
    if (const LabelSet* set = set_named(call.operands[0])) return Value(count_of(set->labels));
  }
  std::vector<Array> arguments = operands(call, lag);
  const Axes axes = result_axes(*call.function, *algebra_, arguments);
  if ((call.uses & kUsesVariables) != 0) algebra_->epigraphs->enter(call.source);
  return call.function->call(*algebra_, arguments).over(axes);
}

Array Evaluator::named(const Symbol& symbol, int lag) {
  if (symbol.kind == Symbol::Kind::Set) {
    refuse(
        "'{0}' is a set, which can be an index or an axis, as in sum(x, {0}); size({0}) counts "
        "its labels",
        symbol.name);
  }
  if (symbol.kind == Symbol::Kind::Parameter) return symbol.value;
  if (symbol.kind == Symbol::Kind::Stage)
    return Value(1 + (position ? position(stage_ - lag) : stage_ - lag));
  if (symbol.kind != Symbol::Kind::Definition) return reader_({&symbol, lag});
  const Lagged key(symbol.index, lag);
  if (const auto known = definitions_.find(key); known != definitions_.end()) return known->second;
  try {
    const Array result = value(symbol.expression->formula, lag);
    if (symbol.uses != 0 || !reader_) algebra_->budget().keep(result.size());
    return definitions_[key] = result;
  } catch (const Unplaced& error) {
    refuse("in '{}': {}", symbol.name, error.what());
  }
}

Array Evaluator::combine(Operator op, Array a, Array b) {
  std::array sides = {std::move(a), std::move(b)};
  const Axes axes = op == Operator::MatrixProduct ? product_axes(sides[0], sides[1])
                                                  : match_axes(*algebra_, sides);
  return algebra_->combine(op, std::move(sides[0]), sides[1]).over(axes);
}

Array Evaluator::chain(const Formula& formula, int lag, std::vector<Array>* operands) {
  Array left = value(formula.operands[0], lag);
  if (operands != nullptr) operands->push_back(left);
  for (int i = 0; i < count_of(formula.operators); ++i) {
    Array right = value(formula.operands[i + 1], lag);
    if (operands != nullptr) operands->push_back(right);
    if (guess_shapes_ && formula.operators[i] == Operator::MatrixProduct) {
      if (left.rank() == 0) left = algebra_->broadcast(left, {right.rank() ? right.shape()[0] : 1});
      if (right.rank() == 0) right = algebra_->broadcast(right, {left.shape().back()});
    }
    if ((formula.uses & kUsesVariables) != 0 && formula.operators[i] > Operator::Subtract)
      algebra_->epigraphs->enter(formula.source);
    left = combine(formula.operators[i], std::move(left), std::move(right));
  }
  return left;
}

Array Evaluator::comparison(const Formula& formula, int lag) {
  const std::vector<Array> sides = operands(formula, lag);
  Array all = combine(formula.operators[0], sides[0], sides[1]);
  for (int i = 1; i < count_of(formula.operators); ++i) {
    const Array next = combine(formula.operators[i], sides[i], sides[i + 1]);
    all = combine(Operator::And, all, next);
  }
  return all;
}

// As much of the shape of array[indices] as the indices alone tell.
Shape Evaluator::guessed_shape(const Formula& formula, int lag) {
  Shape shape;
  for (const Formula& index : std::span(formula.operands).subspan(1)) {
    Array picked;
    if (const std::vector<std::string> labels = labels_in(index); !labels.empty()) {
      if (index.kind != Kind::Label) picked = algebra_->range(1, count_of(labels));
    } else if (index.kind != Kind::Slice) {
      picked = value(index, lag);
    } else if (index.operands[1].kind != Kind::Open) {
      const Array from =
          index.operands[0].kind == Kind::Open ? Value(1) : value(index.operands[0], lag);
      picked = algebra_->combine(Operator::Range, from, value(index.operands[1], lag));
    }
    shape.insert(shape.end(), picked.shape().begin(), picked.shape().end());
  }
  return shape;
}

Array Evaluator::indexed(const Formula& formula, int lag) {
  const Formula& base = formula.operands[0];
  const Array array = value(base, lag);
  if (guess_shapes_ && array.rank() == 0)
    return algebra_->broadcast(array, guessed_shape(formula, lag));
  const std::string name = base.kind == Kind::Name ? "'" + base.name + "'" : "the array";
  const int count = count_of(formula.operands) - 1;
  std::vector<Array> indices(count);
  Axes axes;
  for (int axis = 0; axis < array.rank() && count <= array.rank(); ++axis) {
    if (axis < count) indices[axis] = index(formula.operands[axis + 1], lag, array, axis, name);
    const Axes own = axis < count ? all_axes(indices[axis]) : Axes{all_axes(array)[axis]};
    axes.insert(axes.end(), own.begin(), own.end());
  }
  return take(*algebra_, array, indices, name).over(axes);
}

// With the sets that the axes picked by it will have.
Array Evaluator::index(const Formula& index, int lag, const Array& array, int axis,
                       const std::string& name) {
  if (const std::vector<std::string> labels = labels_in(index); !labels.empty()) {
    Array picked = label_indices(*algebra_, array, axis, labels, name);
    return index.kind == Kind::Label ? picked.reshaped({})
                                     : std::move(picked).over({set_named(index)});
  }
  if (index.kind != Kind::Slice) return value(index, lag);
  const auto end = [&](int side, int otherwise) {
    if (index.operands[side].kind == Kind::Open) return otherwise;
    return value(index.operands[side], lag)
        .whole_number("the end of a slice of " + name, 1, array.shape()[axis]);
  };
  return algebra_->range(end(0, 1), end(1, array.shape()[axis])).over({all_axes(array)[axis]});
}

const Formula* Evaluator::known_branch(const Formula& call, int lag) {
  if ((call.operands[0].uses & ~kUsesStage) != 0) return nullptr;
  const Array condition = value(call.operands[0], lag);
  if (condition.rank() > 0 || std::isnan(condition[0].constant.constant)) return nullptr;
  return &call.operands[condition[0].constant.is(0) ? 2 : 1];
}

// The rules on draws and indices in a branch bind only where all of it is taken.
Array Evaluator::guarded(const Formula& branch, int lag, const Array& condition) {
  const Value outer = algebra_->guard;
  for (const Affine& entry : condition) {
    algebra_->guard = algebra_->apply(Op::Select, entry.constant, algebra_->guard, 0.0);
  }
  Array result = value(branch, lag);
  algebra_->guard = outer;
  return result;
}

Array Evaluator::conditional(const Formula& call, int lag) {
  if (const Formula* branch = known_branch(call, lag)) return value(*branch, lag);
  const Array condition = value(call.operands[0], lag);
  const Array opposite = algebra_->combine(Operator::Equal, condition, Array());
  std::array parts = {condition, guarded(call.operands[1], lag, condition),
                      guarded(call.operands[2], lag, opposite)};
  const Axes axes = match_axes(*algebra_, parts);
  return algebra_->select(parts[0], parts[1], parts[2]).over(axes);
}

int Evaluator::total_lag(const Formula& prev, int lag) {
  if (prev.operands.size() == 1) return lag + 1;
  return lag + value(prev.operands[1], lag).whole_number("the lag of prev", 0, kMaxModelStages);
}

std::vector<Reference> Evaluator::references(const Formula& formula, Algebra& algebra) {
  enter(algebra);
  std::set<Lagged> seen;
  std::vector<Reference> found;
  collect(formula, 0, seen, found);
  return found;
}

void Evaluator::collect(const Formula& formula, int lag, std::set<Lagged>& seen,
                        std::vector<Reference>& found) {
  algebra_->budget().spend(kNodeCost);
  if ((formula.uses & (kUsesRandom | kUsesVariables)) == 0) return;
  if (formula.kind == Kind::Name) {
    if (!seen.emplace(formula.symbol->index, lag).second) return;
    if (seen.size() > kMaxArrayEntries) algebra_->budget().allocate(count_of(seen));
    if (formula.symbol->kind == Symbol::Kind::Definition) {
      collect(formula.symbol->expression->formula, lag, seen, found);
    } else {
      found.push_back({formula.symbol, lag});
    }
  } else if (formula.calls("prev")) {
    collect(formula.operands[0], total_lag(formula, lag), seen, found);
  } else if (const Formula* branch = formula.calls("if") ? known_branch(formula, lag) : nullptr) {
    collect(*branch, lag, seen, found);
  } else {
    for (const Formula& operand : formula.operands) collect(operand, lag, seen, found);
  }
}

}  // namespace hedgerow::core
