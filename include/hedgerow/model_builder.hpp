// A model in code. Each call is one entry of a model file, with the same keys and formulas.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "hedgerow/model.hpp"
#include "hedgerow/simulator.hpp"

namespace hedgerow {

// A formula, a number, a vector or a matrix; or nothing, for a key that is left out.
class Formula {
 public:
  Formula() = default;
  Formula(const char* formula) : Formula(std::string(formula)) {}
  Formula(const std::string& formula);
  template <class Number>
  requires std::is_arithmetic_v<Number> Formula(Number number)
      : toml_(number_text(static_cast<double>(number))) {}
  Formula(const std::vector<double>& vector);
  Formula(const std::vector<std::vector<double>>& matrix);

  // An `initial` that differs between the earlier stages, the latest first.
  static Formula lags(const std::vector<Formula>& values);

  const std::string& toml() const { return toml_; }

 private:
  static std::string number_text(double number);
  std::string toml_;
};

class ModelBuilder {
 public:
  // The defaults are written out, so that designated initialisers may skip members unwarned.
  struct Random {
    Formula initial = {};
    Formula stages = {};
    std::vector<std::string> over = {};  // names of sets
    std::string unit = {};
  };
  struct Variable {
    Formula lower = {};
    Formula upper = {};
    Formula size = {};
    Formula initial = {};
    bool integer = false;
    Formula stages = {};
    std::vector<std::string> over = {};
    std::string unit = {};
    bool binary = false;
  };

  explicit ModelBuilder(const Formula& stages);

  ModelBuilder& name(const std::string& name);
  // Such as ("2027-01-01", "1 month").
  ModelBuilder& calendar(const std::string& start, const std::string& step);
  // After the last stage comes this one again, for ever.
  ModelBuilder& repeat_from(const Formula& stage);
  ModelBuilder& set(const std::string& name, const std::vector<std::string>& labels);
  ModelBuilder& parameter(const std::string& name, const Formula& value);
  ModelBuilder& parameter(const std::string& name, const Formula& value,
                          const std::vector<std::string>& over);
  ModelBuilder& random(const std::string& name, const Formula& value);
  ModelBuilder& random(const std::string& name, const Formula& value, const Random& keys);
  ModelBuilder& simulator(const Simulator& quantity, const Formula& stages = {});
  ModelBuilder& variable(const std::string& name);
  ModelBuilder& variable(const std::string& name, const Variable& keys);
  ModelBuilder& constraint(const std::string& name, const std::string& rule,
                           const Formula& stages = {});
  // Each call adds a term.
  ModelBuilder& minimize(const std::string& term, const Formula& stages = {});
  ModelBuilder& maximize(const std::string& term, const Formula& stages = {});
  // The same, with the name that a report gives the term.
  ModelBuilder& minimize(const std::string& term, const Formula& stages, const std::string& name);
  ModelBuilder& maximize(const std::string& term, const Formula& stages, const std::string& name);
  ModelBuilder& unit(const std::string& unit);  // of the objective
  ModelBuilder& discount(const Formula& factor);
  ModelBuilder& risk(const std::string& measure);

  // The model file, whose lines the errors of `build` refer to. None can hold a simulator.
  std::string text() const;
  Model build(const ReadOptions& options = {}) const;

 private:
  std::string text_with_stand_ins() const;

  Formula stages_, discount_, risk_;
  std::string parameters_, random_, variables_, constraints_, minimize_, maximize_;
  std::vector<Simulator> simulators_;
  std::string name_, calendar_, sets_, unit_;
  Formula repeat_from_;
};

}  // namespace hedgerow
