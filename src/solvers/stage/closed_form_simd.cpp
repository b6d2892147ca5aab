// Evaluates a closed form, one path per SIMD lane.
#include <algorithm>
#include <cmath>
#include <cstdint>

#include "solvers/stage/closed_form.hpp"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solvers/stage/closed_form_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace hedgerow::core::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
using Kind = CostToGo::Kind;
constexpr Tag d;
constexpr int kWidth = hn::MaxLanes(d);

static HWY_INLINE Vector all(double value) { return hn::Set(d, value); }
HWY_INLINE Vector choose(Mask mask, Vector yes, Vector no) { return hn::IfThenElse(mask, yes, no); }

// One cut along the parameter: height + slope z.
struct Line {
  Vector height, slope, cut;
};

HWY_INLINE void take_where(Mask mask, const Line& line, Line& into) {
  into = {choose(mask, line.height, into.height), choose(mask, line.slope, into.slope),
          choose(mask, line.cut, into.cut)};
}

// A parameter's interval, and the expressions that set its ends.
struct Range {
  Vector low, high, low_by, high_by;
};

// The rows of ClosedFormWorkspace::parameter, for each parameter.
enum ParameterRow { kValue, kStoppedBy, kParameterRows };

// The solve of the paths that share one vector.
class Vectored {
 public:
  HWY_INLINE Vectored(const Stage& stage, const ClosedForm& form, const StageProblem& problem,
                      ClosedFormWorkspace& work, Proposal& proposal, int lane)
      : stage_(stage),
        form_(form),
        problem_(problem),
        cost_to_go_(problem.cost_to_go),
        work_(work),
        proposal_(proposal),
        lane_(lane),
        good_(hn::FirstN(d, kWidth)) {}

  HWY_INLINE Mask solve() {
    Lanes& x = proposal_.x;
    compute_offsets();
    for (int p = 0; p < count_of(form_.dependents); ++p) optimise(p);
    if (cost_to_go_.kind == Kind::Cuts && form_.state_parameter < 0) {
      const Vector zero = hn::Zero(d);
      lowest_point(zero, zero, zero);
    }
    for (int j = 0; j < count_of(stage_.columns); ++j) {
      const auto& e = form_.expressions[j];
      Vector value = get(work_.offset, j);
      if (e.parameter >= 0)
        value = hn::MulAdd(all(e.rate), get(work_.parameter, e.parameter * kParameterRows + kValue),
                           value);
      put(hn::Add(hn::Max(at(e.lower), hn::Min(value, at(e.upper))), hn::Zero(d)), x, j);
    }
    if (!problem_.want_slopes) return good_;
    write_gradient(x);
    if (cost_to_go_.is_quadratic()) differentiate(x, proposal_.derivatives);
    if (!cost_to_go_.is_quadratic() || problem_.want_duals)
      write_row_duals(proposal_.derivatives.row_duals);
    return good_;
  }

 private:
  HWY_INLINE Vector get(const Lanes& lanes, int row) const {
    return hn::Load(d, lanes[row] + lane_);
  }
  HWY_INLINE void put(Vector value, Lanes& lanes, int row) const {
    hn::Store(value, d, lanes[row] + lane_);
  }
  HWY_INLINE void add_to(Lanes& lanes, int row, Vector a, Vector b) const {
    put(hn::MulAdd(a, b, get(lanes, row)), lanes, row);
  }
  HWY_INLINE Vector at(Value value) const {
    return value.is_constant() ? all(value.constant) : get(problem_.values, value.node);
  }

  HWY_INLINE void compute_offsets() {
    for (int k = 0; k < count_of(form_.expressions); ++k) {
      const auto& e = form_.expressions[k];
      Vector sum = all(e.constant);
      for (const auto& [node, factor] : e.nodes)
        sum = hn::MulAdd(all(factor), get(problem_.values, node), sum);
      for (const auto& [i, factor] : e.incoming)
        sum = hn::MulAdd(all(factor), get(problem_.incoming, i), sum);
      put(sum, work_.offset, k);
      if (e.parameter >= 0) continue;
      const Vector violation = hn::Max(hn::Sub(at(e.lower), sum), hn::Sub(sum, at(e.upper)));
      good_ = hn::And(good_, hn::Le(violation, all(e.tolerance)));
    }
  }

