// The names of a model, and what formulas may do with them.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "language/array.hpp"
#include "language/description.hpp"
#include "language/limits.hpp"

namespace hedgerow::core {

struct Symbol {
  enum class Kind : std::uint8_t { Parameter, Definition, Stage, Random, Variable, Set };
  Kind kind = Kind::Parameter;
  std::string name;
  int index = 0;                     // among all symbols
  Expression* expression = nullptr;  // of a parameter or a definition
  unsigned uses = 0;
  int depth = 0;  // of a definition's formula, with those that it uses written out
  Array value;    // of a parameter
  Axes over;      // the sets of a parameter; of a set, itself
  bool used = false;
};

// Where a formula stands, which decides what it may use.
struct Context {
  unsigned allowed = 0;
  std::string_view what;  // "a bound"
  bool is_stage_list = false;
};

class Symbols {
 public:
  // Declares every name, resolves the definitions and computes the parameters.
  Symbols(ModelDescription& model, Budget& budget);
  Symbols(const Symbols&) = delete;
  Symbols& operator=(const Symbols&) = delete;

  int horizon() const { return horizon_; }
  // In an endless horizon, the stage that follows the last.
  std::optional<int> repeat_from() const { return repeat_from_; }
  const std::optional<Calendar>& calendar() const { return model_->calendar; }
  // From places in the model's list of sets.
  Axes sets(const std::vector<int>& places) const;
  int size() const { return count_of(symbols_); }
  const Symbol& operator[](const std::string& name) const { return *by_name_.at(name); }

  // Binds the formula's names and functions, and notes what each part of it uses.
  void resolve(Expression& expression, const Context& context);
  // Resolves and evaluates a formula of parameters.
  // With `sets`, it is laid out over those.
  Array constant(Expression& expression, const Context& context, const Axes& sets = {});

 private:
  Symbol& declare(Symbol::Kind kind, const std::string& name, const std::string& where);
  void declare_built_in(const std::string& name, double value);
  Symbol& find(const std::string& name, const Context& context);
  int resolve(Formula& formula, const Context& context);
  void collect_needs(const Formula& formula, std::vector<int>& needs);
  void evaluate_parameters();

  const ModelDescription* model_;
  Budget* budget_;
  std::deque<Symbol> symbols_;
  std::map<std::string, Symbol*> by_name_;
  Symbol* last_ = nullptr;
  int horizon_ = 0;
  std::optional<int> repeat_from_;
};

// An order of 0, 1, ... in which each item comes after those that it needs, and otherwise as early
// as it can. Items that need each other are an InputError, with `name` and `where` in the message.
std::vector<int> dependency_order(const std::vector<std::vector<int>>& needs,
                                  const std::function<std::string(int)>& name,
                                  const std::function<std::string(int)>& where);

}  // namespace hedgerow::core
