#include "solvers/stage/dense_simd.hpp"

#include "support/lanes.hpp"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solvers/stage/dense_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace hedgerow::core::dense::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kPadding>;
using Vector = hn::Vec<Tag>;
constexpr Tag d;
constexpr int kWidth = hn::MaxLanes(d);

HWY_INLINE Vector at(const double* data) { return hn::LoadU(d, data); }

template <int kVectors>
HWY_INLINE void combine_part(const double* const* rows, const double* factors, int count,
                             double* out, int first) {
  Vector sums[kVectors];
#pragma GCC unroll 6
  for (int v = 0; v < kVectors; ++v) sums[v] = hn::Zero(d);
  for (int r = 0; r < count; ++r) {
    const Vector factor = hn::Set(d, factors[r]);
#pragma GCC unroll 6
    for (int v = 0; v < kVectors; ++v)
      sums[v] = hn::MulAdd(factor, at(rows[r] + first + v * kWidth), sums[v]);
  }
#pragma GCC unroll 6
  for (int v = 0; v < kVectors; ++v) hn::StoreU(sums[v], d, out + first + v * kWidth);
}

void Combine(const double* const* rows, const double* factors, int count, double* out, int size) {
  int i = 0;
  for (; i + 6 * kWidth <= size; i += 6 * kWidth) combine_part<6>(rows, factors, count, out, i);
  for (; i + 2 * kWidth <= size; i += 2 * kWidth) combine_part<2>(rows, factors, count, out, i);
  for (; i < size; i += kWidth) combine_part<1>(rows, factors, count, out, i);
}

void Multiply(const double* matrix, int rows, const double* x, double* out, int size) {
  for (int r = 0; r < rows; ++r, matrix += size) {
    Vector sum = hn::Zero(d);
    for (int i = 0; i < size; i += kWidth) sum = hn::MulAdd(at(matrix + i), at(x + i), sum);
    out[r] = hn::GetLane(hn::SumOfLanes(d, sum));
  }
}

void AddOuter(double* matrix, int stride, int size, const double* a, const double* b,
              const double* c, const double* e) {
  for (int r = 0; r < size; ++r, matrix += stride) {
    if (a[r] == 0 && c[r] == 0) continue;
    const Vector first = hn::Set(d, a[r]);
    const Vector second = hn::Set(d, c[r]);
    for (int i = 0; i < size; i += kWidth) {
      hn::StoreU(hn::MulAdd(first, at(b + i), hn::MulAdd(second, at(e + i), at(matrix + i))), d,
                 matrix + i);
    }
  }
}

void AddScaled(double factor, const double* x, double* y, int size) {
  for (int i = 0; i < size; i += kWidth) {
    hn::StoreU(hn::MulAdd(hn::Set(d, factor), at(x + i), at(y + i)), d, y + i);
  }
}

// A running maximum with its place, per lane.
struct Largest {
  Vector value;
  Vector place;
  Vector next;

  HWY_INLINE Largest() : value(hn::Set(d, -kInfinity)), place(hn::Zero(d)), next(hn::Iota(d, 0)) {}
  HWY_INLINE void see(Vector candidate) {
    const auto better = hn::Gt(candidate, value);
    value = hn::IfThenElse(better, candidate, value);
    place = hn::IfThenElse(better, next, place);
    next = hn::Add(next, hn::Set(d, kWidth));
  }
  HWY_INLINE Extreme result() const {
    const Vector top = hn::MaxOfLanes(d, value);
    const Vector first = hn::MinOfLanes(d, hn::IfThenElse(hn::Eq(value, top), place, next));
    return {static_cast<int>(hn::GetLane(first)), hn::GetLane(top)};
  }
};

Extreme MostViolated(const double* value, const double* lower, const double* upper, int size) {
  Largest largest;
  for (int i = 0; i < size; i += kWidth) {
    largest.see(
        hn::Max(hn::Sub(at(lower + i), at(value + i)), hn::Sub(at(value + i), at(upper + i))));
  }
  return largest.result();
}

