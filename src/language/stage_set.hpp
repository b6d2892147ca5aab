// The stages at which an entry of a model exists or applies, counted from 0.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "language/symbols.hpp"

namespace hedgerow::core {

class StageSet {
 public:
  explicit StageSet(int horizon = 0, int repeat_from = 0)
      : members_(horizon), repeat_from_(repeat_from) {}
  // An entry's `stages`, or all of them.
  StageSet(std::optional<Expression>& stages, Symbols& symbols, Budget& budget);

  void insert(int stage);
  // A stage after the last is in the set if its position in the cycle is.
  bool contains(int stage) const { return stage >= 0 && members_[position(stage)]; }
  int position(int stage) const {
    const int horizon = count_of(members_);
    return stage < horizon ? stage : repeat_from_ + (stage - horizon) % (horizon - repeat_from_);
  }
  int count() const { return count_; }
  int first() const { return first_; }
  bool is_contiguous() const { return last_ - first_ + 1 == count_; }

  // As users write it: "1, 3..5".
  std::string text() const;

 private:
  std::vector<bool> members_;
  int count_ = 0;
  int first_ = kMaxModelStages;
  int last_ = -1;
  int repeat_from_ = 0;
};

}  // namespace hedgerow::core
