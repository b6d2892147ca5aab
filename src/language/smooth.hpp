// Powers, products, exp, log and sqrt. Of numbers and random quantities they are computed on the
// tape; of variables they become smooth terms of Epigraphs, if they are convex or concave.
#pragma once

#include <span>

#include "language/algebra.hpp"

namespace hedgerow::core {

// Op::Exp, Op::Log or Op::Sqrt, entry by entry.
Array smooth_function(Algebra& algebra, const Array& argument, Op op);

// The base has variables.
Affine power_of_variables(Algebra& algebra, const Affine& base, Value exponent);

// The sum of left[k] * right[k], where all have variables. Either each pair has the same variables
// in the same proportions, as in x * (10 - x), or the sum is semidefinite, as x @ Q @ x may be.
Affine products_of_variables(Algebra& algebra, std::span<const Affine> left,
                             std::span<const Affine> right);

}  // namespace hedgerow::core
