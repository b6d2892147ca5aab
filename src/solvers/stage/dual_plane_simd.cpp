// The dual planes, one path per SIMD lane.
#include "solvers/stage/dual_plane.hpp"
#include "solvers/stage/stage_terms.hpp"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solvers/stage/dual_plane_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace hedgerow::core::planes::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
constexpr Tag d;
constexpr int kWidth = hn::MaxLanes(d);

constexpr double kReach = 1e6;    // times a variable's size: a bound beyond that is no bound
constexpr double kNoise = 1e-11;  // of a reduced cost's terms: what a solve leaves of a zero
// Of the terms of the bound: taken off for the rounding of their sum.
constexpr double kRounding = 4e-16;
// Of the terms of the cost: a wider gap to the bound is worth another back end's time.
constexpr double kTight = 1e-7;
// The same, of the smooth terms' sizes.
constexpr double kTightOnCurves = 1e-5;

class Plane {
 public:
  HWY_INLINE Plane(const StagePlan& plan, const StageProblem& problem, Proposal& proposal,
                   double* workspace, int lane)
      : plan_(plan),
        stage_(*plan.stage),
        problem_(problem),
        proposal_(proposal),
        out_(proposal.derivatives),
        workspace_(workspace),
        lane_(lane),
        bound_(hn::Zero(d)),
        bound_size_(bound_),
        cost_(bound_),
        cost_size_(bound_),
        unrounding_(bound_) {}

  // Returns where it is tight.
  HWY_INLINE Mask write() {
    for (int i = 0; i < out_.slope.rows(); ++i) put(hn::Zero(d), out_.slope, i);
    for (int node = 0; node < out_.by_value.rows(); ++node) put(hn::Zero(d), out_.by_value, node);
    take_costs();
    if (problem_.cost_to_go.kind == CostToGo::Kind::Cuts) take_cut();
    for (int i = 0; i < count_of(stage_.rows); ++i) take_row(i);
    if (!stage_.convex.empty()) take_terms();
    for (int j = 0; j < count_of(stage_.columns); ++j) take_column(j);
    const Vector margin = hn::Mul(all(kRounding), bound_size_);
    put(hn::Add(hn::Sub(bound_, margin), unrounding_), out_.value, 0);
    return hn::Le(hn::Sub(cost_, bound_),
                  hn::MulAdd(all(kTight), cost_size_, hn::Mul(all(100), margin)));
  }

 private:
  static HWY_INLINE Vector all(double value) { return hn::Set(d, value); }
  HWY_INLINE Vector get(const Lanes& lanes, int row) const {
    return hn::Load(d, lanes[row] + lane_);
  }
  HWY_INLINE void put(Vector value, Lanes& lanes, int row) const {
    hn::Store(value, d, lanes[row] + lane_);
  }
  HWY_INLINE Vector at(Value value) const {
    return value.is_constant() ? all(value.constant) : get(problem_.values, value.node);
  }
  // A column's reduced cost, followed by the size of its terms.
  HWY_INLINE double* reduced(int column) const { return workspace_ + 2 * kWidth * column; }
  HWY_INLINE void add_to_reduced(int column, Vector term) const {
    double* sums = reduced(column);
    hn::StoreU(hn::Add(hn::LoadU(d, sums), term), d, sums);
    hn::StoreU(hn::Add(hn::LoadU(d, sums + kWidth), hn::Abs(term)), d, sums + kWidth);
  }
  HWY_INLINE void add_to_bound(Vector term) {
    bound_ = hn::Add(bound_, term);
    bound_size_ = hn::Add(bound_size_, hn::Abs(term));
  }
  HWY_INLINE void add_to_cost(Vector term) {
    cost_ = hn::Add(cost_, term);
    cost_size_ = hn::Add(cost_size_, hn::Abs(term));
  }
  HWY_INLINE void add_to_both(Vector term) {
    add_to_bound(term);
    add_to_cost(term);
  }
  HWY_INLINE void add_derivative(Value by, Mask where, Vector amount) const {
    if (by.is_constant() || !problem_.want_duals) return;
    put(hn::Add(get(out_.by_value, by.node), hn::IfThenElseZero(where, amount)), out_.by_value,
        by.node);
  }

  HWY_INLINE void take_costs() {
    add_to_both(at(stage_.constant_cost));
    add_derivative(stage_.constant_cost, hn::FirstN(d, kWidth), all(1));
    for (const auto& [i, cost] : stage_.state_costs) {
      put(hn::Add(get(out_.slope, i), at(cost)), out_.slope, i);
      add_to_both(hn::Mul(at(cost), get(problem_.incoming, i)));
    }
    Vector least = all(kInfinity);
    for (int j = 0; j < count_of(stage_.columns); ++j) {
      const Vector cost = at(stage_.columns[j].cost);
      hn::StoreU(cost, d, reduced(j));
      hn::StoreU(hn::Abs(cost), d, reduced(j) + kWidth);
      add_to_cost(hn::Mul(cost, get(proposal_.x, j)));
      const Vector size = hn::Mul(hn::Abs(cost), all(plan_.units.column[j]));
      least = hn::Min(least, hn::IfThenElse(hn::Eq(size, hn::Zero(d)), least, size));
    }
    // So that a decision that costs nothing has a size too.
    cost_size_ = hn::Add(cost_size_, hn::IfThenElseZero(hn::IsFinite(least), least));
  }

