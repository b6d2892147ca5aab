// The working set of the active-set method, and the inverse of its matrix K.
#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/stage/active_set.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {

void ActiveSet::reset(int columns, int most_rows) {
  columns_ = columns;
  width_ = dense::padded(columns);
  rows_ = 0;
  const int all = width_ + dense::padded(most_rows);
  stride_ = dense::padded(columns + std::min(most_rows, columns + 2) + 2);
  members_.clear();
  slot_.assign(all, -1);
  matrix_.assign(static_cast<size_t>(most_rows) * width_, 0);
  inverse_.assign(static_cast<size_t>(stride_) * stride_, 0);
  for (auto* items : {&cost, &weight, &lower, &upper, &primal_, &dual_, &level_, &may_rise_,
                      &may_fall_, &rate_, &steps_}) {
    items->assign(all, 0);
  }
  for (auto* slots : {&leaving_.u, &entering_.u, &residual_, &work_, &other_work_, &factors_}) {
    slots->assign(stride_, 0);
  }
  pointers_.resize(stride_);
}

void ActiveSet::set_rows(int count) {
  for (int i = count; i < rows_; ++i) {
    const int item = row_item(i);
    lower[item] = upper[item] = primal_[item] = dual_[item] = rate_[item] = 0;
    may_rise_[item] = may_fall_[item] = 0;
  }
  rows_ = count;
}

void ActiveSet::clear() {
  for (int r = 0; r < size(); ++r) {
    std::fill_n(&inverse_[r * stride_], dense::padded(size()), 0);
    slot_[members_[r]] = -1;
  }
  members_.clear();
  std::fill(may_fall_.begin(), may_fall_.end(), 0);
}

void ActiveSet::save(Start& start) const {
  start.members = members_;
  start.at_upper = may_fall_;
  start.inverse.resize(static_cast<size_t>(size()) * size());
  for (int r = 0; r < size(); ++r)
    std::copy_n(&inverse_[r * stride_], size(), &start.inverse[r * size()]);
}

void ActiveSet::restore(const Start& start) {
  clear();
  members_ = start.members;
  may_fall_ = start.at_upper;
  for (int r = 0; r < size(); ++r) {
    slot_[members_[r]] = r;
    std::copy_n(&start.inverse[r * size()], size(), &inverse_[r * stride_]);
  }
}

// Gauss-Jordan elimination in place, with row exchanges.
void ActiveSet::refactor() {
  const int n = size();
  const int length = dense::padded(n);
  const auto line = [&](int r) { return &inverse_[r * stride_]; };
  for (int r = 0; r < n; ++r) {
    for (int c = 0; c < n; ++c) line(r)[c] = entry(members_[r], members_[c]);
  }
  std::fill_n(other_work_.begin(), length, 0);
  for (int k = 0; k < n; ++k) {
    int best = k;
    for (int r = k + 1; r < n; ++r) {
      if (std::abs(line(r)[k]) > std::abs(line(best)[k])) best = r;
    }
    if (!(std::abs(line(best)[k]) > 1e-7)) return clear();
    factors_[k] = best;
    if (best != k) std::swap_ranges(line(k), line(k) + n, line(best));
    const double pivot = std::exchange(line(k)[k], 1.0);
    for (int c = 0; c < n; ++c) line(k)[c] /= pivot;
    for (int r = 0; r < n; ++r) work_[r] = r == k ? 0 : -std::exchange(line(r)[k], 0.0);
    dense::add_outer(line(0), stride_, n, work_.data(), line(k), other_work_.data(),
                     other_work_.data());
  }
  for (int k = n - 1; k >= 0; --k) {
    const int other = static_cast<int>(factors_[k]);
    for (int r = 0; other != k && r < n; ++r) std::swap(line(r)[k], line(r)[other]);
  }
}