  HWY_INLINE Range range_of(int parameter) {
    Range range{all(-kInfinity), all(kInfinity), all(-1), all(-1)};
    double tolerance = kInfinity;
    for (const int k : form_.dependents[parameter]) {
      const auto& e = form_.expressions[k];
      const Vector offset = get(work_.offset, k);
      const Vector reciprocal = all(1 / e.rate);
      const Vector low = hn::Mul(hn::Sub(at(e.rate > 0 ? e.lower : e.upper), offset), reciprocal);
      const Vector high = hn::Mul(hn::Sub(at(e.rate > 0 ? e.upper : e.lower), offset), reciprocal);
      range.low_by = choose(hn::Gt(low, range.low), all(k), range.low_by);
      range.high_by = choose(hn::Lt(high, range.high), all(k), range.high_by);
      range.low = choose(hn::Gt(low, range.low), low, range.low);
      range.high = choose(hn::Lt(high, range.high), high, range.high);
      tolerance = std::min(tolerance, e.tolerance / std::abs(e.rate));
    }
    good_ = hn::And(good_, hn::Le(range.low, hn::Add(range.high, all(tolerance))));
    return range;
  }

  HWY_INLINE void optimise(int parameter) {
    const Range range = range_of(parameter);
    Vector linear = hn::Zero(d);
    Vector pull = hn::Zero(d);
    double curvature = 0;
    for (const int k : form_.dependents[parameter]) {
      const double rate = form_.expressions[k].rate;
      if (k < count_of(stage_.columns))
        linear = hn::MulAdd(all(rate), at(stage_.columns[k].cost), linear);
      if (const int state = form_.state_of[k]; state >= 0 && cost_to_go_.is_quadratic()) {
        const double weight = cost_to_go_.weight[state];
        pull = hn::MulAdd(all(weight * rate),
                          hn::Sub(get(*cost_to_go_.target, state), get(work_.offset, k)), pull);
        curvature += weight * rate * rate;
      }
    }
    Vector wish;  // the best z, were there no bounds
    if (curvature > 0) {
      wish = hn::Mul(cost_to_go_.kind == Kind::Priced ? hn::Sub(pull, linear) : pull,
                     all(1 / curvature));
    } else if (cost_to_go_.kind == Kind::Cuts && parameter == form_.state_parameter) {
      wish = lowest_point(linear, range.low, range.high);
    } else {
      wish = hn::IfThenZeroElse(hn::Eq(linear, hn::Zero(d)),
                                hn::CopySign(all(kInfinity), hn::Neg(linear)));
    }
    const Vector z = hn::Max(range.low, hn::Min(wish, range.high));
    good_ = hn::And(good_, hn::IsFinite(z));
    put(z, work_.parameter, parameter * kParameterRows + kValue);
    put(choose(hn::Lt(wish, range.low), range.low_by,
               choose(hn::Gt(wish, range.high), range.high_by, all(-1))),
        work_.parameter, parameter * kParameterRows + kStoppedBy);
  }

  // From its first cache line on.
  static HWY_INLINE double* aligned(std::vector<double>& vectors) {
    const auto address = reinterpret_cast<std::uintptr_t>(vectors.data());
    return vectors.data() + (0 - address) % 64 / sizeof(double);
  }

