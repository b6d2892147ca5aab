// Cuts in the active-set method, for stages with smooth terms. One cut is the reference: its slopes
// are costs of the states, and a column of its own holds what the others exceed it by. They become
// rows once they are violated.
#include <algorithm>
#include <cmath>

#include "solvers/stage/dense_stage.hpp"

namespace hedgerow::core {
namespace {

// Of the unit of cost and of the cut's terms: a cut that lies no more above the solution is met.
constexpr double kCutMet = 1e-9, kCutRounding = 1e-13;
constexpr int kCutsAtOnce = 3;

}  // namespace

// No more are active than there are states. The rest is for those that may be again.
int DenseStage::room_for_cuts() const {
  return problem_->cost_to_go.kind == CostToGo::Kind::Cuts ? 2 * states() + 4 * kCutsAtOnce : 0;
}

// With the path's memory.
double DenseStage::intercept_of(const std::vector<double>& cut) const {
  const std::span<const double> memory = search_.memory();
  double sum = cut[0];
  for (int k = 0; k < count_of(memory); ++k) sum += cut[1 + states() + k] * memory[k];
  return sum;
}

// The cut that is highest at the typical states. If it is far steeper than those at the solution,
// their rows are nearly parallel, and so a second try takes the one where the first has ended.
void DenseStage::choose_reference(const StageProfile& profile) {
  if (!is_second_try_) point_ = profile.outgoing;
  reference_.resize(problem_->cost_to_go.cuts->coefficients());
  search_.copy(search_.highest(point_.data()), reference_.data());
  cut_of_row_.clear();
}

bool DenseStage::add_violated_cuts() {
  if (!uses_cuts_ || solver_.cost[excess()] == 0) return false;
  const double base = intercept_of(reference_);
  double level = base + (solver_.primal()[excess()] + kCutMet) * cost_unit_, size = std::abs(base);
  for (int k = 0; k < states(); ++k) {
    point_[k] = solver_.primal()[k] * unit_[k];
    level += reference_[1 + k] * point_[k];
    size += std::abs(reference_[1 + k] * point_[k]);
  }
  level += kCutRounding * size;
  search_.scan(point_.data(), level);
  for (const int cut : cut_of_row_) search_.pass_over(cut);
  candidate_.resize(reference_.size());
  int added = 0;
  for (int cut = 0; added < kCutsAtOnce && (cut = search_.next()) >= 0;) {
    search_.copy(cut, candidate_.data());
    double height = intercept_of(candidate_);
    for (int k = 0; k < states(); ++k) height += candidate_[1 + k] * point_[k];
    extra_work_ += 40 + 4 * std::ssize(candidate_);
    if (!(height > level)) continue;
    write_cut(cut, intercept_of(candidate_) - base);
    ++added;
  }
  return added > 0;
}

// The candidate, in a new row or in that of the inactive cut that has been there longest.
void DenseStage::write_cut(int cut, double above_reference) {
  int slot = count_of(cut_of_row_);
  if (slot < room_for_cuts()) {
    cut_of_row_.push_back(cut);
    cut_scale_.resize(slot + 1);
    solver_.set_rows(first_cut_ + slot + 1);
    oldest_cut_ = 0;
  } else {
    do {
      slot = oldest_cut_++ % room_for_cuts();
    } while (!solver_.is_inactive(solver_.row_item(first_cut_ + slot)));
    cut_of_row_[slot] = cut;
  }
  double* entries = solver_.row(first_cut_ + slot);
  double largest = cost_unit_;
  for (int k = 0; k < states(); ++k) {
    entries[k] = (reference_[1 + k] - candidate_[1 + k]) * unit_[k];
    largest = std::max(largest, std::abs(entries[k]));
  }
  for (int k = 0; k < states(); ++k) entries[k] /= largest;
  entries[excess()] = cut_scale_[slot] = cost_unit_ / largest;
  solver_.lower[solver_.row_item(first_cut_ + slot)] = above_reference / largest;
  solver_.upper[solver_.row_item(first_cut_ + slot)] = kInfinity;
}

void DenseStage::write_mean_cut(int lane, Lanes& mean_cut) {
  double total = std::max(0.0, solver_.dual()[excess()]);
  for (int j = 0; j < mean_cut.rows(); ++j) mean_cut[j][lane] = total * reference_[j];
  for (int slot = 0; slot < count_of(cut_of_row_); ++slot) {
    const double weight = solver_.dual()[solver_.row_item(first_cut_ + slot)] * cut_scale_[slot];
    if (!(weight > 0)) continue;
    search_.copy(cut_of_row_[slot], candidate_.data());
    for (int j = 0; j < mean_cut.rows(); ++j) mean_cut[j][lane] += weight * candidate_[j];
    total += weight;
  }
  for (int j = 0; j < mean_cut.rows(); ++j)
    mean_cut[j][lane] = total > 0 ? mean_cut[j][lane] / total : reference_[j];
}

}  // namespace hedgerow::core
