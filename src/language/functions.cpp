#include "language/functions.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "language/errors.hpp"
#include "language/piecewise.hpp"
#include "language/smooth.hpp"

namespace hedgerow::core {
namespace {

using Values = std::span<const Value>;
constexpr int kAnyNumber = std::numeric_limits<int>::max();

Array entrywise(Algebra& algebra, Arguments arguments, std::string_view name, Op op) {
  return algebra.map(arguments, name,
                     [&](Values x) { return algebra.apply(op, x.front(), x.back()); });
}

Array ceiling(Algebra& algebra, Arguments arguments) {
  return algebra.map(arguments, "ceil", [&](Values x) {
    return algebra.subtract(0.0, algebra.apply(Op::Floor, algebra.subtract(0.0, x[0])));
  });
}

Array rounded(Algebra& algebra, Arguments arguments) {
  return algebra.map(arguments, "round",
                     [&](Values x) { return algebra.apply(Op::Floor, algebra.add(x[0], 0.5)); });
}

Array sign(Algebra& algebra, Arguments arguments) {
  return algebra.map(arguments, "sign", [&](Values x) {
    return algebra.subtract(algebra.apply(Op::Less, 0.0, x[0]), algebra.apply(Op::Less, x[0], 0.0));
  });
}

Array clip(Algebra& algebra, Arguments arguments) {
  return algebra.map(arguments, "clip", [&](Values x) {
    return algebra.apply(Op::Min, algebra.apply(Op::Max, x[0], x[1]), x[2]);
  });
}

Array negation(Algebra& algebra, Arguments arguments) {
  return algebra.combine(Operator::Equal, arguments[0], Array());
}

int axis_of(const Array& array, const Array& axis) {
  if (array.rank() == 0) refuse("a number has no axis");
  return axis.whole_number("the axis", 1, array.rank()) - 1;
}

// The runs of entries that a function f(a) or f(a, axis) works along.
struct Runs {
  explicit Runs(Arguments arguments) : array(arguments[0]), length(array.size()) {
    if (arguments.size() == 1) return;
    const int axis = axis_of(array, arguments[1]);
    shape = array.shape();
    length = shape[axis];
    stride = static_cast<int>(entry_count({shape.begin() + axis + 1, shape.end()}));
    shape.erase(shape.begin() + axis);
  }
  const Affine& at(int run, int k) const {
    return array[(run / stride * length + k) * stride + run % stride];
  }

