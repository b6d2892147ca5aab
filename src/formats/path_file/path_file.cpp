#include "formats/path_file/path_file.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <unordered_map>
#include <utility>

#include "formats/common/text.hpp"
#include "formats/path_file/stage_dates.hpp"
#include "formats/tables/cell_kinds.hpp"
#include "formats/tables/cell_numbers.hpp"
#include "formats/tables/table_file.hpp"
#include "formats/workbook/workbook.hpp"
#include "language/errors.hpp"
#include "model/cycle.hpp"
#include "support/files.hpp"

namespace hedgerow::core {
namespace {

constexpr std::int64_t kMaxPathCells = std::int64_t{1} << 29;
constexpr int kMaxTitleRows = 100;
constexpr std::size_t kMaxWarnings = 10;

// A scalar that a path file may give.
struct Known {
  bool is_variable = false;
  std::vector<int> stages;  // where it exists, ascending
};

std::map<std::string, Known> names_of(const Program& program) {
  std::map<std::string, Known> names;
  for (int t = 0; t < program.horizon(); ++t) {
    for (const Quantity& quantity : program.stages[t].quantities) {
      names[quantity.name].stages.push_back(t);
    }
    for (const Column& column : program.stages[t].columns) {
      if (!column.is_shown()) continue;
      names.try_emplace(column.name, Known{true}).first->second.stages.push_back(t);
    }
  }
  return names;
}

// A header typed as path,stage,flow[1,2] has no quotes around the comma.
std::vector<std::string> headings_of(const CsvRecord& record, char delimiter) {
  std::vector<std::string> headings;
  bool open = false;
  for (const std::string_view cell : record.cells) {
    if (!open) headings.emplace_back();
    headings.back() += (open ? "," : "") + cell_text(cell);
    open = delimiter == ',' && cell.find(']') == cell.npos && (open || cell.find('[') != cell.npos);
  }
  if (headings[0].starts_with('#')) headings[0] = std::string(trim(headings[0].substr(1)));
  return headings;
}

bool is_date_heading(const std::string& loose) {
  constexpr std::string_view kWords[] = {"date", "datetime", "time",  "timestamp", "hour",
                                         "day",  "week",     "month", "quarter",   "year"};
  return std::ranges::count(kWords, loose) > 0;
}

class PathFileParser {
 public:
  PathFileParser(std::string_view text, const std::string& source, const Program& program,
                 PathFileKind kind, std::vector<std::string>& warnings)
      : reader_(text, source),
        program_(program),
        history_(kind == PathFileKind::History),
        known_(names_of(program)),
        has_calendar_(!program.names().dates.empty()),
        calendar_(program.names()),
        bytes_(static_cast<std::int64_t>(text.size())),
        warnings_(warnings) {
    paths_.source = source;
  }

  GivenPaths parse() && {
    read_header();
    const CsvReader body = reader_;
    if (has_calendar_) find_date_order(body);
    const int stages = survey();
    reader_ = body;
    if (history_) paths_.skipped = stages_to_skip(program_, first_row_);
    allocate(history_ || program_.cycle ? stages - paths_.skipped : program_.horizon());
    for (CsvRecord row; next_row(row);) store(row);
    return std::move(paths_);
  }

 private:
  struct Field {
    int column;
    const Known* known;
    bool warned = false;
  };

  int last_stage() const { return program_.cycle ? kLatestStage : program_.horizon(); }

  void warn(int line, const std::string& cause) {
    if (warnings_.size() < kMaxWarnings) {
      warnings_.push_back(fmt::format("{}:{}: {}", paths_.source, line, cause));
    }
  }