  // Each coefficient of the cuts becomes a vector, in the layout of Cuts.
  HWY_INLINE void blend_cuts() {
    const Cuts& cuts = *cost_to_go_.cuts;
    std::vector<int>& shared = work_.markov_states;
    shared.clear();
    for (int a = 0; a < cuts.markov_states(); ++a) {
      if (!hn::AllFalse(d, hn::And(hn::Ne(get(*cost_to_go_.mix, a), hn::Zero(d)),
                                   hn::FirstN(d, problem_.count - lane_))))
        shared.push_back(a);
    }
    double* blends = aligned(work_.blends);
    for (int first = 0, size = cuts.row_size(); first < size; first += dense::kPadding) {
      Vector sums[dense::kPadding];
#pragma GCC unroll 8
      for (Vector& sum : sums) sum = hn::Zero(d);
      for (const int a : shared) {
        const Vector share = get(*cost_to_go_.mix, a);
        const double* from = cuts.row(a) + first;
#pragma GCC unroll 8
        for (int k = 0; k < dense::kPadding; ++k)
          sums[k] = hn::MulAdd(share, all(from[k]), sums[k]);
      }
#pragma GCC unroll 8
      for (int k = 0; k < dense::kPadding; ++k)
        hn::Store(sums[k], d, blends + (first + k) * kWidth);
    }
  }

  HWY_INLINE void make_lines(Vector linear) {
    const Cuts& cuts = *cost_to_go_.cuts;
    const int count = cuts.count();
    const int size = cuts.coefficients();
    const double* fixed = cost_to_go_.cuts_vary() ? nullptr : cuts.row(0);
    if (fixed == nullptr) blend_cuts();
    const double* blends = aligned(work_.blends);
    for (int j = 0; j < size; ++j) {
      Vector offset = all(1), rate = hn::Zero(d);
      if (j > cuts.states()) {
        offset = get(*cost_to_go_.memory, j - 1 - cuts.states());
      } else if (j > 0) {
        offset = get(work_.offset, stage_.states[j - 1]);
        rate = all(form_.expressions[stage_.states[j - 1]].rate);
      }
      double* lines = aligned(work_.lines);
      for (int cut = 0; cut < count; ++cut, lines += 2 * kWidth) {
        const int place = cuts.place(cut, j);
        const Vector coefficient =
            fixed != nullptr ? all(fixed[place]) : hn::Load(d, blends + place * kWidth);
        hn::StoreU(hn::MulAdd(coefficient, offset, j == 0 ? hn::Zero(d) : hn::LoadU(d, lines)), d,
                   lines);
        hn::StoreU(hn::MulAdd(coefficient, rate, j == 0 ? linear : hn::LoadU(d, lines + kWidth)), d,
                   lines + kWidth);
      }
    }
  }

  HWY_INLINE Line highest_line(Vector z) const {
    // Two chains, since each comparison waits on the one before. An odd last cut is seen twice.
    const int count = cost_to_go_.cuts->count();
    const double* lines = aligned(work_.lines);
    Line best[2] = {{hn::Zero(d), hn::Zero(d), hn::Zero(d)},
                    {hn::Zero(d), hn::Zero(d), hn::Zero(d)}};
    Vector top[2] = {all(-kInfinity), all(-kInfinity)};
    for (int pair = 0; pair < count; pair += 2) {
#pragma GCC unroll 2
      for (int chain = 0; chain < 2; ++chain) {
        const int cut = std::min(pair + chain, count - 1);
        const double* from = lines + 2 * kWidth * cut;
        const Line line{hn::LoadU(d, from), hn::LoadU(d, from + kWidth), all(cut)};
        const Vector height = hn::MulAdd(line.slope, z, line.height);
        take_where(hn::Gt(height, top[chain]), line, best[chain]);
        top[chain] = hn::Max(top[chain], height);
      }
    }
    take_where(hn::Gt(top[1], top[0]), best[1], best[0]);
    return best[0];
  }

