#include "hedgerow/model_builder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "hedgerow/error.hpp"

namespace hedgerow {
namespace {

std::string toml_string(const std::string& text) {
  std::string out = "\"";
  for (const unsigned char c : text) {
    if (c == '"' || c == '\\') out += '\\';
    out += c < ' ' || c == 127 ? fmt::format("\\u{:04x}", c) : std::string(1, static_cast<char>(c));
  }
  return out + '"';
}

std::string line(const std::string& name, const std::string& value) {
  const bool bare = !name.empty() && std::all_of(name.begin(), name.end(), [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_';
  });
  return fmt::format("{} = {}\n", bare ? name : toml_string(name), value);
}

// Without the keys that have no value.
std::string inline_table(std::initializer_list<std::pair<const char*, std::string>> keys) {
  std::string body;
  for (const auto& [key, value] : keys) {
    if (!value.empty()) body += fmt::format("{} {} = {}", body.empty() ? "" : ",", key, value);
  }
  return "{" + body + " }";
}

std::string at_stages(const char* key, const std::string& formula, const Formula& stages) {
  if (stages.toml().empty()) return toml_string(formula);
  return inline_table({{key, toml_string(formula)}, {"stages", stages.toml()}});
}

template <class Items>
std::string array(const Items& items) {
  std::string body;
  for (const auto& item : items) body += (body.empty() ? "" : ", ") + Formula(item).toml();
  return "[" + body + "]";
}

// Each of these is empty, and so left out, if it has nothing to say.
std::string optional_string(const std::string& text) {
  return text.empty() ? "" : toml_string(text);
}
std::string optional_array(const std::vector<std::string>& texts) {
  return texts.empty() ? "" : array(texts);
}

std::string term_line(const std::string& term, const Formula& stages, const std::string& name) {
  if (name.empty()) return fmt::format("  {},\n", at_stages("term", term, stages));
  return fmt::format("  {},\n", inline_table({{"term", toml_string(term)},
                                              {"stages", stages.toml()},
                                              {"name", toml_string(name)}}));
}

std::string toml_section(const char* name, const std::string& body) {
  return body.empty() ? "" : fmt::format("\n[{}]\n{}", name, body);
}

}  // namespace

Formula::Formula(const std::string& formula) : toml_(toml_string(formula)) {}
Formula::Formula(const std::vector<double>& vector) : toml_(array(vector)) {}
Formula::Formula(const std::vector<std::vector<double>>& matrix) : toml_(array(matrix)) {}

Formula Formula::lags(const std::vector<Formula>& values) {
  Formula formula;
  formula.toml_ = inline_table({{"lags", array(values)}});
  return formula;
}

std::string Formula::number_text(double number) { return fmt::format("{}", number); }

ModelBuilder::ModelBuilder(const Formula& stages) : stages_(stages) {}

ModelBuilder& ModelBuilder::name(const std::string& name) {
  name_ = line("name", toml_string(name));
  return *this;
}

ModelBuilder& ModelBuilder::repeat_from(const Formula& stage) {
  repeat_from_ = stage;
  return *this;
}

ModelBuilder& ModelBuilder::calendar(const std::string& start, const std::string& step) {
  calendar_ =
      line("calendar", inline_table({{"start", toml_string(start)}, {"step", toml_string(step)}}));
  return *this;
}

ModelBuilder& ModelBuilder::set(const std::string& name, const std::vector<std::string>& labels) {
  sets_ += line(name, array(labels));
  return *this;
}

ModelBuilder& ModelBuilder::parameter(const std::string& name, const Formula& value,
                                      const std::vector<std::string>& over) {
  if (over.empty()) return parameter(name, value);
  parameters_ += line(name, inline_table({{"over", array(over)}, {"value", value.toml()}}));
  return *this;
}

ModelBuilder& ModelBuilder::parameter(const std::string& name, const Formula& value) {
  parameters_ += line(name, value.toml());
  return *this;
}

ModelBuilder& ModelBuilder::random(const std::string& name, const Formula& value) {
  return random(name, value, {});
}

ModelBuilder& ModelBuilder::random(const std::string& name, const Formula& value,
                                   const Random& keys) {
  random_ += line(name, inline_table({{"value", value.toml()},
                                      {"initial", keys.initial.toml()},
                                      {"stages", keys.stages.toml()},
                                      {"over", optional_array(keys.over)},
                                      {"unit", optional_string(keys.unit)}}));
  return *this;
}

ModelBuilder& ModelBuilder::simulator(const Simulator& quantity, const Formula& stages) {
  const std::string value = stand_in_formula(quantity);
  // The simulator gets its own `initial`. The model's is for other formulas that read the past.
  const std::vector<double>& initial = quantity.initial;
  Formula start = initial.empty() ? Formula() : Formula(initial[0]);
  if (initial.size() > 1)
    start = fmt::format("reshape({}, {})", array(initial), array(quantity.shape));
  simulators_.push_back(quantity);
  return random(quantity.name, value, {start, stages});
}

ModelBuilder& ModelBuilder::variable(const std::string& name) { return variable(name, {}); }

ModelBuilder& ModelBuilder::variable(const std::string& name, const Variable& keys) {
  variables_ += line(name, inline_table({{"lower", keys.lower.toml()},
                                         {"upper", keys.upper.toml()},
                                         {"size", keys.size.toml()},
                                         {"initial", keys.initial.toml()},
                                         {"integer", keys.integer ? "true" : ""},
                                         {"stages", keys.stages.toml()},
                                         {"over", optional_array(keys.over)},
                                         {"unit", optional_string(keys.unit)},
                                         {"binary", keys.binary ? "true" : ""}}));
  return *this;
}

ModelBuilder& ModelBuilder::constraint(const std::string& name, const std::string& rule,
                                       const Formula& stages) {
  constraints_ += line(name, at_stages("rule", rule, stages));
  return *this;
}

ModelBuilder& ModelBuilder::minimize(const std::string& term, const Formula& stages) {
  return minimize(term, stages, "");
}

ModelBuilder& ModelBuilder::minimize(const std::string& term, const Formula& stages,
                                     const std::string& name) {
  minimize_ += term_line(term, stages, name);
  return *this;
}

ModelBuilder& ModelBuilder::maximize(const std::string& term, const Formula& stages) {
  return maximize(term, stages, "");
}

ModelBuilder& ModelBuilder::maximize(const std::string& term, const Formula& stages,
                                     const std::string& name) {
  maximize_ += term_line(term, stages, name);
  return *this;
}

ModelBuilder& ModelBuilder::unit(const std::string& unit) {
  unit_ = line("unit", toml_string(unit));
  return *this;
}

ModelBuilder& ModelBuilder::discount(const Formula& factor) {
  discount_ = factor;
  return *this;
}

ModelBuilder& ModelBuilder::risk(const std::string& measure) {
  risk_ = measure;
  return *this;
}

std::string ModelBuilder::text() const {
  if (!simulators_.empty()) throw InputError("a model file cannot hold a simulator, which is code");
  return text_with_stand_ins();
}

std::string ModelBuilder::text_with_stand_ins() const {
  std::string objective;
  if (!minimize_.empty()) objective += line("minimize", "[\n" + minimize_ + "]");
  if (!maximize_.empty()) objective += line("maximize", "[\n" + maximize_ + "]");
  if (!discount_.toml().empty()) objective += line("discount", discount_.toml());
  if (!risk_.toml().empty()) objective += line("risk", risk_.toml());
  objective += unit_;
  return name_ + line("stages", stages_.toml()) +
         (repeat_from_.toml().empty() ? "" : line("repeat_from", repeat_from_.toml())) + calendar_ +
         toml_section("sets", sets_) + toml_section("parameters", parameters_) +
         toml_section("random", random_) + toml_section("variables", variables_) +
         toml_section("constraints", constraints_) + toml_section("objective", objective);
}

Model ModelBuilder::build(const ReadOptions& options) const {
  return with_simulators(Model::parse(text_with_stand_ins(), options), simulators_);
}

}  // namespace hedgerow
