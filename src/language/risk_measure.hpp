// The `risk` of an objective: a measure of the total, or one for each stage.
#pragma once

#include <optional>
#include <vector>

#include "language/evaluator.hpp"
#include "language/symbols.hpp"

namespace hedgerow::core {

class RiskMeasure {
 public:
  // The expression must outlive it.
  RiskMeasure(std::optional<Expression>& risk, Symbols& symbols);

  const Risk& overall() const { return overall_; }
  // For each stage in turn.
  void add_stage(Evaluator& evaluator, Algebra& algebra);
  // Gives the stages their measures. Where all are the expectation, so is the program's.
  void finish(Program& program) const;

 private:
  Risk overall_;
  std::vector<Expression> arguments_;  // of a nested measure
  std::vector<Risk> by_stage_;
};

}  // namespace hedgerow::core
