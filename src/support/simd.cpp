#include "support/simd.hpp"

#include <array>
#include <cmath>

#include "support/random.hpp"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "support/simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace hedgerow::core::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Tag>;
constexpr Tag d;
constexpr int kWidth = hn::MaxLanes(d);

#define HEDGEROW_LANEWISE(name, formula)                                  \
  void name(const double* as, const double* bs, double* out, int count) { \
    for (int i = 0; i < count; i += kWidth) {                             \
      const Vector a = hn::LoadU(d, as + i);                              \
      const Vector b = hn::LoadU(d, bs + i);                              \
      hn::StoreU(formula, d, out + i);                                    \
    }                                                                     \
  }
HEDGEROW_LANEWISE(Add, hn::Add(a, b))
HEDGEROW_LANEWISE(Subtract, hn::Sub(a, b))
HEDGEROW_LANEWISE(Multiply, hn::Mul(a, b))
HEDGEROW_LANEWISE(Divide, hn::Div(a, b))
HEDGEROW_LANEWISE(Min, hn::IfThenElse(hn::Or(hn::Lt(a, b), hn::IsNaN(a)), a, b))
HEDGEROW_LANEWISE(Max, hn::IfThenElse(hn::Or(hn::Gt(a, b), hn::IsNaN(a)), a, b))
HEDGEROW_LANEWISE(AddProduct, hn::MulAdd(a, b, hn::LoadU(d, out + i)))
#undef HEDGEROW_LANEWISE

void Affine(double factor, const double* a, double offset, double* out, int count) {
  for (int i = 0; i < count; i += kWidth) {
    hn::StoreU(hn::MulAdd(hn::Set(d, factor), hn::LoadU(d, a + i), hn::Set(d, offset)), d, out + i);
  }
}

void AddScaled(double factor, const double* a, double* out, int count) {
  for (int i = 0; i < count; i += kWidth) {
    hn::StoreU(hn::MulAdd(hn::Set(d, factor), hn::LoadU(d, a + i), hn::LoadU(d, out + i)), d,
               out + i);
  }
}

// `fast` on the lanes within [low, high], and `exact` on the rare others.
template <class Fast>
HWY_INLINE void within_range(const double* a, double* out, int count, double low, double high,
                             Fast fast, double (*exact)(double)) {
  for (int i = 0; i < count; i += kWidth) {
    const Vector x = hn::LoadU(d, a + i);
    const auto inside = hn::And(hn::Ge(x, hn::Set(d, low)), hn::Le(x, hn::Set(d, high)));
    hn::StoreU(fast(hn::IfThenElse(inside, x, hn::Set(d, 0.5))), d, out + i);
    if (hn::AllTrue(d, inside)) continue;
    double xs[kWidth];
    hn::StoreU(x, d, xs);
    for (int k = 0; k < kWidth && i + k < count; ++k) {
      if (!(xs[k] >= low && xs[k] <= high)) out[i + k] = exact(xs[k]);
    }
  }
}

struct FastExp {
  HWY_INLINE Vector operator()(Vector x) const { return hn::Exp(d, x); }
};
struct FastLog {
  HWY_INLINE Vector operator()(Vector x) const { return hn::Log(d, x); }
};

HWY_INLINE Vector polynomial(const std::array<double, 8>& coefficients, Vector x) {
  Vector sum = hn::Set(d, coefficients[7]);
#pragma GCC unroll 7
  for (int k = 6; k >= 0; --k) sum = hn::MulAdd(sum, x, hn::Set(d, coefficients[k]));
  return sum;
}

// Wichura's rational approximations (algorithm AS 241), good to about 1e-16.
struct FastQuantile {
  HWY_INLINE Vector operator()(Vector p) const {
    static constexpr std::array kCentreAbove = {
        3.387132872796366608,  133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
        45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727};
    static constexpr std::array kCentreBelow = {1.0,
                                                42.313330701600911252,
                                                687.1870074920579083,
                                                5394.1960214247511077,
                                                21213.794301586595867,
                                                39307.89580009271061,
                                                28729.085735721942674,
                                                5226.495278852545925};
    static constexpr std::array kTailAbove = {1.42343711074968357734,   4.6303378461565452959,
                                              5.7694972214606914055,    3.64784832476320460504,
                                              1.27045825245236838258,   0.24178072517745061177,
                                              0.0227238449892691845833, 7.7454501427834140764e-4};
    static constexpr std::array kTailBelow = {1.0,
                                              2.05319162663775882187,
                                              1.6763848301838038494,
                                              0.68976733498510000455,
                                              0.14810397642748007459,
                                              0.0151986665636164571966,
                                              5.475938084995344946e-4,
                                              1.05075007164441684324e-9};
    const Vector q = hn::Sub(p, hn::Set(d, 0.5));
    const auto central = hn::Le(hn::Abs(q), hn::Set(d, 0.425));
    const Vector c = hn::NegMulAdd(q, q, hn::Set(d, 0.180625));
    const Vector tail = hn::Min(p, hn::Sub(hn::Set(d, 1.0), p));
    const Vector r = hn::Sub(hn::Sqrt(hn::Neg(hn::Log(d, tail))), hn::Set(d, 1.6));
    return hn::Div(hn::IfThenElse(central, hn::Mul(q, polynomial(kCentreAbove, c)),
                                  hn::CopySign(polynomial(kTailAbove, r), q)),
                   hn::IfThenElse(central, polynomial(kCentreBelow, c), polynomial(kTailBelow, r)));
  }
};

