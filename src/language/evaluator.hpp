// Computes resolved formulas at a stage.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <unordered_map>
#include <utility>
#include <vector>

#include "language/algebra.hpp"
#include "language/symbols.hpp"

namespace hedgerow::core {

// A random quantity or a variable, as it was `lag` stages earlier.
struct Reference {
  const Symbol* symbol = nullptr;
  int lag = 0;

  std::string text() const;  // "x", "prev(x)", "prev(x, 2)"
};

class Evaluator {
 public:
  using Reader = std::function<Array(Reference)>;

  // Formulas of parameters need no reader. With `guess_shapes`, a number stands in for an array of
  // any shape: that serves to find the shape of a quantity that is computed from its own past.
  explicit Evaluator(Reader reader = {}, bool guess_shapes = false)
      : reader_(std::move(reader)), guess_shapes_(guess_shapes) {}

  // What `t` is at a stage, both counted from 0, where that is not the stage itself.
  std::function<int(int)> position;

  // At the algebra's stage. Stages must come in order, and formulas must outlive the evaluator.
  Array evaluate(const Formula& formula, Algebra& algebra);

  // The same for a Chain, whose operands' values are added to `operands`.
  Array evaluate_chain(const Formula& formula, Algebra& algebra, std::vector<Array>& operands);

  // What `evaluate` would read. Where the condition of an `if` is known from the parameters and
  // the stage, the other branch does not count.
  std::vector<Reference> references(const Formula& formula, Algebra& algebra);

 private:
  using Lagged = std::pair<int, int>;  // a symbol's index and a lag

  void enter(Algebra& algebra);
  Array value(const Formula& formula, int lag);
  Array compute(const Formula& formula, int lag);
  std::vector<Array> operands(const Formula& formula, int lag);
  Array list(const Formula& formula, int lag);
  Array called(const Formula& call, int lag);
  Array named(const Symbol& symbol, int lag);
  Array chain(const Formula& formula, int lag, std::vector<Array>* operands = nullptr);
  Array combine(Operator op, Array a, Array b);
  Array comparison(const Formula& formula, int lag);
  Shape guessed_shape(const Formula& formula, int lag);
  Array indexed(const Formula& formula, int lag);
  Array index(const Formula& index, int lag, const Array& array, int axis, const std::string& name);
  Array conditional(const Formula& call, int lag);
  Array guarded(const Formula& branch, int lag, const Array& condition);
  const Formula* known_branch(const Formula& call, int lag);
  int total_lag(const Formula& prev, int lag);
  void collect(const Formula& formula, int lag, std::set<Lagged>& seen,
               std::vector<Reference>& found);

  Reader reader_;
  bool guess_shapes_;
  Algebra* algebra_ = nullptr;
  int stage_ = -1;
  std::unordered_map<const Formula*, Array> constants_;  // the parts that no stage changes
  std::map<Lagged, Array> definitions_;                  // at this stage
};

}  // namespace hedgerow::core