Extreme MostWrong(const double* dual, const double* may_rise, const double* may_fall, int size) {
  Largest largest;
  for (int i = 0; i < size; i += kWidth) {
    largest.see(hn::Max(hn::Mul(hn::Neg(at(dual + i)), at(may_rise + i)),
                        hn::Mul(at(dual + i), at(may_fall + i))));
  }
  return largest.result();
}

void BlockingSteps(const double* dual, const double* rate, const double* may_rise,
                   const double* may_fall, double slack, double least_rate, double* steps,
                   int size) {
  for (int i = 0; i < size; i += kWidth) {
    const Vector r = at(rate + i);
    const auto falling = hn::Lt(r, hn::Zero(d));
    const Vector speed =
        hn::Mul(hn::Abs(r), hn::IfThenElse(falling, at(may_rise + i), at(may_fall + i)));
    const Vector room =
        hn::ZeroIfNegative(hn::IfThenElse(falling, at(dual + i), hn::Neg(at(dual + i))));
    hn::StoreU(
        hn::IfThenElse(hn::Gt(speed, hn::Set(d, least_rate)),
                       hn::Div(hn::Add(room, hn::Set(d, slack)), speed), hn::Set(d, kInfinity)),
        d, steps + i);
  }
}

Extreme FirstSmallest(const double* values, int size) {
  Largest largest;
  for (int i = 0; i < size; i += kWidth) largest.see(hn::Neg(at(values + i)));
  const Extreme found = largest.result();
  return {found.index, -found.value};
}

Extreme HighestCut(const double* blocks, int cuts, const double* point, int dimension) {
  Largest largest;
  for (int k = 0; k < padded(cuts); k += kWidth) {
    const double* cut = blocks + (k / kPadding) * kPadding * (dimension + 1) + k % kPadding;
    Vector height = at(cut);
    for (int j = 0; j < dimension; ++j) {
      height = hn::MulAdd(hn::Set(d, point[j]), at(cut + (j + 1) * kPadding), height);
    }
    largest.see(height);
  }
  return largest.result();
}

}  // namespace hedgerow::core::dense::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hedgerow::core::dense {

HWY_EXPORT(Combine);
void combine(const double* const* rows, const double* factors, int count, double* out, int size) {
  HWY_DYNAMIC_DISPATCH(Combine)(rows, factors, count, out, size);
}

HWY_EXPORT(Multiply);
void multiply(const double* matrix, int rows, const double* x, double* out, int size) {
  HWY_DYNAMIC_DISPATCH(Multiply)(matrix, rows, x, out, size);
}

HWY_EXPORT(AddOuter);
void add_outer(double* matrix, int stride, int size, const double* a, const double* b,
               const double* c, const double* d) {
  HWY_DYNAMIC_DISPATCH(AddOuter)(matrix, stride, size, a, b, c, d);
}

HWY_EXPORT(AddScaled);
void add_scaled(double factor, const double* x, double* y, int size) {
  HWY_DYNAMIC_DISPATCH(AddScaled)(factor, x, y, size);
}

HWY_EXPORT(MostViolated);
Extreme most_violated(const double* value, const double* lower, const double* upper, int size) {
  return HWY_DYNAMIC_DISPATCH(MostViolated)(value, lower, upper, size);
}

HWY_EXPORT(MostWrong);
Extreme most_wrong(const double* dual, const double* may_rise, const double* may_fall, int size) {
  return HWY_DYNAMIC_DISPATCH(MostWrong)(dual, may_rise, may_fall, size);
}

HWY_EXPORT(BlockingSteps);
void blocking_steps(const double* dual, const double* rate, const double* may_rise,
                    const double* may_fall, double slack, double least_rate, double* steps,
                    int size) {
  HWY_DYNAMIC_DISPATCH(BlockingSteps)
  (dual, rate, may_rise, may_fall, slack, least_rate, steps, size);
}

HWY_EXPORT(FirstSmallest);
Extreme first_smallest(const double* values, int size) {
  return HWY_DYNAMIC_DISPATCH(FirstSmallest)(values, size);
}

HWY_EXPORT(HighestCut);
Extreme highest_cut(const double* blocks, int cuts, const double* point, int dimension) {
  return HWY_DYNAMIC_DISPATCH(HighestCut)(blocks, cuts, point, dimension);
}

}  // namespace hedgerow::core::dense
#endif
