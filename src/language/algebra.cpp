#include "language/algebra.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "language/errors.hpp"
#include "language/smooth.hpp"

namespace hedgerow::core {

Value Algebra::counted(Value value) {
  budget_->spend(1);
  if (value.node >= nodes_) {
    budget_->keep(value.node + 1 - nodes_);
    nodes_ = value.node + 1;
  }
  return value;
}

Value Algebra::apply(Op op, Value a, Value b, Value c) {
  return counted(tape().apply(op, a, b, c));
}

Value Algebra::subtract(Value a, Value b) {
  return a.is(0) && !b.is_constant() ? apply(Op::Negate, b) : apply(Op::Subtract, a, b);
}

Value Algebra::look_up(std::vector<double> table, Value position) {
  budget_->keep(count_of(table) / 8);
  return counted(tape().look_up(std::move(table), position));
}

Value Algebra::discrete(std::vector<Value> weights) {
  budget_->keep(count_of(weights) / 4);
  return counted(tape().discrete(std::move(weights)));
}

void Algebra::require(Value condition, const std::string& cause) {
  const Value holds = apply(Op::Select, guard, condition, 1.0);
  if (holds.is(0)) refuse("{}", cause);
  if (holds.is_constant()) return;
  budget_->keep(4);
  builder_->require(stage_, holds, cause);
}

void Algebra::accumulate(Affine& sum, const Affine& term, Value factor) {
  // The constant 0 of a variable is no number of the user's, so an infinite factor spares it.
  if (term.terms.empty() || !term.constant.is(0)) {
    sum.constant = factor.is(-1) ? subtract(sum.constant, term.constant)
                                 : add(sum.constant, multiply(factor, term.constant));
  }
  if (factor.is(0)) return;
  for (const auto& [column, coefficient] : term.terms) {
    sum.terms.push_back(
        {column, factor.is(-1) ? subtract(0.0, coefficient) : multiply(factor, coefficient)});
  }
  if (count_of(sum.terms) > kMaxArrayEntries) budget_->allocate(count_of(sum.terms));
}

Value Algebra::plain(const Affine& entry, std::string_view operation) {
  if (!entry.terms.empty()) {
    refuse("the formula is not linear in the variables: {} takes a variable", operation);
  }
  return entry.constant;
}

Array Algebra::generate(Shape shape, const std::function<Affine(int)>& entry) {
  if (count_of(shape) > kMaxDimensions) {
    refuse("an array has more than the limit of {} dimensions", kMaxDimensions);
  }
  const std::int64_t count = entry_count(shape);
  if (count == 0) refuse("an array or a range is empty");
  budget_->allocate(count);
  std::vector<Affine> entries;
  entries.reserve(count);
  std::int64_t terms = 0;
  for (int position = 0; position < count; ++position) {
    terms += count_of(entries.emplace_back(entry(position)).terms);
    if (terms > kMaxArrayEntries) break;
  }
  budget_->allocate(terms);
  return {std::move(shape), std::move(entries)};
}

Array Algebra::from_numbers(const Numbers& numbers) {
  return generate(numbers.shape, [&](int i) { return Affine{numbers.data[i]}; });
}

Array Algebra::range(double from, double to, double step) {
  const double count = std::floor((to - from) / step + 1e-9) + 1;
  if (!(count >= 1)) refuse("the range from {} to {} is empty", from, to);
  return generate({static_cast<int>(std::min(count, 2e9))},
                  [&](int i) { return Affine{from + i * step}; });
}

Array Algebra::stack(std::span<const Array> parts) {
  if (parts.empty()) refuse("a list is empty");
  for (const Array& part : parts) {
    if (part.shape() == parts[0].shape()) continue;
    refuse("the items of a list must have one shape, but there is {} and {}; concat joins them",
           describe(parts[0].shape()), describe(part.shape()));
  }
  Shape shape = parts[0].shape();
  shape.insert(shape.begin(), count_of(parts));
  const int each = parts[0].size();
  return generate(shape, [&](int i) { return parts[i / each][i % each]; });
}

Shape Algebra::common_shape(std::span<const Array> arrays) {
  Shape common;
  for (const Array& array : arrays) {
    const Shape& shape = array.shape();
    if (shape == common) continue;
    const bool is_longer = shape.size() > common.size();
    const Shape& longer = is_longer ? shape : common;
    const Shape& shorter = is_longer ? common : shape;
    Shape merged = longer;
    auto length = merged.end() - count_of(shorter);
    for (const int other : shorter) {
      if (*length == 1) *length = other;
      if (*length++ != other && other != 1) {
        refuse("the sizes do not match: {} and {}", describe(common), describe(shape));
      }
    }
    common = merged;
  }
  return common;
}

Array Algebra::broadcast(const Array& array, const Shape& shape) {
  if (array.shape() == shape) return array;
  if (array.size() == 1) return generate(shape, [&](int) { return array[0]; });
  const int added = count_of(shape) - array.rank();
  for (int axis = 0; axis < array.rank(); ++axis) {
    if (added < 0 || (array.shape()[axis] != 1 && array.shape()[axis] != shape[added + axis])) {
      refuse("the sizes do not match: {} where {} is needed", describe(array.shape()),
             describe(shape));
    }
  }
  return generate(shape, [&](int position) {
    int source = 0;
    for (int axis = array.rank() - 1, stride = 1; axis >= 0; --axis) {
      source += position % array.shape()[axis] * stride;
      position /= shape[added + axis];
      stride *= array.shape()[axis];
    }
    return array[source];
  });
}

Array Algebra::map(std::span<const Array> arguments, std::string_view name,
                   const std::function<Value(std::span<const Value>)>& function) {
  const Shape shape = common_shape(arguments);
  std::vector<Array> full;
  for (const Array& argument : arguments) full.push_back(broadcast(argument, shape));
  std::vector<Value> values(full.size());
  return generate(shape, [&](int position) {
    for (int i = 0; i < count_of(full); ++i) values[i] = plain(full[i][position], name);
    return Affine{function(values)};
  });
}

Value Algebra::logic(Operator op, Value a, Value b) {
  const auto is_zero = [&](Value value) { return apply(Op::Equal, value, 0.0); };
  switch (op) {
    case Operator::Or:
      return apply(Op::Select, a, 1.0, is_zero(is_zero(b)));
    case Operator::And:
      return apply(Op::Select, a, is_zero(is_zero(b)), 0.0);
    case Operator::Less:
      return apply(Op::Less, a, b);
    case Operator::LessEqual:
      return apply(Op::LessEqual, a, b);
    case Operator::Greater:
      return apply(Op::Less, b, a);
    case Operator::GreaterEqual:
      return apply(Op::LessEqual, b, a);
    case Operator::Equal:
      return apply(Op::Equal, a, b);
    default:
      return is_zero(apply(Op::Equal, a, b));
  }
}

Affine Algebra::product(const Affine& a, const Affine& b) {
  if (!a.terms.empty() && !b.terms.empty()) return products_of_variables(*this, {&a, 1}, {&b, 1});
  Affine result;
  accumulate(result, a.terms.empty() ? b : a, (a.terms.empty() ? a : b).constant);
  return result;
}

Affine Algebra::quotient(const Affine& a, const Affine& b) {
  if (!b.terms.empty()) refuse("the formula is not linear in the variables: it divides by one");
  Affine result = a;
  if (a.terms.empty() || !a.constant.is(0)) result.constant = divide(a.constant, b.constant);
  for (LinearTerm& term : result.terms) term.coefficient = divide(term.coefficient, b.constant);
  return result;
}

// In place, so that a long sum takes time in proportion to its length.
Array Algebra::sum(Array a, const Array& b, double sign) {
  if (a.is_shared()) budget_->allocate(a.weight());
  auto& entries = a.own_entries();
  std::int64_t terms = 0;
  for (int i = 0; i < b.size(); ++i) {
    accumulate(entries[i], b[i], sign);
    terms += count_of(entries[i].terms);
  }
  if (terms > kMaxArrayEntries) budget_->allocate(terms);
  return a;
}

Array Algebra::matrix_product(const Array& a, const Array& b) {
  if (a.rank() == 0 || b.rank() == 0 || b.rank() > 2 || a.shape().back() != b.shape().front()) {
    refuse("the sizes do not match for @: {} and {}{}", describe(a.shape()), describe(b.shape()),
           a.rank() == 0 || b.rank() == 0 ? "; a number is multiplied with *" : "");
  }
  const int inner = b.shape().front();
  const int width = b.size() / inner;
  Shape shape(a.shape().begin(), a.shape().end() - 1);
  if (b.rank() == 2) shape.push_back(width);
  budget_->spend(entry_count(shape) * inner);
  return generate(shape, [&](int position) {
    Affine total;
    std::vector<Affine> lefts, rights;  // of the pairs in which both have variables
    for (int k = 0; k < inner; ++k) {
      const Affine& left = a[position / width * inner + k];
      const Affine& right = b[k * width + position % width];
      if (left.terms.empty()) {
        accumulate(total, right, left.constant);
      } else if (right.terms.empty()) {
        accumulate(total, product(left, right), 1.0);
      } else {
        lefts.push_back(left);
        rights.push_back(right);
      }
    }
    if (!lefts.empty()) accumulate(total, products_of_variables(*this, lefts, rights), 1.0);
    return total;
  });
}

Array Algebra::combine(Operator op, Array a, const Array& b) {
  if (op == Operator::MatrixProduct) return matrix_product(a, b);
  if (op == Operator::Range) return range(a.number("a range's start"), b.number("a range's end"));
  const Shape shape = common_shape(std::array{a, b});
  a = broadcast(a, shape);
  const Array other = broadcast(b, shape);
  if (op == Operator::Add || op == Operator::Subtract) {
    return sum(std::move(a), other, op == Operator::Add ? 1 : -1);
  }
  return generate(shape, [&](int i) -> Affine {
    if (op == Operator::Multiply) return product(a[i], other[i]);
    if (op == Operator::Divide) return quotient(a[i], other[i]);
    if (op != Operator::Power) {
      return {logic(op, plain(a[i], "a condition"), plain(other[i], "a condition"))};
    }
    const Value exponent = plain(other[i], "an exponent");
    if (exponent.is(1)) return a[i];
    if (!a[i].terms.empty()) return power_of_variables(*this, a[i], exponent);
    return {apply(Op::Power, a[i].constant, exponent)};
  });
}

Array Algebra::select(const Array& condition, const Array& then, const Array& otherwise) {
  const Shape shape = common_shape(std::array{condition, then, otherwise});
  const Array tests = broadcast(condition, shape);
  const Array first = broadcast(then, shape);
  const Array second = broadcast(otherwise, shape);
  return generate(shape, [&](int i) {
    const Value test = plain(tests[i], "a condition");
    Affine result{apply(Op::Select, test, first[i].constant, second[i].constant)};
    for (const auto& [column, coefficient] : first[i].terms) {
      result.terms.push_back({column, apply(Op::Select, test, coefficient, 0.0)});
    }
    for (const auto& [column, coefficient] : second[i].terms) {
      result.terms.push_back({column, apply(Op::Select, test, 0.0, coefficient)});
    }
    std::erase_if(result.terms, [](const LinearTerm& term) { return term.coefficient.is(0); });
    return result;
  });
}

}  // namespace hedgerow::core
