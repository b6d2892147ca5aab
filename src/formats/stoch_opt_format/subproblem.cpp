#include "formats/stoch_opt_format/subproblem.hpp"

#include <fmt/format.h>

#include <cstdint>
#include <map>
#include <string_view>
#include <utility>

#include "hedgerow/error.hpp"

namespace hedgerow::core::sof {
namespace {

// Early versions of MathOptFormat say "head".
std::string_view type_of(Json json) {
  const auto head = json.find("head");
  return (head ? *head : json["type"]).text();
}

// Julia writes an infinity as null.
double side(Json json, double none) {
  return json.kind() == Json::Kind::Null ? none : json.number();
}

class SubproblemParser {
 public:
  Subproblem parse(Json json, const std::vector<std::string>& states) && {
    const Json model = json["subproblem"];
    result_.where = json.where();
    for (const Json& variable : model["variables"].items()) {
      const std::string_view name = variable["name"].text();
      if (!index_.emplace(name, count_of(index_)).second) {
        variable.fail(fmt::format("the variable \"{}\" is declared twice", name));
      }
      result_.variables.emplace_back(name);
    }
    roles_.resize(index_.size());
    for (const Json& name : json.items_of("random_variables")) {
      result_.random.push_back(claim(name, Role::Random));
    }
    read_states(json, states);
    read_objective(model["objective"]);
    for (const Json& constraint : model.items_of("constraints")) read_constraint(constraint);
    return std::move(result_);
  }

 private:
  enum class Role : std::uint8_t { Decision, Incoming, Random };

  int variable(Json name) const {
    const auto found = index_.find(name.text());
    if (found == index_.end()) {
      name.fail(fmt::format("the subproblem has no variable \"{}\"", name.text()));
    }
    return found->second;
  }

  int claim(Json name, Role role) {
    const int index = variable(name);
    if (std::exchange(roles_[index], role) != Role::Decision) {
      name.fail(
          fmt::format("\"{}\" is already an incoming state or a random variable", name.text()));
    }
    return index;
  }

  void read_states(Json json, const std::vector<std::string>& states) {
    std::map<std::string_view, Json> given;
    for (const Json& state : json.members_of("state_variables")) given.emplace(state.key(), state);
    for (const std::string& name : states) {
      const auto state = given.extract(name);
      if (!state) json.fail(fmt::format("state_variables lacks the root's state \"{}\"", name));
      result_.incoming.push_back(claim(state.mapped()["in"], Role::Incoming));
      result_.outgoing.push_back(variable(state.mapped()["out"]));
    }
    if (!given.empty()) given.begin()->second.fail("is not a state of the root");
  }

  void read_objective(Json objective) {
    const std::string_view sense = objective["sense"].text();
    if (sense == "feasibility") return;
    if (sense != "min" && sense != "max")
      objective["sense"].fail("must be min, max or feasibility");
    result_.maximize = sense == "max";
    std::vector<Polynomial> functions = read_function(objective["function"]);
    if (functions.size() != 1) objective.fail("several objectives are not supported");
    result_.objective = std::move(functions[0]);
    result_.squares = squares_of(result_.objective, *result_.maximize ? -1 : 1, objective);
  }

  // `sign` is that which their weights must have, or 0 where there must be none.
  std::vector<Square> squares_of(const Polynomial& function, int sign, Json place) const {
    QuadraticForm form;
    const Monomial* named = nullptr;  // a product of two variables, if there is one
    for (const Monomial& term : function) {
      if (!term.is_curved) continue;
      form.add(term.first, term.second, term.coefficient);
      if (named == nullptr || named->first == named->second) named = &term;
    }
    std::optional<std::vector<Square>> squares;
    try {
      squares = form.squares();
    } catch (const InputError& error) {
      place.fail(error.what());
    }
    if (squares && (squares->empty() || (*squares)[0].weight * sign > 0))
      return std::move(*squares);
    place.fail(fmt::format(
        "the model is not convex: the quadratic part, with the product of {} and {}, {}",
        result_.variables[named->first], result_.variables[named->second],
        !squares ? "has a matrix that is indefinite"
        : (*squares)[0].weight > 0
            ? "is convex, so it can only be minimized or limited from above"
            : "is concave, so it can only be maximized or limited from below"));
  }

  Monomial linear_term(Json term) const {
    return {term["coefficient"].number(), variable(term["variable"])};
  }