  // Minimises linear z + the highest cut. Where an end of the interval is best, it gives a z
  // beyond. Which way a path takes depends on that path alone.
  HWY_INLINE Vector lowest_point(Vector linear, Vector low, Vector high) {
    const CutEnvelope* const* envelopes = &work_.envelope[lane_];
    const int paths = std::min(kWidth, problem_.count - lane_);
    const auto scanned = std::count(envelopes, envelopes + paths, nullptr);
    const Vector z = scanned > 0 ? lowest_of_lines(linear, low, high) : hn::Zero(d);
    if (scanned == paths) return z;
    double zs[kWidth], linears[kWidth], lows[kWidth], highs[kWidth];
    hn::StoreU(z, d, zs);
    hn::StoreU(linear, d, linears);
    hn::StoreU(low, d, lows);
    hn::StoreU(high, d, highs);
    for (int k = 0; k < paths; ++k) {
      if (envelopes[k] != nullptr)
        zs[k] = lowest_of_envelope(lane_ + k, linears[k], lows[k], highs[k]);
    }
    return hn::LoadU(d, zs);
  }

  HWY_INLINE double lowest_of_envelope(int lane, double linear, double low, double high) {
    const CutEnvelope& envelope = *work_.envelope[lane];
    const double offset = work_.offset[stage_.states[0]][lane];
    const double rate = form_.expressions[stage_.states[0]].rate;
    const double price = rate == 0 ? 0 : -linear / rate;
    const CutEnvelope::Kink kink = envelope.kink_at(price);
    const double z = rate == 0 ? kInfinity : (kink.state - offset) / rate;
    if (!problem_.want_slopes) return z;
    const CutEnvelope::Line line =
        low <= z && z <= high && std::isfinite(z)
            ? envelope.tangent(kink, price)
            : envelope.line_at(offset + rate * std::max(low, std::min(z, high)));
    proposal_.mean_cut[0][lane] = line.intercept;
    proposal_.mean_cut[1][lane] = line.slope;
    return z;
  }

  // By intersecting a falling and a rising line until no other is higher there.
  HWY_INLINE Vector lowest_of_lines(Vector linear, Vector low, Vector high) {
    make_lines(linear);
    const Vector zero = hn::Zero(d);
    Line left = highest_line(hn::Max(low, all(-1e100)));
    Line right = highest_line(hn::Min(high, all(1e100)));
    const Mask at_low = hn::Ge(left.slope, zero);
    const Mask at_high = hn::AndNot(at_low, hn::Le(right.slope, zero));
    take_where(at_low, left, right);
    take_where(at_high, right, left);
    const Mask inside = hn::Not(hn::Or(at_low, at_high));
    Vector z = choose(at_low, all(-kInfinity), all(kInfinity));
    Mask open = inside;
    for (int round = 0; round <= cost_to_go_.cuts->count() && !hn::AllFalse(d, open); ++round) {
      z = choose(open,
                 hn::Div(hn::Sub(left.height, right.height), hn::Sub(right.slope, left.slope)), z);
      const Line next = highest_line(z);
      // At an open end parallel lines tie, so the search may have begun with a lower one.
      constexpr double kClearly = 1e-9;
      const Vector rise = hn::Mul(next.slope, z);
      const Mask is_higher = hn::Gt(
          hn::Sub(hn::Add(next.height, rise), hn::Max(hn::MulAdd(left.slope, z, left.height),
                                                      hn::MulAdd(right.slope, z, right.height))),
          hn::Mul(all(kClearly), hn::Add(hn::Abs(next.height), hn::Abs(rise))));
      const Mask is_between =
          hn::And(hn::Gt(next.slope, left.slope), hn::Lt(next.slope, right.slope));
      open = hn::And(open, hn::Or(is_between, is_higher));
      take_where(hn::And(open, hn::Lt(next.slope, zero)), next, left);
      take_where(hn::And(open, hn::Ge(next.slope, zero)), next, right);
    }
    if (problem_.want_slopes) {
      // At a kink, the blend of the two cuts that is level along z.
      const Vector share =
          hn::IfThenElseZero(inside, hn::Div(left.slope, hn::Sub(left.slope, right.slope)));
      const Vector rest =
          choose(inside, hn::Div(right.slope, hn::Sub(right.slope, left.slope)), all(1));
      for (int j = 0; j < cost_to_go_.cuts->coefficients(); ++j) {
        put(hn::MulAdd(share, coefficient_of(right.cut, j),
                       hn::Mul(rest, coefficient_of(left.cut, j))),
            proposal_.mean_cut, j);
      }
    }
    return z;
  }

