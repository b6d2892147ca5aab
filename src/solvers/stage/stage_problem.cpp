#include "solvers/stage/stage_problem.hpp"

namespace hedgerow::core {
namespace {

void gather_lane(const Lanes& from, int rows, int lane, std::vector<double>& to) {
  to.resize(rows);
  for (int row = 0; row < rows; ++row) to[row] = from[row][lane];
}

}  // namespace

void Cuts::add(const Table& cut) {
  const int first = count_++;
  for (int anchor = 0; anchor < anchors(); ++anchor) {
    rows_[anchor].resize(row_size());
    for (int k = first; k < dense::padded(count_); ++k) {
      for (int j = 0; j <= states_; ++j) rows_[anchor][place(k, j)] = cut[anchor][j];
    }
  }
}

Table Cuts::get(int cut) const {
  Table table(anchors(), states_ + 1);
  for (int anchor = 0; anchor < anchors(); ++anchor) {
    for (int j = 0; j <= states_; ++j) table[anchor][j] = rows_[anchor][place(cut, j)];
  }
  return table;
}

void Instance::gather(const StageProblem& problem, int lane) {
  gather_lane(problem.values, problem.values.rows(), lane, values);
  gather_lane(problem.incoming, problem.incoming.rows(), lane, incoming);
  if (problem.outlook.is_quadratic()) {
    gather_lane(*problem.outlook.target, count_of(problem.outlook.weight), lane, target);
  }
}

void Instance::make_typical(const StageProfile& profile, const Outlook& outlook) {
  values = profile.values;
  incoming = profile.incoming;
  target = profile.outgoing;
  for (int j = 0; outlook.kind == Outlook::Kind::Priced && j < count_of(target); ++j) {
    if (outlook.weight[j] > 0) target[j] -= profile.slope[j] / outlook.weight[j];
  }
}

bool BlendedCuts::blend(const Outlook& outlook, int lane) {
  cuts_ = outlook.cuts;
  bool changed = row_ == nullptr;
  if (!outlook.cuts_vary()) {
    row_ = cuts_->row(0);
    return changed;
  }
  mix_.resize(cuts_->anchors());
  for (int anchor = 0; anchor < cuts_->anchors(); ++anchor) {
    const double share = (*outlook.mix)[anchor][lane];
    changed = changed || mix_[anchor] != share;
    mix_[anchor] = share;
  }
  if (!changed) return false;
  rows_.clear();
  factors_.clear();
  for (int anchor = 0; anchor < cuts_->anchors(); ++anchor) {
    if (mix_[anchor] == 0) continue;
    rows_.push_back(cuts_->row(anchor));
    factors_.push_back(mix_[anchor]);
  }
  if (rows_.size() == 1 && factors_[0] == 1) {
    row_ = rows_[0];
  } else {
    storage_.resize(cuts_->row_size());
    dense::combine(rows_.data(), factors_.data(), count_of(rows_), storage_.data(),
                   cuts_->row_size());
    row_ = storage_.data();
  }
  return true;
}

}  // namespace hedgerow::core
