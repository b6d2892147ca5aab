#include "formats/smps/stoch_file.hpp"

#include <fmt/format.h>

#include <map>
#include <set>
#include <tuple>
#include <utility>

namespace hedgerow::core::smps {
namespace {

using Kind = Location::Kind;

class StochParser {
 public:
  StochParser(Records& records, const Core& core, const Periods& periods, Warnings& warnings)
      : record_(records), core_(core), periods_(periods), warnings_(warnings) {}

  Stoch parse() && {
    const std::function<bool()> is_data = [this] {
      return core_.column_index.find_exact(record_[0]) || core_.rhs_sets.find_exact(record_[0]) ||
             core_.range_sets.find_exact(record_[0]);
    };
    while (record_.next(warnings_, is_data)) {
      const std::string& section = record_.section();
      if (record_.is_header()) {
        read_header();
      } else if (section == "INDEP") {
        read_element();
      } else if (section == "BLOCKS" && has_code("BL")) {
        start_block();
      } else if (section == "SCENARIOS" && has_code("SC")) {
        start_scenario();
      } else {
        read_settings();
      }
    }
    return std::move(stoch_);
  }

 private:
  void read_header() {
    const std::string& section = record_.section();
    open_ = nullptr;
    if (section == "STOCH" || section == "NAME") return;
    if (section != "INDEP" && section != "BLOCKS" && section != "SCENARIOS") {
      record_.refuse_section();
    }
    distribution_ = Source::Distribution::Discrete;
    mode_ = Mode::Replace;
    for (int field = 1; field < record_.size(); ++field) {
      const std::string word = upper_case(record_[field]);
      if (word == "ADD" || word == "MULTIPLY") {
        mode_ = word == "ADD" ? Mode::Add : Mode::Multiply;
      } else if (section == "INDEP" && (word == "NORMAL" || word == "UNIFORM")) {
        distribution_ =
            word == "NORMAL" ? Source::Distribution::Normal : Source::Distribution::Uniform;
      } else if (section == "INDEP" && (word == "LOGNORM" || word == "LOGNORMAL")) {
        distribution_ = Source::Distribution::Lognormal;
      } else if (word != "DISCRETE" && word != "REPLACE") {
        record_.fail(fmt::format("the section {} {} is not supported", section, word));
      }
    }
  }

  // Whether the record starts with a code, and not with a column that is called the same.
  bool has_code(std::string_view code) const {
    if (record_[0].size() != 2 || upper_case(record_[0]) != code) return false;
    return !(record_.size() > 2 && core_.column_index.find_exact(record_[0]) &&
             core_.row_index.find(record_[1]) && to_number(record_[2]));
  }

  // Stoch files often call the right-hand side by another name than their core does.
  Kind kind_of_set(std::string_view name) const {
    const std::string word = upper_case(name);
    if (core_.rhs_sets.find(name)) return Kind::Rhs;
    if (core_.range_sets.find(name)) return Kind::Range;
    if (word.starts_with("RHS") || word == "RIGHT") return Kind::Rhs;
    if (word.starts_with("RANGE") || word.starts_with("RNG")) return Kind::Range;
    record_.fail(
        fmt::format("{} is neither a column of the core file nor its right-hand side", name));
  }

  // The entry that the first field and `row_field` name.
  Location entry_in(int row_field) const {
    const int row = core_.row(record_, row_field);
    const std::string_view name = record_[0];
    if (core_.rhs_sets.find_exact(name) == 0) return {Kind::Rhs, row};
    auto column = core_.column_index.find_exact(name);
    if (!column && upper_case(name) != "RHS") column = core_.column_index.find(name);
    return column ? Location{Kind::Coefficient, row, *column} : Location{kind_of_set(name), row};
  }

  // The record's first location, and the field of its value.
  std::pair<Location, int> first_location() const {
    constexpr std::pair<std::string_view, Kind> kBounds[] = {{"UP", Kind::Upper},
                                                             {"UI", Kind::Upper},
                                                             {"LO", Kind::Lower},
                                                             {"LI", Kind::Lower},
                                                             {"FX", Kind::Fixed}};
    for (const auto& [code, kind] : kBounds) {
      if (!has_code(code)) continue;
      const bool named = record_.size() > 3 && core_.column_index.find(record_[2]);
      const int field = named ? 2 : 1;
      return {{kind, -1, core_.column(record_, field)}, field + 1};
    }
    if (record_.size() < 3) record_.expected("a column or RHS, a row and a number");
    return {entry_in(1), 2};
  }

  Setting setting(const Location& location, int field) const {
    const bool finite =
        location.kind == Kind::Coefficient || distribution_ != Source::Distribution::Discrete;
    return {{location, mode_}, finite ? record_.number(field) : record_.bound(field)};
  }

  double probability(int field) const {
    const double value = record_.number(field);
    if (value < 0) record_.fail("a probability cannot be negative");
    return value;
  }

