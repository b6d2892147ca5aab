#include "language/stage_set.hpp"

#include <algorithm>

#include "language/errors.hpp"

namespace hedgerow::core {

StageSet::StageSet(std::optional<Expression>& stages, Symbols& symbols, Budget& budget)
    : StageSet(symbols.horizon(), symbols.repeat_from().value_or(0)) {
  const int horizon = symbols.horizon();
  budget.keep(1 + horizon / 64);
  budget.spend(8 * horizon);  // every entry is visited at every stage
  if (!stages) {
    for (int stage = 0; stage < horizon; ++stage) insert(stage);
    return;
  }
  const auto values = [&](const Formula& formula) {
    Expression item{formula, stages->where};
    return symbols.constant(item, {0, "stages", true});
  };
  at_place(stages->where, [&] {
    for (const Formula& item : stages->formula.operands) {
      // One empty range among several is no error: "1, 2..last" suits any horizon.
      if (item.operators == std::vector{Operator::Range} &&
          values(item.operands[0]).number("a stage") > values(item.operands[1]).number("a stage")) {
        continue;
      }
      for (const double stage : values(item).numbers("a stage")) {
        insert(to_whole_number(stage, "a stage", 1, horizon) - 1);
      }
    }
    if (count_ == 0) refuse("the entry applies at no stage: the last is stage {}", horizon);
  });
}

void StageSet::insert(int stage) {
  if (members_[stage]) return;
  members_[stage] = true;
  ++count_;
  first_ = std::min(first_, stage);
  last_ = std::max(last_, stage);
}

std::string StageSet::text() const {
  std::string text;
  for (int from = first_; from <= last_; ++from) {
    if (!members_[from]) continue;
    int to = from;
    while (to < last_ && members_[to + 1]) ++to;
    text += fmt::format("{}{}", text.empty() ? "" : ", ", from + 1);
    if (to > from) text += fmt::format("..{}", to + 1);
    from = to;
  }
  return text;
}

}  // namespace hedgerow::core
