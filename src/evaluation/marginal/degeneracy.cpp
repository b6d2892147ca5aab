#include "evaluation/marginal/degeneracy.hpp"

#include <algorithm>
#include <cmath>

#include "model/process.hpp"

namespace hedgerow::core {

const std::vector<int>& Degeneracy::rows(const Lanes& values, const Lanes& incoming, const Lanes& x,
                                         int lane) {
  constexpr double kTouching = 1e-7;  // of a unit
  const Stage& stage = *plan_.stage;
  const auto touches = [&](double level, Value lower, Value upper, double unit) {
    return level - value_at(lower, values, lane) < kTouching * unit ||
           value_at(upper, values, lane) - level < kTouching * unit;
  };
  const int columns = count_of(stage.columns);
  is_free_.resize(columns);
  row_of_.assign(columns, -1);
  searched_.assign(columns, -1);
  found_.clear();
  for (int j = 0; j < columns; ++j) {
    const Column& column = stage.columns[j];
    is_free_[j] = touches(x[j][lane], column.lower, column.upper, plan_.units.column[j]) ? 0 : 1;
  }
  for (int i = 0; i < count_of(stage.rows); ++i) {
    const Row& row = stage.rows[i];
    double level = 0;
    for (const Term& term : row.terms)
      level += value_at(term.coefficient, values, lane) * x[term.index][lane];
    for (const Term& term : row.state_terms)
      level += value_at(term.coefficient, values, lane) * incoming[term.index][lane];
    if (!touches(level, row.lower, row.upper, plan_.units.row[i])) continue;
    search_ = i;
    met_.clear();
    // Each row that a failed search meets could be the unmatched one.
    if (!match(i)) found_.insert(found_.end(), met_.begin(), met_.end());
  }
  std::ranges::sort(found_);
  found_.erase(std::unique(found_.begin(), found_.end()), found_.end());
  return found_;
}

// By an augmenting path, unless one of the row's columns is still unmatched.
bool Degeneracy::match(int row) {
  met_.push_back(row);
  for (const bool displace : {false, true}) {
    for (const Term& term : plan_.stage->rows[row].terms) {
      const int j = term.index;
      if (is_free_[j] == 0 || searched_[j] == search_ || displace != (row_of_[j] >= 0)) continue;
      searched_[j] = search_;
      if (displace && !match(row_of_[j])) continue;
      row_of_[j] = row;
      return true;
    }
  }
  return false;
}

}  // namespace hedgerow::core
