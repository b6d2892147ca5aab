#include "model/quadratic_form.hpp"

#include <cmath>
#include <set>

#include "hedgerow/error.hpp"

namespace hedgerow::core {
namespace {

// Of the given diagonal: what is left of a singular matrix that was written with ten digits or
// more.
constexpr double kRounding = 1e-9;

}  // namespace

void QuadraticForm::add(int i, int j, double coefficient) {
  if (coefficient == 0) return;
  matrix_[i][j] += coefficient / 2;
  matrix_[j][i] += coefficient / 2;
}

// The pivot is the variable that has most of its diagonal left, so that a singular part comes last.
std::optional<std::vector<Square>> QuadraticForm::squares(std::int64_t most_work) const {
  auto rest = matrix_;
  std::map<int, double> given;
  std::set<std::pair<double, int>> open;  // minus the share that is left, and the variable
  double sign = 0;
  for (auto& [i, row] : rest) {
    given[i] = row[i];
    if (row[i] * sign < 0 || !std::isfinite(row[i])) return std::nullopt;
    if (row[i] == 0) continue;
    sign = std::copysign(1, row[i]);
    open.emplace(-1, i);
  }
  const auto key = [&](int i) { return std::pair(-rest[i][i] / given[i], i); };
  std::vector<Square> found;
  while (!open.empty() && -open.begin()->first > kRounding) {
    const int pivot = open.extract(open.begin()).value().second;
    std::map<int, double> row = std::move(rest.extract(pivot).mapped());
    Square& square = found.emplace_back(Square{row.extract(pivot).mapped(), {{pivot, 1.0}}});
    if ((most_work -= std::ssize(row) * std::ssize(row)) < 0)
      throw InputError("a quadratic form is too large and dense to be written as a sum of squares");
    for (const auto& [i, entry] : row) {
      std::map<int, double>& other = rest[i];
      other.erase(pivot);
      if (entry == 0) continue;
      if (given[i] == 0 || !std::isfinite(entry)) return std::nullopt;
      square.terms.emplace_back(i, entry / square.weight);
      open.erase(key(i));
      for (const auto& [j, factor] : row) other[j] -= entry / square.weight * factor;
      if (!std::isfinite(key(i).first)) return std::nullopt;
      open.insert(key(i));
    }
  }
  for (const auto& [i, row] : rest) {
    for (const auto& [j, entry] : row) {
      const double size = std::sqrt(std::abs(given[i])) * std::sqrt(std::abs(given[j]));
      if (!(std::abs(entry) <= 2 * kRounding * size)) return std::nullopt;
    }
  }
  return found;
}

}  // namespace hedgerow::core