  void read_header() {
    CsvRecord record;
    std::vector<std::string> first;
    for (int row = 0; row < kMaxTitleRows && reader_.next(record); ++row) {
      const auto headings = headings_of(record, reader_.delimiter());
      for (int i = count_of(headings) - 1; i >= 0; --i) {
        if (loose_label(headings[i]) == "stage") stage_column_ = i;
      }
      // A title may be such a word too, but it stands alone.
      const bool is_header = stage_column_ >= 0 || record.cells.size() > 1;
      if (has_calendar_ && is_header) date_column_ = find_date_column(headings);
      if (stage_column_ < 0) stage_column_ = date_column_;
      if (stage_column_ >= 0) {
        header_line_ = record.line;
        width_ = count_of(headings) + record.fields - count_of(record.cells);
        return bind(headings);
      }
      if (first.size() < 2) first = headings;
    }
    if (first.empty()) reader_.fail(1, "the file is empty");
    const bool has_dates = !has_calendar_ && find_date_column(first) >= 0;
    reader_.fail(1,
                 fmt::format("there is no column 'stage'{}; the header has {}{}",
                             has_calendar_ ? " or 'date'" : "", listing(first),
                             has_dates ? ". Dates serve only if the model has a `calendar`" : ""));
  }

  int find_date_column(const std::vector<std::string>& headings) const {
    int found = -1;
    for (int i = 0; i < count_of(headings); ++i) {
      const std::string loose = loose_label(headings[i]);
      if (known_.contains(headings[i]) || !is_date_heading(loose)) continue;
      if (found < 0 || loose == "date") found = i;
    }
    return found;
  }

  void find_date_order(CsvReader body) {
    std::set<std::string_view> cells;
    for (CsvRecord row; body.next(row);) {
      if (is_date(row[stage_column_])) cells.insert(row[stage_column_]);
    }
    const auto order = calendar_.order_of({cells.begin(), cells.end()});
    if (!order) {
      reader_.fail(header_line_,
                   fmt::format("dates such as '{}' are ambiguous: write them as YYYY-MM-DD",
                               excerpt(*cells.rbegin())));
    }
    date_order_ = *order;
  }

  // From 1, and outside the horizon for a date that is. 0 if the cell holds neither.
  double stage_in(std::string_view cell) const {
    const auto number = parse_number(cell, cell.find(',') == cell.npos ? '.' : ',');
    if (!has_calendar_ || (number && stage_column_ != date_column_)) return number.value_or(0);
    return calendar_.stage_of(cell, date_order_).value_or(-1) + 1;
  }

  void bind(const std::vector<std::string>& headings) {
    std::unordered_multimap<std::string, const std::string*> by_loose_name;
    for (const auto& [name, known] : known_) by_loose_name.emplace(loose_label(name), &name);
    // A decisions file has `cost` before the variables, one of which may be called so too.
    bool has_cost =
        !by_loose_name.contains("cost") || std::count(headings.begin(), headings.end(), "cost") > 1;
    std::map<std::string, int> column_of;
    std::vector<std::string> unknown;
    for (int i = 0; i < count_of(headings); ++i) {
      const std::string loose = loose_label(headings[i]);
      if (i == stage_column_ || i == date_column_ ||
          (loose == "cost" && std::exchange(has_cost, false)))
        continue;
      if (loose == "path" && path_column_ < 0) {
        path_column_ = i;
      } else if (known_.contains(headings[i]) || by_loose_name.count(loose) == 1) {
        const std::string& name =
            known_.contains(headings[i]) ? headings[i] : *by_loose_name.find(loose)->second;
        if (!column_of.emplace(name, i).second) {
          reader_.fail(header_line_, fmt::format("there are two columns '{}'", name));
        }
        add_field(name, i);
      } else if (!loose.empty() && unknown.size() < 100) {
        unknown.push_back(headings[i]);
      }
    }
    for (const std::string& heading : unknown) pass_over(heading, column_of);
  }

  void add_field(const std::string& name, int column) {
    const Known& known = known_.at(name);
    if (known.is_variable && !history_) {
      return warn(header_line_, fmt::format("'{}' is a variable, and a replay ignores it", name));
    }
    fields_.push_back({column, &known});
    paths_.names.push_back(name);
  }

  // A column of notes or dates is harmless, but one that is nearly a name is a slip.
  void pass_over(const std::string& heading, const std::map<std::string, int>& given) {
    const auto stem = [](const std::string& name) {
      return loose_label(name.substr(0, name.find('[')));
    };
    std::vector<std::string> others = {path_column_ < 0 ? "path" : ""};
    std::vector<std::string> entries;
    for (const auto& [name, known] : known_) {
      if (!given.contains(name) && (history_ || !known.is_variable)) others.push_back(name);
      if (stem(name) == stem(heading)) entries.push_back(name);
    }
    const std::string hint =
        entries.empty() ? did_you_mean(heading, others) : "; the model has " + listing(entries);
    if (!hint.empty()) {
      reader_.fail(header_line_, fmt::format("unknown column '{}'{}", excerpt(heading), hint));
    }
    warn(header_line_,
         fmt::format("the column '{}' is ignored: the model has no such name", excerpt(heading)));
  }

