// A model as the user wrote it: named formulas, with the data read in.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "language/formula.hpp"
#include "language/time_series/calendar.hpp"
#include "model/naming.hpp"

namespace hedgerow::core {

struct Expression {
  Formula formula;
  std::string where;  // "swing.toml:19: constraints.spend"
};

struct NamedExpression {
  std::string name;
  Expression value;
  std::vector<int> over;  // the sets of its last axes, as places in ModelDescription::sets
};

struct SetEntry {
  LabelSet set;
  std::string where;
};

// What random quantities, variables, constraints and objective terms have in common.
struct Entry {
  std::string name;
  std::string where;
  std::optional<Expression> stages;  // a List of stages and vectors of stages
  std::vector<int> over;             // the sets of its axes
  std::string unit;
};

struct Initial {
  Expression value;
  bool by_lag = false;  // a list of values, the latest first
};

// A random process to be made from observations: see data_process.hpp.
struct DataSpecification {
  enum class Method : std::uint8_t { Kernel, Bootstrap, Autoregression };
  Method method = Method::Autoregression;
  Expression data;
  bool whole_paths = false;
  std::optional<Expression> period, start, hold_out, log, order, block, bandwidth;
};

struct RandomEntry : Entry {
  std::optional<Initial> initial;
  std::optional<Expression> value;  // either this
  std::optional<DataSpecification> data;
};

struct VariableEntry : Entry {
  std::optional<Initial> initial;
  std::optional<Expression> lower, upper, size, integer;
  bool binary = false;
};

// A constraint or an objective term.
struct RuleEntry : Entry {
  Expression value;
  bool is_named = false;  // whether a term has a name other than its formula
};

struct ModelDescription {
  Expression stages;
  std::string name, unit;
  std::optional<Calendar> calendar;
  std::vector<SetEntry> sets;
  std::vector<NamedExpression> parameters;
  std::vector<NamedExpression> definitions;
  std::vector<RandomEntry> random;
  std::vector<VariableEntry> variables;
  std::vector<RuleEntry> constraints;
  std::vector<RuleEntry> terms;
  bool maximize = false;
  std::optional<Expression> discount, risk, repeat_from;
};

}  // namespace hedgerow::core