  // Nothing for a name that the time file lacks, if that can only mean the second period of two.
  std::optional<int> period(int field) {
    const auto found = periods_.index.find(record_[field]);
    if (found) return found;
    const std::string cause = fmt::format("the time file has no period {}", record_[field]);
    if (periods_.count > 2) record_.fail(cause);
    if (unknown_periods_.emplace(record_[field]).second) {
      warnings_.push_back(fmt::format("{}: {}; the name is ignored", record_.where(), cause));
    }
    return std::nullopt;
  }

  // The source of this name and period, which is added if it is new.
  Source& source(std::string name, std::optional<int> at) {
    const auto [entry, is_new] =
        source_index_.try_emplace({name, at, mode_}, count_of(stoch_.sources));
    if (is_new) stoch_.sources.push_back({distribution_, std::move(name), record_.where(), at});
    Source& found = stoch_.sources[entry->second];
    if (!is_new &&
        (distribution_ != Source::Distribution::Discrete || found.distribution != distribution_)) {
      record_.fail(fmt::format("{} already has a distribution, at {}", found.name, found.where));
    }
    return found;
  }

  void read_element() {
    const auto [location, field] = first_location();
    const int last = record_.size() - 1;
    if (last != field + 1 && last != field + 2) {
      record_.expected("a column or RHS, a row, a number, perhaps a period, and a second number");
    }
    const Setting value = setting(location, field);
    Source& element =
        source(name_of(location, core_), last == field + 2 ? period(field + 1) : std::nullopt);
    const bool discrete = distribution_ == Source::Distribution::Discrete;
    element.realizations.push_back({discrete ? probability(last) : 1, {value}});
    if (discrete) return;
    element.second_parameter = record_.number(last);
    if (distribution_ != Source::Distribution::Uniform && element.second_parameter < 0) {
      record_.fail("a variance cannot be negative");
    }
    if (distribution_ == Source::Distribution::Uniform && element.second_parameter < value.value) {
      record_.fail("the upper end of the interval is below the lower");
    }
  }

  void start_block() {
    if (record_.size() != 3 && record_.size() != 4) {
      record_.expected("BL, the block's name, its period and a probability");
    }
    Source& block =
        source(fmt::format("block {}", record_[1]), record_.size() == 4 ? period(2) : std::nullopt);
    block.realizations.push_back({probability(record_.size() - 1)});
    open_ = &block.realizations.back();
  }

  void start_scenario() {
    // SCIP takes a sixth field, a lower bound on the scenario's cost. It changes no optimum.
    if (record_.size() != 5 && (record_.size() != 6 || !to_number(record_[5]))) {
      record_.expected("SC, a name, its parent, a probability and a period");
    }
    Scenario scenario{.period = period(4).value_or(periods_.count - 1), .data = {probability(3)}};
    const std::string parent = upper_case(record_[2]);
    if (const auto known = scenario_index_.find(record_[2])) {
      scenario.parent = *known;
    } else if (parent != "ROOT" && parent != "'ROOT'" && parent != "\"ROOT\"") {
      record_.fail(
          fmt::format("the parent {} is neither ROOT nor an earlier scenario", record_[2]));
    }
    if (!scenario_index_.add(record_[1])) {
      record_.fail(fmt::format("the scenario {} is given twice", record_[1]));
    }
    if (stoch_.scenarios.empty()) stoch_.scenarios_where = record_.where();
    stoch_.scenarios.push_back(std::move(scenario));
    open_ = &stoch_.scenarios.back().data;
  }

  void read_settings() {
    if (open_ == nullptr) {
      record_.expected(record_.section() == "BLOCKS" ? "a BL line must come first"
                       : record_.section() == "SCENARIOS"
                           ? "an SC line must come first"
                           : "a section such as INDEP must come first");
    }
    const auto [location, field] = first_location();
    open_->settings.push_back(setting(location, field));
    if (location.row >= 0 && record_.size() == 5) {
      open_->settings.push_back(setting(entry_in(3), 4));
    } else if (record_.size() != field + 1) {
      record_.expected("a column or RHS, then one or two pairs of a row and a number");
    }
  }

  Records& record_;
  const Core& core_;
  const Periods& periods_;
  Warnings& warnings_;
  Stoch stoch_;
  Source::Distribution distribution_ = Source::Distribution::Discrete;
  Mode mode_ = Mode::Replace;
  Realization* open_ = nullptr;  // of the last BL or SC line in this section
  std::map<std::tuple<std::string, std::optional<int>, Mode>, int> source_index_;
  NameIndex scenario_index_;
  std::set<std::string> unknown_periods_;
};

}  // namespace

Stoch parse_stoch(Records& records, const Core& core, const Periods& periods, Warnings& warnings) {
  return StochParser(records, core, periods, warnings).parse();
}

std::string name_of(const Location& location, const Core& core) {
  constexpr const char* kPrefixes[] = {"coefficient", "rhs", "range", "lower", "upper", "fixed"};
  const bool is_cost = location.kind == Kind::Coefficient && location.row == core.objective;
  std::string name = is_cost ? "cost" : kPrefixes[static_cast<int>(location.kind)];
  if (location.column >= 0) name += "." + core.columns[location.column].name;
  if (location.row >= 0 && !is_cost) name += "." + core.rows[location.row].name;
  return name;
}

}  // namespace hedgerow::core::smps
