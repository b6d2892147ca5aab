#include "formats/smps/core_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "formats/smps/named_sets.hpp"

namespace hedgerow::core::smps {
namespace {

std::string unquoted(std::string_view field) {
  std::string word = upper_case(field);
  std::erase(word, '\'');
  return word;
}

class CoreParser {
 public:
  CoreParser(Records& records, Warnings& warnings, SetsBySection& sets)
      : record_(records), warnings_(warnings), sets_(sets) {}

  Core parse() && {
    const std::function<bool()> is_data = [this] { return star_starts_name(); };
    while (record_.next(warnings_, is_data)) {
      if (record_.is_header()) {
        read_header();
      } else {
        read_data();
      }
    }
    if (core_.columns.empty()) record_.fail("the core file has no columns");
    if (core_.objective < 0) record_.fail("the core file has no objective, a row of type N");
    for (CoreRow& row : core_.rows) sort_entries(row);
    bound_bare_integers();
    return std::move(core_);
  }

 private:
  // Whether the line gives a number in a row, which no remark would.
  bool star_starts_name() {
    const std::string& section = record_.section();
    if (section != "COLUMNS" && section != "RHS" && section != "RANGES") return false;
    const int row = section == "COLUMNS" ? 1 : record_.size() % 2;
    if (record_.size() < row + 2 || !core_.row_index.find(record_[row]) ||
        !to_number(record_[row + 1])) {
      return false;
    }
    if (!std::exchange(warned_of_star_, true)) {
      warnings_.push_back(
          fmt::format("{}: {} is taken as a name, since a comment has its * in the first column",
                      record_.where(), record_[0]));
    }
    return true;
  }

  void read_header() {
    const std::string& section = record_.section();
    if (section == "OBJSENSE" || section == "OBJNAME") {
      if (record_.size() > 1) read_objective_option(record_[1]);
    } else if (section != "NAME" && section != "ROWS" && section != "COLUMNS" && section != "RHS" &&
               section != "RANGES" && section != "BOUNDS") {
      record_.refuse_section();
    }
  }

  void read_data() {
    const std::string& section = record_.section();
    if (section == "COLUMNS") return read_column();
    if (section == "ROWS") return read_row();
    if (section == "RHS" || section == "RANGES") return read_row_values(section == "RHS");
    if (section == "BOUNDS") return read_bound();
    if (section == "NAME") record_.expected("a section such as ROWS must come first");
    read_objective_option(record_[0]);
  }

  void read_objective_option(std::string_view word) {
    if (record_.section() == "OBJNAME") {
      objective_name_ = word;
      return;
    }
    const std::string sense = upper_case(word);
    core_.maximize = sense.starts_with("MAX");
    if (!core_.maximize && !sense.starts_with("MIN")) record_.expected("MIN or MAX");
  }

  void read_row() {
    const std::string type = upper_case(record_[0]);
    if (record_.size() != 2 || (type != "N" && type != "L" && type != "G" && type != "E")) {
      record_.expected("N, L, G or E, then a name");
    }
    const std::string_view name = record_[1];
    if (!core_.row_index.add(name)) record_.fail(fmt::format("the row {} is declared twice", name));
    if (type == "N" && core_.objective < 0 &&
        (objective_name_.empty() || name == objective_name_)) {
      core_.objective = count_of(core_.rows);
    }
    core_.rows.push_back({.name = std::string(name), .type = type[0], .line = record_.line()});
  }

  void read_column() {
    if (record_.size() >= 3 && unquoted(record_[1]) == "MARKER" && !to_number(record_[2])) {
      const std::string marker = unquoted(record_[2]);
      if (marker != "INTORG" && marker != "INTEND") {
        record_.fail(fmt::format("the marker {} is not supported", marker));
      }
      in_integers_ = marker == "INTORG";
      return;
    }
    if (record_.size() != 3 && record_.size() != 5) {
      record_.expected("a column, then one or two pairs of a row and a number");
    }
    if (core_.column_index.add(record_[0])) {
      core_.columns.push_back(
          {.name = std::string(record_[0]), .line = record_.line(), .integer = in_integers_});
    }
    const int column = *core_.column_index.find_exact(record_[0]);
    for (int field = 1; field < record_.size(); field += 2) {
      core_.rows[core_.row(record_, field)].entries.emplace_back(column, record_.number(field + 1));
    }
  }

  void read_row_values(bool is_rhs) {
    if (record_.size() < 2 || record_.size() > 5) {
      record_.expected("a name, then one or two pairs of a row and a number");
    }
    const int first = record_.size() % 2;
    const std::string_view set = first == 1 ? record_[0] : "";
    NamedSets& sets = sets_[record_.section()];
    for (int field = first; field < record_.size(); field += 2) {
      sets.note(set, core_.row_index.find(record_[field]));
    }
    if (!sets.uses(set, record_, warnings_)) return;
    if (!set.empty()) (is_rhs ? core_.rhs_sets : core_.range_sets).add(set);
    for (int field = first; field < record_.size(); field += 2) {
      CoreRow& row = core_.rows[core_.row(record_, field)];
      if (is_rhs) {
        row.rhs = record_.bound(field + 1);
      } else {
        row.range = record_.bound(field + 1);
      }
    }
  }

