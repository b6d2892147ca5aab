// One subproblem of a policy graph, as the file gives it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/common/json.hpp"
#include "model/quadratic_form.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core::sof {

// coefficient * first * second, where -1 stands for no variable. `second` is random,
// except in a product that is part of the function's squares.
struct Monomial {
  double coefficient = 0;
  int first = -1;
  int second = -1;
  bool is_curved = false;

  void fields(auto& archive) { archive(coefficient, first, second); }
};

using Polynomial = std::vector<Monomial>;

struct Constraint {
  std::string name, where;
  Polynomial function;
  double lower = -kInfinity;
  double upper = kInfinity;
  std::vector<Square> squares;  // of the function's curved monomials

  void fields(auto& archive) { archive(function, lower, upper); }
};

struct Subproblem {
  std::string where;
  std::vector<std::string> variables;
  std::vector<int> incoming, outgoing;  // the variables, by the root's states
  std::vector<int> random, integers;
  std::optional<bool> maximize;  // none without an objective
  Polynomial objective;
  std::vector<Constraint> constraints;
  std::vector<Square> squares;  // of the objective's curved monomials

  // What makes two subproblems the same.
  void fields(auto& archive) {
    archive(variables, incoming, outgoing, random, integers, maximize, objective, constraints);
  }
};

// `json` has the keys "state_variables", "random_variables" and "subproblem".
Subproblem parse_subproblem(Json json, const std::vector<std::string>& states);

}  // namespace hedgerow::core::sof