  // A row of a history that has no values and no stage of the model, but perhaps a date.
  bool is_unused(const CsvRecord& row) const {
    const std::string_view stage = row[stage_column_];
    const auto is_blank = [&](const Field& field) { return is_missing(row[field.column]); };
    return history_ && (stage.empty() || stage_in(stage) > last_stage()) && !fields_.empty() &&
           row.fields > 1 && std::ranges::all_of(fields_, is_blank);
  }

  bool next_row(CsvRecord& row) {
    while (reader_.next(row)) {
      if (is_unused(row)) continue;
      // A footnote, or units under the header.
      const bool note = ((row.cells.size() == 1 && width_ > 1) || row.line == header_line_ + 1) &&
                        std::none_of(row.cells.begin(), row.cells.end(), is_number) &&
                        !(has_calendar_ && is_date(row[stage_column_]));
      if (!row[0].starts_with("# ") && !note) return true;
      if (mark_ == 0 && !row[0].starts_with('#')) {
        warn(row.line, fmt::format("'{}' is no row of the table, and is skipped", excerpt(row[0])));
      }
    }
    return false;
  }

  int stage_of(const CsvRecord& row) const {
    const std::string_view cell = row[stage_column_];
    const double stage = stage_in(cell);
    if (stage < 1 || stage > last_stage() || stage != std::floor(stage)) {
      if (has_calendar_ && (stage_column_ == date_column_ || is_date(cell))) {
        reader_.fail(row.line, fmt::format("'{}' is no date of the calendar, which runs {}",
                                           excerpt(cell), calendar_.span()));
      }
      reader_.fail(row.line, fmt::format("the stage is '{}', but the model's stages are 1 to {}",
                                         excerpt(cell), last_stage()));
    }
    return static_cast<int>(stage) - 1;
  }

  int path_of(const CsvRecord& row) {
    std::string_view label = path_column_ < 0 ? "1" : row[path_column_];
    if (label.ends_with(".0") && is_number(label)) label.remove_suffix(2);
    if (label.empty()) reader_.fail(row.line, "the path is missing");
    const auto [entry, is_new] = path_of_.try_emplace(label, count_of(paths_.labels));
    if (is_new && history_ && entry->second > 0) {
      reader_.fail(row.line, "a history has one path, but a second begins here");
    }
    if (is_new) paths_.labels.push_back(cell_text(label));
    return entry->second;
  }

  // Finds the paths and the decimal mark, and returns the number of stages.
  int survey() {
    DecimalMark evidence;
    int stages = 0;
    for (CsvRecord row; next_row(row);) {
      if (count_of(row.cells) > width_) {
        reader_.fail(row.line, fmt::format("the row has {} cells, but the header has {}",
                                           row.cells.size(), width_));
      }
      stages = std::max(stages, stage_of(row) + 1);
      first_row_ = std::min(first_row_, stage_of(row));
      path_of(row);
      for (const Field& field : fields_) {
        if (field.column >= count_of(row.cells)) break;
        evidence.observe(row[field.column], row.line);
      }
      for (int column = 0; column < count_of(row.cells); ++column) {
        if (column != path_column_) evidence.observe_unread(row[column], row.line);
      }
    }
    if (stages == 0) reader_.fail(header_line_, "there are no rows under the header");
    mark_ = evidence.decide(reader_, "write it without a separator, or with a fourth decimal");
    return stages;
  }

