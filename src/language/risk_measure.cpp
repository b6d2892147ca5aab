#include "language/risk_measure.hpp"

#include <algorithm>

#include "language/errors.hpp"

namespace hedgerow::core {
namespace {

Risk checked_cvar(double tail, double weight) {
  if (!(weight >= 0 && weight <= 1)) refuse("the weight must be from 0 to 1, but is {}", weight);
  return Risk::cvar(tail, weight);
}

}  // namespace

RiskMeasure::RiskMeasure(std::optional<Expression>& risk, Symbols& symbols) {
  if (!risk) return;
  const Formula& call = risk->formula;
  const int count = count_of(call.operands);
  const auto argument = [&](int i, std::string_view name) {
    Expression expression{call.operands[i], risk->where};
    return symbols.constant(expression, {0, "the risk measure"}).number(name);
  };
  if (call.name == "nested_cvar" && (count == 1 || count == 2)) {
    overall_.kind = Risk::Kind::Nested;
    for (const Formula& operand : call.operands) {
      symbols.resolve(arguments_.emplace_back(Expression{operand, risk->where}),
                      {kUsesStage, "the risk measure"});
    }
    return;
  }
  overall_ = at_place(risk->where, [&] {
    if (call.name == "expectation" && count == 0) return Risk();
    if (call.name == "entropic" && count == 1) {
      const double rho = argument(0, "rho");
      if (!(rho >= 0 && rho < kInfinity))
        refuse("rho must be finite and at least 0, but is {}", rho);
      return Risk::entropic(rho);
    }
    if (call.name == "cvar" && (count == 1 || count == 2)) {
      const double tail = argument(0, "the tail");
      const double weight = count == 2 ? argument(1, "the weight") : 1;
      if (tail <= 0 || tail > 1) refuse("the tail must be above 0 and at most 1, but is {}", tail);
      return checked_cvar(tail, weight);
    }
    const std::vector<std::string> known = {"expectation", "entropic", "cvar", "nested_cvar"};
    refuse(
        "the risk must be \"expectation\", \"entropic(rho)\", \"cvar(tail, weight)\" or "
        "\"nested_cvar(tail, weight)\"{}",
        std::count(known.begin(), known.end(), call.name) ? "" : did_you_mean(call.name, known));
  });
}

void RiskMeasure::add_stage(Evaluator& evaluator, Algebra& algebra) {
  if (!overall_.is_nested()) return;
  at_stage(arguments_[0].where, algebra.stage(), [&] {
    const auto argument = [&](int i, std::string_view name) {
      return evaluator.evaluate(arguments_[i].formula, algebra).number(name);
    };
    const double tail = argument(0, "the tail");
    if (!(tail >= 0 && tail <= 1)) refuse("the tail must be from 0 to 1, but is {}", tail);
    by_stage_.push_back(checked_cvar(tail, arguments_.size() == 2 ? argument(1, "the weight") : 1));
  });
}

void RiskMeasure::finish(Program& program) const {
  if (!overall_.is_nested()) return;
  for (int t = 0; t < program.horizon(); ++t) program.stages[t].risk = by_stage_[t];
  if (std::ranges::count(by_stage_, Risk::Kind::Cvar, &Risk::kind) == 0) program.risk = {};
}

}  // namespace hedgerow::core
