// Arithmetic on rows of Lanes, with the widest instructions that the processor has. Each function
// works lane by lane, so a path's result does not depend on its neighbours, and may write the lanes
// up to the next multiple of 16 after `count`. An output may be an input, except in `combine`.
#pragma once

#include "support/lanes.hpp"

namespace hedgerow::core::simd {

void add(const double* a, const double* b, double* out, int count);
void subtract(const double* a, const double* b, double* out, int count);
void multiply(const double* a, const double* b, double* out, int count);
void divide(const double* a, const double* b, double* out, int count);
// NaN if either is.
void min(const double* a, const double* b, double* out, int count);
void max(const double* a, const double* b, double* out, int count);

// out = factor a + offset
void affine(double factor, const double* a, double offset, double* out, int count);
// out += factor a
void add_scaled(double factor, const double* a, double* out, int count);
// out += a b
void add_product(const double* a, const double* b, double* out, int count);

void exp(const double* a, double* out, int count);
void log(const double* a, double* out, int count);
void normal_quantile(const double* a, double* out, int count);
bool all_finite(const double* a, int count);

// out[i] = sum over k of weights[i * in.rows() + k] in[k], for the rows of `out`.
void combine(const double* weights, const Lanes& in, Lanes& out, int count);

}  // namespace hedgerow::core::simd