  void allocate(int stages) {
    const std::int64_t cells = paths_.size() * stages * std::max(count_of(fields_), 1);
    if (cells > kMaxPathCells) {
      reader_.fail(header_line_, fmt::format("the paths have {} values, more than the limit of {}",
                                             cells, kMaxPathCells));
    }
    if (cells > 1'000'000 + 100 * bytes_) {
      reader_.fail(header_line_,
                   fmt::format("nearly all of the {} stages of the {} paths are missing", stages,
                               paths_.size()));
    }
    paths_.stages.assign(stages, Table(count_of(paths_.labels), count_of(fields_), kNaN));
    seen_.resize(paths_.size() * stages);
  }

  // After a plan has rolled on, the old numbers of the stages are an easy slip.
  void check_date(const CsvRecord& row, int stage) {
    const std::string_view cell = row[date_column_];
    const auto fits = [&](DateOrder order) { return calendar_.stage_of(cell, order) == stage; };
    if (!is_date(cell) || fits(DateOrder::DayFirst) || fits(DateOrder::MonthFirst)) return;
    warn(row.line, fmt::format("the row counts as stage {}, though its date is {}",
                               program_.names().stage_text(stage), excerpt(cell)));
  }

  void store(const CsvRecord& row) {
    const int stage = stage_of(row);
    const int path = path_of(row);
    const int place = stage - paths_.skipped;
    if (seen_[place * paths_.size() + path]) {
      reader_.fail(row.line,
                   fmt::format("stage {} of path {} comes twice{}",
                               program_.names().stage_text(stage), excerpt(paths_.labels[path]),
                               path_column_ < 0 ? "; there is no column 'path'" : ""));
    }
    seen_[place * paths_.size() + path] = true;
    if (history_ && date_column_ >= 0 && date_column_ != stage_column_) check_date(row, stage);
    for (int k = 0; k < count_of(fields_); ++k) {
      Field& field = fields_[k];
      const std::string_view cell = row[field.column];
      if (is_missing(cell)) continue;
      const double value = parse_number(cell, mark_).value_or(kNaN);
      if (!std::isfinite(value)) {
        reader_.fail(row.line, fmt::format("'{}' in column '{}' is not a finite number",
                                           excerpt(cell), paths_.names[k]));
      }
      if (std::binary_search(field.known->stages.begin(), field.known->stages.end(),
                             program_.position(stage))) {
        paths_.stages[place][path][k] = value;
      } else if (!std::exchange(field.warned, true)) {
        warn(row.line, fmt::format("'{}' does not exist at stage {}, so its value is ignored",
                                   paths_.names[k], stage + 1));
      }
    }
  }

  CsvReader reader_;
  const Program& program_;
  bool history_;
  std::map<std::string, Known> known_;
  bool has_calendar_;
  StageDates calendar_;
  std::int64_t bytes_;
  std::vector<std::string>& warnings_;

  int header_line_ = 0;
  int width_ = 0;
  int first_row_ = kLatestStage;  // its stage
  int stage_column_ = -1;
  int date_column_ = -1;  // it may be that of the stages
  DateOrder date_order_ = DateOrder::DayFirst;
  int path_column_ = -1;
  std::vector<Field> fields_;
  char mark_ = 0;
  std::unordered_map<std::string_view, int> path_of_;
  std::vector<bool> seen_;  // [stage][path]
  GivenPaths paths_;
};

std::string text_of(std::string bytes, const std::string& source) {
  if (is_workbook(bytes)) return read_workbook_sheet(bytes, source, {}).text;
  return table_text(std::move(bytes), source);
}

GivenPaths parse_text(std::string_view text, const std::string& source, const Program& program,
                      PathFileKind kind, std::vector<std::string>* warnings) {
  std::vector<std::string> own;
  GivenPaths paths = PathFileParser(text, source, program, kind, own).parse();
  if (warnings != nullptr) warnings->insert(warnings->end(), own.begin(), own.end());
  return paths;
}

}  // namespace

GivenPaths read_path_file(const std::filesystem::path& path, const Program& program,
                          PathFileKind kind, std::vector<std::string>* warnings) {
  return parse_text(text_of(read_file(path), path.string()), path.string(), program, kind,
                    warnings);
}

GivenPaths parse_path_file(std::string_view bytes, const std::string& source,
                           const Program& program, PathFileKind kind,
                           std::vector<std::string>* warnings) {
  return parse_text(text_of(std::string(bytes), source), source, program, kind, warnings);
}

}  // namespace hedgerow::core