  void read_bound() {
    const std::string type = upper_case(record_[0]);
    const bool valued =
        type == "UP" || type == "LO" || type == "FX" || type == "UI" || type == "LI";
    if (type == "SC") record_.fail("the bound type SC (semicontinuous) is not supported");
    const bool known = valued || type == "FR" || type == "MI" || type == "PL" || type == "BV";
    if (!known || record_.size() < (valued ? 3 : 2) || record_.size() > 4) {
      record_.expected("a type such as UP, a name, a column and a number");
    }
    const bool named = record_.size() == 4 ||
                       (!valued && record_.size() == 3 && core_.column_index.find(record_[2]));
    const int field = named ? 2 : 1;
    const std::string_view set = named ? record_[1] : "";
    NamedSets& sets = sets_[record_.section()];
    const auto column = core_.column_index.find(record_[field]);
    if (type != "UP" && type != "UI" && type != "PL") sets.note(set, column, /*upper=*/false);
    if (type != "LO" && type != "LI" && type != "MI") sets.note(set, column, /*upper=*/true);
    if (!sets.uses(set, record_, warnings_)) return;
    apply_bound(type, core_.column(record_, field), valued ? record_.bound(field + 1) : 0);
  }

  void apply_bound(const std::string& type, int index, double value) {
    CoreColumn& column = core_.columns[index];
    bounded_.insert(index);
    column.integer = column.integer || type == "BV" || type == "UI" || type == "LI";
    if (type == "UP" || type == "UI" || type == "FX") column.upper = value;
    if (type == "FR" || type == "PL") column.upper = kInfinity;
    if (type == "BV") column.upper = 1;
    if (type != "UP" && type != "UI" && type != "PL") {
      column.lower = type == "FR" || type == "MI" ? -kInfinity : value;
      has_lower_.insert(index);
    } else if (value < 0 && has_lower_.insert(index).second) {
      column.lower = -kInfinity;
      warnings_.push_back(fmt::format(
          "{}: {} has a negative upper bound and no lower one, which is taken as minus infinity",
          record_.where(), column.name));
    }
  }

  void sort_entries(CoreRow& row) const {
    std::sort(row.entries.begin(), row.entries.end());
    row.entries.erase(std::unique(row.entries.begin(), row.entries.end()), row.entries.end());
    for (size_t i = 1; i < row.entries.size(); ++i) {
      if (row.entries[i].first != row.entries[i - 1].first) continue;
      const CoreColumn& column = core_.columns[row.entries[i].first];
      throw InputError(fmt::format("{}: the column {} has two different entries in the row {}",
                                   record_.where(column.line), column.name, row.name));
    }
  }

  void bound_bare_integers() {
    bool warned = false;
    for (int index = 0; index < count_of(core_.columns); ++index) {
      CoreColumn& column = core_.columns[index];
      if (!column.integer || bounded_.contains(index)) continue;
      column.upper = 1;
      if (std::exchange(warned, true)) continue;
      warnings_.push_back(fmt::format(
          "{}: integer columns without any bound, such as {}, are binary by the custom of MPS",
          record_.where(column.line), column.name));
    }
  }

  Records& record_;
  Warnings& warnings_;
  SetsBySection& sets_;
  Core core_;
  std::string objective_name_;
  bool in_integers_ = false, warned_of_star_ = false;
  std::set<int> bounded_, has_lower_;
};

}  // namespace

bool NameIndex::add(std::string_view name) {
  const int position = count_of(exact_);
  if (!exact_.try_emplace(std::string(name), position).second) return false;
  const auto [entry, is_new] = capitals_.emplace(upper_case(name), position);
  if (!is_new) entry->second = -1;
  return true;
}

std::optional<int> NameIndex::find_exact(std::string_view name) const {
  const auto entry = exact_.find(std::string(name));
  return entry == exact_.end() ? std::nullopt : std::optional(entry->second);
}

std::optional<int> NameIndex::find(std::string_view name) const {
  if (const auto position = find_exact(name)) return position;
  const auto entry = capitals_.find(upper_case(name));
  return entry == capitals_.end() || entry->second < 0 ? std::nullopt
                                                       : std::optional(entry->second);
}

int Core::row(const Records& record, int field) const {
  const auto index = row_index.find(record[field]);
  if (!index) record.fail(fmt::format("the core file has no row {}", record[field]));
  return *index;
}

int Core::column(const Records& record, int field) const {
  const auto index = column_index.find(record[field]);
  if (!index) record.fail(fmt::format("the core file has no column {}", record[field]));
  return *index;
}

double Core::coefficient(int row, int column) const {
  const auto& entries = rows[row].entries;
  const auto entry =
      std::lower_bound(entries.begin(), entries.end(), std::pair(column, -kInfinity));
  return entry != entries.end() && entry->first == column ? entry->second : 0;
}

Core parse_core(Records& records, Warnings& warnings) {
  const std::size_t known = warnings.size();
  SetsBySection sets;
  Core core = CoreParser(records, warnings, sets).parse();
  bool joined = false;
  for (auto& [section, named] : sets) joined = named.join_if_disjoint() || joined;
  if (!joined) return core;
  warnings.resize(known);
  records.rewind();
  return CoreParser(records, warnings, sets).parse();
}

}  // namespace hedgerow::core::smps