  HWY_INLINE Vector coefficient_of(Vector cuts, int coefficient) const {
    double lanes[kWidth];
    hn::StoreU(cuts, d, lanes);
    for (int k = 0; k < kWidth; ++k) {
      const int place = cost_to_go_.cuts->place(static_cast<int>(lanes[k]), coefficient);
      lanes[k] = cost_to_go_.cuts_vary() ? aligned(work_.blends)[place * kWidth + k]
                                         : cost_to_go_.cuts->row(0)[place];
    }
    return hn::LoadU(d, lanes);
  }

  // Of the objective, by each column.
  HWY_INLINE void write_gradient(const Lanes& x) {
    for (int j = 0; j < count_of(stage_.columns); ++j) {
      const int state = form_.state_of[j];
      Vector gradient = at(stage_.columns[j].cost);
      if (state >= 0 && cost_to_go_.kind == Kind::Cuts)
        gradient = hn::Add(gradient, get(proposal_.mean_cut, 1 + state));
      if (state >= 0 && cost_to_go_.kind == Kind::Priced) {
        const Vector miss = hn::Sub(get(x, j), get(*cost_to_go_.target, state));
        gradient = hn::MulAdd(all(cost_to_go_.weight[state]), miss, gradient);
      }
      put(gradient, work_.gradient, j);
    }
  }

  // The objective's derivative by a parameter.
  HWY_INLINE Vector along(int parameter) const {
    Vector sum = hn::Zero(d);
    for (const int k : form_.dependents[parameter]) {
      if (k < count_of(stage_.columns))
        sum = hn::MulAdd(all(form_.expressions[k].rate), get(work_.gradient, k), sum);
    }
    return sum;
  }

  // The expression that stops a parameter takes up its derivative, and the equations the rest.
  HWY_INLINE void write_row_duals(Lanes& duals) {
    for (int i = 0; i < duals.rows(); ++i) put(hn::Zero(d), duals, i);
    for (int j = 0; j < count_of(stage_.columns); ++j) {
      if (form_.expressions[j].parameter >= 0) continue;
      for (const auto& [i, factor] : form_.expressions[j].equations)
        add_to(duals, i, get(work_.gradient, j), all(factor));
    }
    for (int p = 0; p < count_of(form_.dependents); ++p) {
      const Vector stopped_by = get(work_.parameter, p * kParameterRows + kStoppedBy);
      const Vector derivative = along(p);
      for (const int k : form_.dependents[p]) {
        const auto& e = form_.expressions[k];
        const Vector multiplier =
            hn::IfThenElseZero(hn::Eq(stopped_by, all(k)), hn::Mul(derivative, all(1 / e.rate)));
        if (e.row >= 0) put(multiplier, duals, e.row);
        const Vector rest = hn::Sub(e.row >= 0 ? hn::Zero(d) : get(work_.gradient, k), multiplier);
        for (const auto& [i, factor] : e.equations) add_to(duals, i, rest, all(factor));
      }
    }
  }

  // Of a quadratic problem.
  HWY_INLINE void differentiate(const Lanes& x, StageDerivatives& out) {
    const int states = count_of(stage_.states);
    const int incoming = problem_.incoming.rows();
    for (int i = 0; i < incoming; ++i) put(hn::Zero(d), out.slope, i);
    if (problem_.want_sensitivities) {
      for (int k = 0; k < states * states; ++k) put(hn::Zero(d), out.by_target, k);
      for (int k = 0; k < states * incoming; ++k) put(hn::Zero(d), out.by_incoming, k);
    }
    Vector value = at(stage_.constant_cost);
    for (const auto& [i, cost] : stage_.state_costs) {
      put(at(cost), out.slope, i);
      value = hn::MulAdd(at(cost), get(problem_.incoming, i), value);
    }
    // First as if every parameter stood still.
    for (int j = 0; j < count_of(stage_.columns); ++j) {
      const int state = form_.state_of[j];
      const Vector gradient = get(work_.gradient, j);
      value = hn::MulAdd(at(stage_.columns[j].cost), get(x, j), value);
      if (state >= 0 && cost_to_go_.kind == Kind::Priced) {
        const Vector miss = hn::Sub(get(x, j), get(*cost_to_go_.target, state));
        value = hn::MulAdd(hn::Mul(all(0.5 * cost_to_go_.weight[state]), miss), miss, value);
      }
      for (const auto& [i, factor] : form_.expressions[j].incoming) {
        add_to(out.slope, i, gradient, all(factor));
        if (state >= 0 && problem_.want_sensitivities)
          put(all(factor), out.by_incoming, state * incoming + i);
      }
    }
    put(value, out.value, 0);
    for (int p = 0; p < count_of(form_.dependents); ++p) follow_parameter(p, out);
  }