  const Array& array;
  int length;
  int stride = 1;
  Shape shape;  // with one entry a run
};

Array sum(Algebra& algebra, Arguments arguments) {
  const Runs runs(arguments);
  return algebra.generate(runs.shape, [&](int run) {
    Affine total;
    for (int k = 0; k < runs.length; ++k) algebra.accumulate(total, runs.at(run, k), 1.0);
    return total;
  });
}

Array mean(Algebra& algebra, Arguments arguments) {
  return algebra.combine(Operator::Divide, sum(algebra, arguments), Value(Runs(arguments).length));
}

Array product(Algebra& algebra, Arguments arguments) {
  const Runs runs(arguments);
  return algebra.generate(runs.shape, [&](int run) {
    Value total = 1.0;
    for (int k = 0; k < runs.length; ++k) {
      total = algebra.multiply(total, Algebra::plain(runs.at(run, k), "prod"));
    }
    return Affine{total};
  });
}

Array standard_deviation(Algebra& algebra, Arguments arguments) {
  const Runs runs(arguments);
  const Array means = mean(algebra, arguments);
  return algebra.generate(runs.shape, [&](int run) {
    Value squares = 0.0;
    for (int k = 0; k < runs.length; ++k) {
      const Value d = algebra.subtract(Algebra::plain(runs.at(run, k), "std"), means[run].constant);
      squares = algebra.add(squares, algebra.multiply(d, d));
    }
    return Affine{algebra.apply(Op::Sqrt, algebra.divide(squares, runs.length - 1))};
  });
}

Array running_sum(Algebra& algebra, Arguments arguments) {
  const Runs runs(arguments);
  std::vector<Affine> totals(runs.stride);
  return algebra.generate(runs.array.shape(), [&](int position) {
    Affine& total = totals[position % runs.stride];
    if (position / runs.stride % runs.length == 0) total = {};
    algebra.accumulate(total, runs.array[position], 1.0);
    return total;
  });
}

// Reverses the order of the axes.
Array transpose(Algebra& algebra, Arguments arguments) {
  const Array& array = arguments[0];
  return algebra.generate({array.shape().rbegin(), array.shape().rend()}, [&](int position) {
    int source = 0;
    for (const int length : array.shape()) {
      source = source * length + position % length;
      position /= length;
    }
    return array[source];
  });
}

Array covariance(Algebra& algebra, Arguments arguments) {
  const Array& sample = arguments[0];
  if (sample.rank() != 2) refuse("cov takes a matrix with one observation a row");
  const Array centre = mean(algebra, std::array{sample, Array(Value(1))});
  const Array centred = algebra.combine(Operator::Subtract, sample, centre);
  const Array squares =
      algebra.combine(Operator::MatrixProduct, transpose(algebra, {&centred, 1}), centred);
  return algebra.combine(Operator::Divide, squares, Value(sample.shape()[0] - 1));
}

// From (m, n) or ([m, n]).
Shape shape_from(Algebra& algebra, Arguments lengths) {
  return (lengths.size() == 1 ? lengths[0] : algebra.stack(lengths)).as_shape("a size");
}

template <int Entry>
Array filled(Algebra& algebra, Arguments arguments) {
  return algebra.broadcast(Value(Entry), shape_from(algebra, arguments));
}

Array diagonal(Algebra& algebra, Arguments arguments) {
  const Array& array = arguments[0];
  const int n = array.rank() > 0 ? array.shape()[0] : 0;
  if (array.shape() == Shape{n, n}) {
    return algebra.generate({n}, [&](int i) { return array[i * n + i]; });
  }
  if (array.rank() != 1) refuse("diag takes a vector or a square matrix");
  return algebra.generate({n, n}, [&](int i) { return i / n == i % n ? array[i / n] : Affine{}; });
}

Array identity(Algebra& algebra, Arguments arguments) {
  return diagonal(algebra, std::array{filled<1>(algebra, arguments)});
}

Array size(Algebra&, Arguments arguments) {
  const Array& array = arguments[0];
  return Value(arguments.size() == 1 ? array.size() : array.shape()[axis_of(array, arguments[1])]);
}

Array range(Algebra& algebra, Arguments arguments) {
  const auto number = [&](int i) { return arguments[i].number("an argument of range"); };
  if (arguments.size() == 1) return algebra.range(1, number(0));
  return algebra.range(number(0), number(1), arguments.size() == 3 ? number(2) : 1);
}

// Along the first axis. A part with one axis fewer than the others is one more entry or row.
Array concatenate(Algebra& algebra, Arguments parts) {
  int rank = 1;
  for (const Array& part : parts) rank = std::max(rank, part.rank());
  const auto row_of = [&](const Array& part) {
    return Shape(part.shape().begin() + (part.rank() == rank ? 1 : 0), part.shape().end());
  };
  Shape shape = row_of(parts[0]);
  std::int64_t entries = 0;
  for (const Array& part : parts) {
    if (row_of(part) != shape) {
      refuse("concat cannot join {} and {}", describe(parts[0].shape()), describe(part.shape()));
    }
    entries += part.size();
  }
  algebra.budget().allocate(entries);
  shape.insert(shape.begin(), static_cast<int>(entries / entry_count(shape)));
  const Array* part = parts.data();
  int first = 0;
  return algebra.generate(shape, [&](int position) {
    if (position - first == part->size()) first += (part++)->size();
    return (*part)[position - first];
  });
}

Array reshape(Algebra& algebra, Arguments arguments) {
  const Shape shape = shape_from(algebra, arguments.subspan(1));
  if (entry_count(shape) != arguments[0].size()) {
    refuse("reshape cannot make {} of {}", describe(shape), describe(arguments[0].shape()));
  }
  return arguments[0].reshaped(shape);
}

Array flatten(Algebra&, Arguments arguments) {
  return arguments[0].reshaped({arguments[0].size()});
}

Array column(Algebra&, Arguments arguments) {
  return arguments[0].reshaped({arguments[0].size(), 1});
}

Array outer(Algebra& algebra, Arguments arguments) {
  return algebra.combine(Operator::Multiply, column(algebra, arguments),
                         arguments[1].reshaped({1, arguments[1].size()}));
}

constexpr Function kFunctions[] = {
    {"if", "condition, a, b", 3, 3},
    {"prev", "x[, stages]", 1, 2},
    {"exp", "a", 1, 1, [](Algebra& a, Arguments x) { return smooth_function(a, x[0], Op::Exp); },
     Keeps::Each},
    {"log", "a", 1, 1, [](Algebra& a, Arguments x) { return smooth_function(a, x[0], Op::Log); },
     Keeps::Each},
    {"sqrt", "a", 1, 1, [](Algebra& a, Arguments x) { return smooth_function(a, x[0], Op::Sqrt); },
     Keeps::Each},
    {"abs", "a", 1, 1, absolute, Keeps::Each},
    {"interpolate", "a, xs, ys", 3, 3, interpolate, Keeps::First},
    {"sin", "a", 1, 1, [](Algebra& a, Arguments x) { return entrywise(a, x, "sin", Op::Sin); },
     Keeps::Each},
    {"cos", "a", 1, 1, [](Algebra& a, Arguments x) { return entrywise(a, x, "cos", Op::Cos); },
     Keeps::Each},
    {"mod", "a, b", 2, 2, [](Algebra& a, Arguments x) { return entrywise(a, x, "mod", Op::Mod); },
     Keeps::Each},
    {"floor", "a", 1, 1,
     [](Algebra& a, Arguments x) { return entrywise(a, x, "floor", Op::Floor); }, Keeps::Each},
    {"min", "a, ...", 1, kAnyNumber, [](Algebra& a, Arguments x) { return extreme(a, x, Op::Min); },
     Keeps::Extreme},
    {"max", "a, ...", 1, kAnyNumber, [](Algebra& a, Arguments x) { return extreme(a, x, Op::Max); },
     Keeps::Extreme},
    {"ceil", "a", 1, 1, ceiling, Keeps::Each},
    {"round", "a", 1, 1, rounded, Keeps::Each},
    {"sign", "a", 1, 1, sign, Keeps::Each},
    {"clip", "a, low, high", 3, 3, clip, Keeps::Each},
    {"not", "a", 1, 1, negation, Keeps::Each},
    {"sum", "a[, axis]", 1, 2, sum, Keeps::Others},
    {"mean", "a[, axis]", 1, 2, mean, Keeps::Others},
    {"prod", "a[, axis]", 1, 2, product, Keeps::Others},
    {"std", "a[, axis]", 1, 2, standard_deviation, Keeps::Others},
    {"cumsum", "a[, axis]", 1, 2, running_sum, Keeps::First},
    {"cov", "matrix", 1, 1, covariance},
    {"transpose", "a", 1, 1, transpose, Keeps::Reversed},
    {"zeros", "m, ...", 1, kMaxDimensions, filled<0>},
    {"ones", "m, ...", 1, kMaxDimensions, filled<1>},
    {"eye", "n", 1, 1, identity},
    {"diag", "a", 1, 1, diagonal},
    {"size", "a[, axis]", 1, 2, size},
    {"range", "[from, ]to[, step]", 1, 3, range},
    {"concat", "a, ...", 1, kAnyNumber, concatenate},
    {"reshape", "a, m, ...", 2, kMaxDimensions + 1, reshape},
    {"flatten", "a", 1, 1, flatten},
    {"column", "a", 1, 1, column, Keeps::Together},
    {"outer", "a, b", 2, 2, outer, Keeps::Together},
};

}  // namespace

std::span<const Function> plain_functions() { return kFunctions; }

}  // namespace hedgerow::core