  // The function is x'Qx / 2, and a term gives both Q[i][j] and Q[j][i].
  Monomial quadratic_term(Json term) const {
    Monomial product{term["coefficient"].number(), variable(term["variable_1"]),
                     variable(term["variable_2"])};
    if (product.first == product.second) product.coefficient /= 2;
    if (roles_[product.second] != Role::Random) std::swap(product.first, product.second);
    product.is_curved = roles_[product.second] != Role::Random;
    return product.coefficient == 0 ? Monomial{} : product;
  }

  // One polynomial for each output.
  std::vector<Polynomial> read_function(Json function) const {
    const std::string_view type = type_of(function);
    if (type == "Variable" || type == "SingleVariable") {
      const auto name = function.find("name");
      return {{{1, variable(name ? *name : function["variable"])}}};
    }
    std::vector<Polynomial> outputs;
    if (type == "VectorOfVariables") {
      for (const Json& name : function["variables"].items())
        outputs.push_back({{1, variable(name)}});
      return outputs;
    }
    const bool scalar = type == "ScalarAffineFunction" || type == "ScalarQuadraticFunction";
    if (!scalar && type != "VectorAffineFunction" && type != "VectorQuadraticFunction") {
      function.fail(fmt::format("the function {} is not supported", type));
    }
    for (const Json& constant :
         scalar ? std::vector{function["constant"]} : function["constants"].items()) {
      outputs.push_back({{constant.number()}});
    }
    const auto add_terms = [&](const char* key, bool quadratic) {
      for (const Json& item : function[key].items()) {
        const int output = scalar ? 0 : item["output_index"].integer(1, count_of(outputs)) - 1;
        const Json term = scalar ? item : item["scalar_term"];
        outputs[output].push_back(quadratic ? quadratic_term(term) : linear_term(term));
      }
    };
    const bool affine = type.ends_with("AffineFunction");
    add_terms(affine ? "terms" : "affine_terms", false);
    if (!affine) add_terms("quadratic_terms", true);
    return outputs;
  }

  static std::pair<double, double> interval_of(Json set) {
    const std::string_view type = type_of(set);
    if (type == "LessThan") return {-kInfinity, side(set["upper"], kInfinity)};
    if (type == "GreaterThan") return {side(set["lower"], -kInfinity), kInfinity};
    if (type == "Interval") return {side(set["lower"], -kInfinity), side(set["upper"], kInfinity)};
    if (type == "EqualTo" || type == "Parameter")
      return {set["value"].number(), set["value"].number()};
    if (type == "Nonnegatives") return {0, kInfinity};
    if (type == "Nonpositives") return {-kInfinity, 0};
    if (type == "Zeros") return {0, 0};
    if (type == "ZeroOne") return {0, 1};
    if (type == "Reals" || type == "Integer") return {-kInfinity, kInfinity};
    set.fail(fmt::format("the set {} is not supported", type));
  }

  void read_constraint(Json constraint) {
    ++constraint_number_;
    const Json set = constraint["set"];
    const auto [lower, upper] = interval_of(set);
    const bool integer = type_of(set) == "Integer" || type_of(set) == "ZeroOne";
    const auto given = constraint.find("name");
    const std::string name = given && !given->text().empty()
                                 ? std::string(given->text())
                                 : fmt::format("constraints[{}]", constraint_number_);
    for (Polynomial& function : read_function(constraint["function"])) {
      const int bare = function.size() == 1 ? function[0].first : -1;
      // A random variable is fixed to its realization, whatever bounds it was written with.
      if (bare >= 0 && roles_[bare] == Role::Random) continue;
      if (integer && bare < 0) set.fail("only a single variable can be integer");
      if (integer) result_.integers.push_back(bare);
      if (lower == -kInfinity && upper == kInfinity) continue;
      std::vector<Square> squares = squares_of(function,
                                               lower == -kInfinity  ? 1
                                               : upper == kInfinity ? -1
                                                                    : 0,
                                               constraint);
      result_.constraints.push_back(
          {name, constraint.where(), std::move(function), lower, upper, std::move(squares)});
    }
  }

  Subproblem result_;
  std::map<std::string_view, int> index_;
  std::vector<Role> roles_;
  int constraint_number_ = 0;
};

}  // namespace

Subproblem parse_subproblem(Json json, const std::vector<std::string>& states) {
  return SubproblemParser().parse(json, states);
}

}  // namespace hedgerow::core::sof