  // A parameter follows the expression that stops it, or else the targets.
  HWY_INLINE void follow_parameter(int parameter, StageDerivatives& out) {
    const auto& dependents = form_.dependents[parameter];
    const int states = count_of(stage_.states);
    const int incoming = problem_.incoming.rows();
    const Vector stopped_by = get(work_.parameter, parameter * kParameterRows + kStoppedBy);
    const Vector derivative = along(parameter);
    double curvature = 0;
    for (const int k : dependents) {
      const double rate = form_.expressions[k].rate;
      if (problem_.want_sensitivities && form_.state_of[k] >= 0)
        curvature += cost_to_go_.weight[form_.state_of[k]] * rate * rate;
    }
    for (const int k : dependents) {
      const auto& e = form_.expressions[k];
      const int target = problem_.want_sensitivities ? form_.state_of[k] : -1;
      const Vector held = hn::IfThenElseZero(hn::Eq(stopped_by, all(k)), all(1 / e.rate));
      const Vector drawn = hn::IfThenElseZero(
          hn::Lt(stopped_by, hn::Zero(d)),
          all(target < 0 || curvature == 0 ? 0 : cost_to_go_.weight[target] * e.rate / curvature));
      for (const auto& [i, factor] : e.incoming)
        add_to(out.slope, i, hn::Mul(derivative, held), all(-factor));
      for (const int moved : dependents) {
        const int state = form_.state_of[moved];
        if (state < 0 || !problem_.want_sensitivities) continue;
        const double rate = form_.expressions[moved].rate;
        if (target >= 0) add_to(out.by_target, state * states + target, drawn, all(rate));
        for (const auto& [i, factor] : e.incoming) {
          add_to(out.by_incoming, state * incoming + i, hn::Add(held, drawn), all(-factor * rate));
        }
      }
    }
  }

  const Stage& stage_;
  const ClosedForm& form_;
  const StageProblem& problem_;
  const CostToGo& cost_to_go_;
  ClosedFormWorkspace& work_;
  Proposal& proposal_;
  int lane_;
  Mask good_;
};

void SolveClosedForm(const Stage& stage, const ClosedForm& form, const StageProblem& problem,
                     ClosedFormWorkspace& work, Proposal& proposal) {
  for (int lane = 0; lane < problem.count; lane += kWidth) {
    const Mask good = Vectored(stage, form, problem, work, proposal, lane).solve();
    if (hn::AllTrue(d, good)) continue;
    double flags[kWidth];
    hn::StoreU(hn::IfThenElseZero(good, all(1)), d, flags);
    for (int k = 0; k < kWidth; ++k) proposal.infeasible[lane + k] = flags[k] == 0;
  }
}

}  // namespace hedgerow::core::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hedgerow::core {

HWY_EXPORT(SolveClosedForm);

void evaluate_closed_form(const Stage& stage, const ClosedForm& form, const StageProblem& problem,
                          ClosedFormWorkspace& work, Proposal& proposal) {
  HWY_DYNAMIC_DISPATCH(SolveClosedForm)(stage, form, problem, work, proposal);
}

}  // namespace hedgerow::core
#endif