// An entry of the matrix over all items, of which K is a principal part.
double ActiveSet::entry(int a, int b) const {
  if (a > b) std::swap(a, b);
  if (b < width_) return a == b ? weight[a] : 0;
  return a < width_ ? matrix_[static_cast<size_t>(b - width_) * width_ + a] : 0;
}

void ActiveSet::solve_members(const double* right_side, double* out) {
  int count = 0;
  for (int r = 0; r < size(); ++r) {
    pointers_[count] = &inverse_[r * stride_];
    factors_[count] = right_side[r];
    count += right_side[r] != 0 ? 1 : 0;
  }
  dense::combine(pointers_.data(), factors_.data(), count, out, dense::padded(size() + 2));
}

// A member is removed by bordering K with its unit vector, so both cases share one formula.
void ActiveSet::prepare(int item, Pivot& pivot) {
  pivot.item = item;
  if (const int slot = slot_[item]; slot >= 0) {
    std::copy_n(&inverse_[slot * stride_], dense::padded(size() + 2), pivot.u.begin());
    pivot.schur = -pivot.u[slot];
    return;
  }
  for (int r = 0; r < size(); ++r) residual_[r] = entry(members_[r], item);
  solve_members(residual_.data(), pivot.u.data());
  pivot.schur = entry(item, item);
  for (int r = 0; r < size(); ++r) pivot.schur -= residual_[r] * pivot.u[r];
}

double ActiveSet::border_dot(int item, const std::vector<double>& u) const {
  if (slot_[item] >= 0) return u[slot_[item]];
  double sum = 0;
  for (int r = 0; r < size(); ++r) sum += entry(members_[r], item) * u[r];
  return sum;
}

void ActiveSet::add_member(Pivot& pivot) {
  pivot.u[size()] = -1;
  slot_[pivot.item] = size();
  members_.push_back(pivot.item);
}

// The last member takes its place.
void ActiveSet::remove_member(int item) {
  const int slot = slot_[item];
  const int last = size() - 1;
  for (int r = 0; r <= last; ++r) {
    double* line = &inverse_[r * stride_];
    line[slot] = line[last];
    line[last] = 0;
  }
  if (slot != last) std::copy_n(&inverse_[last * stride_], last, &inverse_[slot * stride_]);
  std::fill_n(&inverse_[last * stride_], last, 0);
  members_[slot] = members_[last];
  slot_[members_[slot]] = slot;
  slot_[item] = -1;
  members_.pop_back();
}

// inverse += u u' / schur
void ActiveSet::toggle(Pivot& pivot) {
  const bool was_member = slot_[pivot.item] >= 0;
  if (!was_member) add_member(pivot);
  const double* u = pivot.u.data();
  for (int r = 0; r < size(); ++r) {
    work_[r] = u[r] / pivot.schur;
    other_work_[r] = 0;
  }
  dense::add_outer(inverse_.data(), stride_, size(), work_.data(), u, other_work_.data(), u);
  if (was_member) remove_member(pivot.item);
}

// inverse += [u v] S^-1 [u v]', with S the 2 x 2 Schur complement, whose last entry is zero.
void ActiveSet::exchange(Pivot& first, Pivot& second) {
  const bool first_was_member = slot_[first.item] >= 0;
  const bool second_was_member = slot_[second.item] >= 0;
  const double cross =
      (first_was_member || second_was_member ? 0 : entry(first.item, second.item)) -
      border_dot(first.item, second.u);
  if (!first_was_member) add_member(first);
  if (!second_was_member) add_member(second);
  const double* u = first.u.data();
  const double* v = second.u.data();
  const double reciprocal = 1 / cross;
  for (int r = 0; r < size(); ++r) {
    work_[r] = v[r] * reciprocal;
    other_work_[r] = (u[r] - first.schur * work_[r]) * reciprocal;
  }
  dense::add_outer(inverse_.data(), stride_, size(), work_.data(), u, other_work_.data(), v);
  if (first_was_member) remove_member(first.item);
  if (second_was_member) remove_member(second.item);
}

}  // namespace hedgerow::core