void Exp(const double* a, double* out, int count) {
  within_range(a, out, count, -700, 700, FastExp(), std::exp);
}
void Log(const double* a, double* out, int count) {
  within_range(a, out, count, 1e-300, 1e300, FastLog(), std::log);
}
void NormalQuantile(const double* a, double* out, int count) {
  within_range(a, out, count, 2e-11, 1 - 2e-11, FastQuantile(), core::normal_quantile);
}

bool AllFinite(const double* a, int count) {
  Vector sum = hn::Zero(d);  // 0 x is NaN unless x is finite
  int i = 0;
  for (; i + kWidth <= count; i += kWidth) sum = hn::MulAdd(hn::Zero(d), hn::LoadU(d, a + i), sum);
  for (; i < count; ++i) {
    if (!std::isfinite(a[i])) return false;
  }
  return hn::AllFalse(d, hn::IsNaN(sum));
}

// A tile of kRows outputs by two vectors stays in registers.
template <int kRows>
HWY_INLINE void combine_rows(const double* weights, const Lanes& in, Lanes& out, int first,
                             int count) {
  const int terms = in.rows();
  for (int i = 0; i < count; i += 2 * kWidth) {
    Vector left[kRows];
    Vector right[kRows];
#pragma GCC unroll 6
    for (int r = 0; r < kRows; ++r) left[r] = right[r] = hn::Zero(d);
    for (int k = 0; k < terms; ++k) {
      const Vector a = hn::Load(d, in[k] + i);
      const Vector b = hn::Load(d, in[k] + i + kWidth);
#pragma GCC unroll 6
      for (int r = 0; r < kRows; ++r) {
        const Vector weight = hn::Set(d, weights[static_cast<size_t>(first + r) * terms + k]);
        left[r] = hn::MulAdd(weight, a, left[r]);
        right[r] = hn::MulAdd(weight, b, right[r]);
      }
    }
#pragma GCC unroll 6
    for (int r = 0; r < kRows; ++r) {
      hn::Store(left[r], d, out[first + r] + i);
      hn::Store(right[r], d, out[first + r] + i + kWidth);
    }
  }
}

void Combine(const double* weights, const Lanes& in, Lanes& out, int count) {
  int row = 0;
  for (; row + 6 <= out.rows(); row += 6) combine_rows<6>(weights, in, out, row, count);
  for (; row + 2 <= out.rows(); row += 2) combine_rows<2>(weights, in, out, row, count);
  if (row < out.rows()) combine_rows<1>(weights, in, out, row, count);
}

}  // namespace hedgerow::core::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hedgerow::core::simd {

#define HEDGEROW_BINARY(name, target)                                   \
  HWY_EXPORT(target);                                                   \
  void name(const double* a, const double* b, double* out, int count) { \
    HWY_DYNAMIC_DISPATCH(target)(a, b, out, count);                     \
  }
#define HEDGEROW_UNARY(name, target)                   \
  HWY_EXPORT(target);                                  \
  void name(const double* a, double* out, int count) { \
    HWY_DYNAMIC_DISPATCH(target)(a, out, count);       \
  }
HEDGEROW_BINARY(add, Add)
HEDGEROW_BINARY(subtract, Subtract)
HEDGEROW_BINARY(multiply, Multiply)
HEDGEROW_BINARY(divide, Divide)
HEDGEROW_BINARY(min, Min)
HEDGEROW_BINARY(max, Max)
HEDGEROW_BINARY(add_product, AddProduct)
HEDGEROW_UNARY(exp, Exp)
HEDGEROW_UNARY(log, Log)
HEDGEROW_UNARY(normal_quantile, NormalQuantile)

HWY_EXPORT(Affine);
void affine(double factor, const double* a, double offset, double* out, int count) {
  HWY_DYNAMIC_DISPATCH(Affine)(factor, a, offset, out, count);
}

HWY_EXPORT(AddScaled);
void add_scaled(double factor, const double* a, double* out, int count) {
  HWY_DYNAMIC_DISPATCH(AddScaled)(factor, a, out, count);
}

HWY_EXPORT(AllFinite);
bool all_finite(const double* a, int count) { return HWY_DYNAMIC_DISPATCH(AllFinite)(a, count); }

HWY_EXPORT(Combine);
void combine(const double* weights, const Lanes& in, Lanes& out, int count) {
  HWY_DYNAMIC_DISPATCH(Combine)(weights, in, out, count);
}

}  // namespace hedgerow::core::simd
#endif
