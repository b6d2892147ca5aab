#include "formats/model_file/model_file.hpp"

#include <algorithm>

#include "formats/common/text.hpp"
#include "formats/model_file/model_data.hpp"
#include "formats/tables/cell_dates.hpp"
#include "language/compiler.hpp"
#include "language/errors.hpp"

namespace hedgerow::core {
namespace {

using Kind = TomlValue::Kind;

// The version of the format. A file may state it as `version`.
constexpr int kVersion = 1;

Formula formula_of(const TomlValue& value) {
  switch (value.kind) {
    case Kind::Text:
      return parse_formula(value.text);
    case Kind::Numbers:
      return {.kind = Formula::Kind::Table, .table = value.numbers};
    case Kind::Date:
      refuse("{} is a date or a time, which can only pick rows or columns of a table", value.text);
    case Kind::Table:
      refuse("it must be a number, a list or a formula in quotes");
    case Kind::List: {
      Formula list{.kind = Formula::Kind::List};
      for (const TomlValue& item : value.items) list.operands.push_back(formula_of(item));
      return list;
    }
    default:
      return {.number = value.number};
  }
}

Expression expression(const TomlPlace& place) {
  const std::string where = place.where();
  return {at_place(where, [&] { return formula_of(place.value); }), where};
}

std::optional<Expression> expression(const TomlPlace& table, std::string_view key) {
  const auto place = table.find(key);
  return place ? std::optional(expression(*place)) : std::nullopt;
}

using SetEntries = std::vector<SetEntry>;

// A name or a unit; empty if the key is absent.
std::string words(const TomlPlace& table, std::string_view key) {
  const auto place = table.find(key);
  if (place && place->text().size() > kMaxNameBytes) {
    place->fail(fmt::format("it is longer than the limit of {} bytes", kMaxNameBytes));
  }
  return place ? place->text() : "";
}

Entry entry(const TomlPlace& place, const SetEntries& sets) {
  Entry result{place.value.key, place.where(), {}, sets_named(place, sets), words(place, "unit")};
  if (const auto stages = place.find("stages")) {
    Formula list{.kind = Formula::Kind::List};
    at_place(stages->where(), [&] {
      for (const TomlValue& item : stages->value.elements()) {
        if (item.kind != Kind::Text) {
          list.operands.push_back(formula_of(item));
          continue;
        }
        Formula parts = parse_formulas(item.text);
        for (Formula& part : parts.operands) list.operands.push_back(std::move(part));
      }
    });
    result.stages = {std::move(list), stages->where()};
  }
  return result;
}

std::optional<Initial> initial(const TomlPlace& table) {
  const auto place = table.find("initial");
  if (!place) return std::nullopt;
  if (!place->is(Kind::Table)) return Initial{expression(*place)};
  place->allow({"lags"});
  return Initial{expression(place->need("lags", "the earlier values, the latest first")), true};
}

DataSpecification data_specification(const TomlPlace& place) {
  using Method = DataSpecification::Method;
  const bool whole_paths = place.find("paths").has_value();
  const auto method =
      static_cast<Method>(place.need("method", "\"kernel\", \"bootstrap\" or \"autoregression\"")
                              .choice({"kernel", "bootstrap", "autoregression"}));
  const auto exclude = [&](std::string_view key, bool excluded, std::string_view cause) {
    if (const auto found = place.find(key); found && excluded) found->fail(cause);
  };
  exclude("value", true, "a process from data has no formula");
  exclude("history", whole_paths, "give either `history` or `paths`");
  exclude("period", whole_paths, "the period of `paths` is their length");
  exclude("order", method != Method::Autoregression, "only an autoregression has an order");
  exclude("block", method != Method::Bootstrap, "only the bootstrap has blocks");
  exclude("bandwidth", method != Method::Kernel, "only kernel resampling has a bandwidth");
  exclude("log", method == Method::Bootstrap, "the bootstrap uses the data as they are");
  return {.method = method,
          .data = *expression(place, whole_paths ? "paths" : "history"),
          .whole_paths = whole_paths,
          .period = expression(place, "period"),
          .start = expression(place, "start"),
          .hold_out = expression(place, "hold_out"),
          .log = expression(place, "log"),
          .order = expression(place, "order"),
          .block = expression(place, "block"),
          .bandwidth = expression(place, "bandwidth")};
}

RandomEntry random_entry(const TomlPlace& place, const SetEntries& sets) {
  if (!place.is(Kind::Table)) return {entry(place, sets), {}, expression(place)};
  place.allow({"value", "initial", "stages", "history", "paths", "method", "period", "start",
               "hold_out", "log", "order", "block", "bandwidth", "over", "unit"});
  if (place.find("history") || place.find("paths")) {
    return {entry(place, sets), initial(place), {}, data_specification(place)};
  }
  const TomlPlace value = place.need("value", "a formula; or give data as `history` or `paths`");
  place.allow({"value", "initial", "stages", "over", "unit"});
  return {entry(place, sets), initial(place), Expression{expression(value).formula, place.where()}};
}

VariableEntry variable_entry(const TomlPlace& place, const SetEntries& sets) {
  if (!place.is(Kind::Table)) place.fail("a variable is a table, such as { lower = 0 } or {}");
  place.allow({"lower", "upper", "size", "initial", "integer", "stages", "binary", "over", "unit"});
  if (place.find("over") && place.find("size")) place.fail("give either `size` or `over`");
  const bool binary = place.find("binary") && place.find("binary")->boolean();
  if (binary && place.find("integer") && place.find("integer")->value.number != 1) {
    place.fail("a binary variable is an integer: leave `integer` out");
  }
  return {entry(place, sets),
          initial(place),
          expression(place, "lower"),
          expression(place, "upper"),
          expression(place, "size"),
          expression(place, "integer"),
          binary};
}

// A formula, or a table that holds one under `key`.
RuleEntry rule_entry(const TomlPlace& place, std::string_view key, const SetEntries& sets) {
  if (!place.is(Kind::Table)) return {entry(place, sets), expression(place)};
  place.allow({key, "stages", key == "term" ? "name" : "over"});
  return {entry(place, sets), expression(place.need(key, "the formula"))};
}

void read_objective(const TomlPlace& place, ModelDescription& model) {
  place.allow({"minimize", "maximize", "discount", "risk", "unit"});
  model.unit = words(place, "unit");
  model.maximize = place.find("maximize").has_value();
  if (model.maximize == place.find("minimize").has_value()) {
    place.fail("give either `minimize` or `maximize`");
  }
  const TomlPlace sum = *place.find(model.maximize ? "maximize" : "minimize");
  const std::vector<TomlValue> terms = sum.value.elements();
  if (terms.empty()) sum.fail("the list of terms is empty");
  for (const TomlValue& term : terms) {
    const int number = count_of(model.terms) + 1;
    const std::string path = terms.size() > 1 ? fmt::format("{}[{}]", sum.path, number) : sum.path;
    const TomlPlace own{term, sum.source, path};
    RuleEntry& rule = model.terms.emplace_back(rule_entry(own, "term", {}));
    const TomlValue& formula = term.kind == Kind::Table ? *term.find("term") : term;
    rule.name = formula.kind == Kind::Text ? excerpt(trim(formula.text)) : path;
    rule.is_named = !words(own, "name").empty();
    if (rule.is_named) rule.name = words(own, "name");
  }
  model.discount = expression(place, "discount");
  model.risk = expression(place, "risk");
}

std::vector<TomlPlace> section(const TomlPlace& root, std::string_view name) {
  const auto place = root.find(name);
  return place ? place->members() : std::vector<TomlPlace>();
}

void check_outline(const TomlPlace& root) {
  if (const auto version = root.find("version"); version && version->value.number != kVersion) {
    version->fail(fmt::format("this Hedgerow reads model files of version {}", kVersion));
  }
  root.allow({"stages", "parameters", "definitions", "random", "variables", "constraints",
              "objective", "version", "name", "calendar", "sets", "repeat_from"});
  root.need("stages", "write stages = N at the top, before any [section]");
  root.need("objective", "a model needs an [objective] with `minimize` or `maximize`");
  if (section(root, "variables").empty()) root.fail("the model has no [variables]");
}

Calendar calendar(const TomlPlace& place) {
  place.allow({"start", "step"});
  const TomlPlace start = place.need("start", "the date of stage 1, as 2027-01-01");
  const std::string& text = start.is(Kind::Date) ? start.value.text : start.text();
  const bool year_first = text.size() > 4 && text.find_first_not_of("0123456789") == 4;
  const auto date = year_first ? parse_date(text, DateOrder::YearFirst) : std::nullopt;
  if (!date) start.fail("write the date as 2027-01-31, or with a time as \"2027-01-31 13:00\"");
  const TomlPlace step = place.need("step", "the length of a stage, such as \"1 month\"");
  return at_place(step.where(), [&] { return Calendar(date->time(), step.text(), place.where()); });
}

ModelDescription describe(const TomlPlace& root, SetEntries all_sets) {
  ModelDescription model{.stages = *expression(root, "stages"),
                         .name = words(root, "name"),
                         .sets = std::move(all_sets)};
  const SetEntries& sets = model.sets;
  model.repeat_from = expression(root, "repeat_from");
  if (const auto place = root.find("calendar")) model.calendar = calendar(*place);
  for (const TomlPlace& place : section(root, "parameters")) {
    const TomlValue* value = place.value.find("value");
    model.parameters.push_back(
        {place.value.key,
         expression({value != nullptr ? *value : place.value, place.source, place.path}),
         sets_named(place, sets)});
  }
  for (const TomlPlace& place : section(root, "definitions")) {
    model.definitions.push_back({place.value.key, expression(place)});
  }
  for (const auto& place : section(root, "random"))
    model.random.push_back(random_entry(place, sets));
  for (const TomlPlace& place : section(root, "variables")) {
    model.variables.push_back(variable_entry(place, sets));
  }
  for (const TomlPlace& place : section(root, "constraints")) {
    model.constraints.push_back(rule_entry(place, "rule", sets));
  }
  read_objective(*root.find("objective"), model);
  return model;
}

}  // namespace

ModelFile parse_model_file(std::string_view bytes, const std::string& source,
                           const ModelSettings& settings) {
  if (bytes.size() > kMaxModelBytes) {
    throw InputError(fmt::format("{}: the model is larger than the limit of {} MiB", source,
                                 kMaxModelBytes >> 20));
  }
  TomlValue document = parse_toml(decode_text(std::string(bytes), source), source);
  const TomlPlace root{document, source};
  check_outline(root);

  ModelFile file;
  Budget budget(settings.size_limit);
  apply_overrides(document, source, settings);
  std::vector<SetEntry> sets = inline_data(document, source, settings, budget, file.warnings);
  CompiledModel compiled = compile(describe(root, std::move(sets)), budget);
  file.program = std::make_shared<const Program>(std::move(compiled.program));
  file.warnings.insert(file.warnings.end(), compiled.warnings.begin(), compiled.warnings.end());
  file.text = toml_text(document);
  file.entries = std::move(compiled.entries);
  file.fits = std::move(compiled.fits);
  file.held_out = std::move(compiled.held_out);
  return file;
}

}  // namespace hedgerow::core