  HWY_INLINE void take_cut() {
    const int states = count_of(stage_.states);
    add_to_both(get(proposal_.mean_cut, 0));
    for (int k = 0; k < states; ++k) {
      const Vector slope = get(proposal_.mean_cut, 1 + k);
      add_to_reduced(stage_.states[k], slope);
      add_to_cost(hn::Mul(slope, get(proposal_.x, stage_.states[k])));
    }
    for (int k = 0; k < problem_.cost_to_go.cuts->memory(); ++k) {
      const Vector slope = get(proposal_.mean_cut, 1 + states + k);
      add_to_both(hn::Mul(slope, get(*problem_.cost_to_go.memory, k)));
      if (problem_.want_duals) put(slope, out_.by_memory, k);
    }
  }

  HWY_INLINE void take_row(int index) {
    const Row& row = stage_.rows[index];
    Vector y = get(out_.row_duals, index);
    const Mask at_lower = hn::Gt(y, hn::Zero(d));
    Vector side = hn::IfThenElse(at_lower, at(row.lower), at(row.upper));
    const Mask has_side = hn::IsFinite(side);
    y = hn::IfThenElseZero(has_side, y);
    side = hn::IfThenElseZero(has_side, side);
    put(y, out_.row_duals, index);
    if (hn::AllTrue(d, hn::Eq(y, hn::Zero(d)))) return;
    add_to_bound(hn::Mul(y, side));
    add_derivative(row.lower, at_lower, y);
    add_derivative(row.upper, hn::Not(at_lower), y);
    const Vector minus_y = hn::Neg(y);
    for (const auto& [i, coefficient] : row.state_terms) {
      const Vector slope = hn::Mul(minus_y, at(coefficient));
      put(hn::Add(get(out_.slope, i), slope), out_.slope, i);
      add_to_bound(hn::Mul(slope, get(problem_.incoming, i)));
    }
    for (const auto& [j, coefficient] : row.terms)
      add_to_reduced(j, hn::Mul(minus_y, at(coefficient)));
  }

  void take_terms() {
    double constants[kWidth] = {}, sizes[kWidth] = {};
    for (int k = 0; k < kWidth && lane_ + k < problem_.count; ++k) {
      const TangentSums sums =
          price_terms(plan_, problem_, proposal_.x, lane_ + k, workspace_ + k, 2 * kWidth);
      constants[k] = sums.constant;
      sizes[k] = sums.size;
    }
    add_to_bound(hn::LoadU(d, constants));
    cost_size_ = hn::MulAdd(all(kTightOnCurves / kTight), hn::LoadU(d, sizes), cost_size_);
  }

  HWY_INLINE void take_column(int index) {
    const Column& column = stage_.columns[index];
    const Vector cost = hn::LoadU(d, reduced(index));
    const Vector x = get(proposal_.x, index);
    const Mask at_lower = hn::Gt(cost, hn::Zero(d));
    const Vector given = hn::IfThenElse(at_lower, at(column.lower), at(column.upper));
    Vector bound = given;
    if (column.integer) {
      bound = hn::IfThenElse(at_lower, hn::Ceil(hn::Sub(given, all(kWholeTolerance))),
                             hn::Floor(hn::Add(given, all(kWholeTolerance))));
    }
    const Vector reach = hn::Mul(all(kReach), hn::Max(hn::Abs(x), all(plan_.units.column[index])));
    const Mask near = hn::Le(hn::Abs(hn::Sub(bound, x)), reach);
    const Mask is_noise =
        hn::Le(hn::Abs(cost), hn::Mul(all(kNoise), hn::LoadU(d, reduced(index) + kWidth)));
    const Vector far = hn::Sub(x, hn::IfThenZeroElse(is_noise, hn::CopySign(reach, cost)));
    add_to_bound(hn::Mul(cost, hn::IfThenElse(near, bound, far)));
    if (!problem_.want_duals) return;
    take_random_bound(column.lower, hn::And(near, at_lower), cost, hn::Sub(given, bound));
    take_random_bound(column.upper, hn::AndNot(at_lower, near), cost, hn::Sub(given, bound));
  }

  // A plane in an integer's bound holds only if that is not rounded.
  HWY_INLINE void take_random_bound(Value bound, Mask where, Vector cost, Vector rounded_off) {
    if (bound.is_constant()) return;
    add_derivative(bound, where, cost);
    unrounding_ = hn::Add(unrounding_, hn::IfThenElseZero(where, hn::Mul(cost, rounded_off)));
  }

  const StagePlan& plan_;
  const Stage& stage_;
  const StageProblem& problem_;
  const Proposal& proposal_;
  StageDerivatives& out_;
  double* workspace_;
  int lane_;
  Vector bound_, bound_size_;  // a sum, and that of its terms' absolute values
  Vector cost_, cost_size_;    // of x, under the mean cut
  Vector unrounding_;
};

LaneSet WriteDualPlanes(const StagePlan& plan, const StageProblem& problem, Proposal& proposal,
                        double* workspace) {
  LaneSet loose;
  for (int lane = 0; lane < problem.count; lane += kWidth) {
    const Mask tight = Plane(plan, problem, proposal, workspace, lane).write();
    if (hn::AllTrue(d, tight)) continue;
    double flags[kWidth];
    hn::StoreU(hn::IfThenZeroElse(tight, hn::Set(d, 1)), d, flags);
    for (int k = 0; k < kWidth; ++k) loose[lane + k] = flags[k] != 0;
  }
  return loose;
}

}  // namespace hedgerow::core::planes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hedgerow::core {
namespace planes {
HWY_EXPORT(WriteDualPlanes);
}

LaneSet write_dual_planes(const StagePlan& plan, const StageProblem& problem, Proposal& proposal,
                          std::vector<double>& workspace) {
  using namespace planes;
  workspace.resize(plan.stage->columns.size() * 2 * dense::kPadding);
  return HWY_DYNAMIC_DISPATCH(WriteDualPlanes)(plan, problem, proposal, workspace.data());
}

}  // namespace hedgerow::core
#endif
