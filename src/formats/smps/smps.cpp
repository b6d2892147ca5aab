#include "formats/smps/smps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "formats/smps/noise.hpp"

namespace hedgerow::core {
namespace smps {
namespace {

using Kind = Location::Kind;

// A random coefficient that the core leaves out is a zero there.
void add_missing_entries(Core& core, const Stoch& stoch) {
  std::set<std::pair<int, int>> missing;
  const auto scan = [&](const Realization& realization) {
    for (const Setting& setting : realization.settings) {
      const auto [kind, row, column] = setting.target.location;
      if (kind == Kind::Coefficient && core.coefficient(row, column) == 0)
        missing.emplace(row, column);
    }
  };
  for (const Source& source : stoch.sources) {
    for (const Realization& realization : source.realizations) scan(realization);
  }
  for (const Scenario& scenario : stoch.scenarios) scan(scenario.data);
  for (CoreRow& row : core.rows) {
    std::erase_if(row.entries, [](const auto& entry) { return entry.second == 0; });
  }
  for (const auto& [row, column] : missing) core.rows[row].entries.emplace_back(column, 0);
  for (CoreRow& row : core.rows) std::sort(row.entries.begin(), row.entries.end());
}

// One number says what an FX bound does only if every outcome fixes the column. Otherwise it is a
// lower and an upper bound. All outcomes start from one of the `roots`, and those from the core.
void split_fixed_bounds(const Core& core, const std::vector<Realization*>& outcomes,
                        const std::vector<Realization*>& roots) {
  const auto replaces = [](const Target& target, Kind kind) {
    return target.mode == Mode::Replace && target.location.kind == kind;
  };
  std::map<int, std::set<const Realization*>> fixed_by;
  for (const Realization* root : roots) {
    for (const auto& [target, value] : root->settings) {
      if (replaces(target, Kind::Fixed)) fixed_by[target.location.column].insert(root);
    }
  }
  std::set<int> bounded;
  for (const Realization* outcome : outcomes) {
    for (const auto& [target, value] : outcome->settings) {
      if (replaces(target, Kind::Lower) || replaces(target, Kind::Upper)) {
        bounded.insert(target.location.column);
      }
    }
  }
  const auto always_fixed = [&](int column) {
    return !bounded.contains(column) && (fixed_by[column].size() == roots.size() ||
                                         core.columns[column].lower == core.columns[column].upper);
  };
  for (Realization* outcome : outcomes) {
    for (Setting setting : std::exchange(outcome->settings, {})) {
      Location& location = setting.target.location;
      if (replaces(setting.target, Kind::Fixed) && !always_fixed(location.column)) {
        location.kind = Kind::Lower;
        outcome->settings.push_back(setting);
        location.kind = Kind::Upper;
      }
      outcome->settings.push_back(setting);
    }
  }
}

void split_fixed_bounds(const Core& core, Stoch& stoch) {
  for (Source& source : stoch.sources) {
    std::vector<Realization*> outcomes;
    for (Realization& realization : source.realizations) outcomes.push_back(&realization);
    split_fixed_bounds(core, outcomes, {outcomes[0]});
  }
  std::vector<Realization*> outcomes, roots;
  for (Scenario& scenario : stoch.scenarios) {
    outcomes.push_back(&scenario.data);
    if (scenario.parent < 0) roots.push_back(&scenario.data);
  }
  split_fixed_bounds(core, outcomes, roots);
}

// A constraint cannot be imposed before all its columns are decided.
void postpone_rows(const Core& core, const Records& file, Periods& periods, Warnings& warnings) {
  for (int index = 0; index < count_of(core.rows); ++index) {
    const CoreRow& row = core.rows[index];
    if (row.type == 'N') continue;
    int last = periods.of_row[index];
    for (const auto& entry : row.entries) last = std::max(last, periods.of_column[entry.first]);
    if (last == periods.of_row[index]) continue;
    warnings.push_back(
        fmt::format("{}: the row {} of period {} uses a column of period {}, and is imposed there",
                    file.where(row.line), row.name, periods.of_row[index] + 1, last + 1));
    periods.of_row[index] = last;
  }
}

// Writes the core, with its random entries, period by period. Whatever depends on a value that is
// revealed later than its own period moves to that later one, and must hold for every outcome.
class ProgramWriter {
 public:
  ProgramWriter(Assembler& assembler, const Core& core, const Periods& periods, const Noise& noise,
                const Records& file)
      : assembler_(assembler), core_(core), periods_(periods), noise_(noise), file_(file) {}

  void write() {
    for (int column = 0; column < count_of(core_.columns); ++column) add_column(column);
    for (int row = 0; row < count_of(core_.rows); ++row) {
      assembler_.at(file_.where(core_.rows[row].line));
      if (row == core_.objective) add_objective();
      if (core_.rows[row].type != 'N') add_row(row);
    }
  }

 private:
  const std::vector<Change>& changes(const Location& location) const {
    static const std::vector<Change> kNone;
    const auto found = noise_.changes.find(location);
    return found == noise_.changes.end() ? kNone : found->second;
  }

  // The first stage from `stage` on that knows the entry.
  int known_at(const Location& location, int stage) const {
    for (const Change& change : changes(location)) {
      if (!change.value.is_constant()) stage = std::max(stage, change.stage);
    }
    return stage;
  }

  // Descriptors stand for the whole carry, so where a tree has some, early values need theirs too.
  Value bring(const Change& change, int stage) {
    Value value = change.value;
    for (int t = change.stage; t < stage && !value.is_constant(); ++t) {
      if (noise_.described[t] != 0) assembler_.builder().add_descriptor(t, value);
      value = assembler_.carry(t, value, t + 1);
    }
    return value;
  }

  Value entry(const Location& location, Value value, int stage) {
    for (const Change& change : changes(location)) {
      const Value operand = bring(change, stage);
      const Op op = change.mode == Mode::Add ? Op::Add : Op::Multiply;
      value =
          change.mode == Mode::Replace ? operand : assembler_.tape(stage).apply(op, value, operand);
    }
    return value;
  }

  void add_column(int index) {
    const CoreColumn& column = core_.columns[index];
    const Location fixed{Kind::Fixed, -1, index};
    const Location lower{Kind::Lower, -1, index};
    const Location upper{Kind::Upper, -1, index};
    const int own = periods_.of_column[index];
    const int fixed_at = known_at(fixed, own);
    const int lower_at = known_at(lower, fixed_at);
    const int upper_at = known_at(upper, fixed_at);
    assembler_.at(file_.where(column.line));
    const Value low = entry(lower, entry(fixed, column.lower, lower_at), lower_at);
    const Value high = entry(upper, entry(fixed, column.upper, upper_at), upper_at);
    const ColumnId id = assembler_.add_column(own, column.name, lower_at == own ? low : -kInfinity,
                                              upper_at == own ? high : kInfinity, column.integer);
    columns_.push_back(id);
    if (lower_at > own)
      assembler_.add_row(lower_at, name_of(lower, core_), {{id, 1.0}}, low, kInfinity);
    if (upper_at > own)
      assembler_.add_row(upper_at, name_of(upper, core_), {{id, 1.0}}, -kInfinity, high);
  }

  // The right-hand side of the objective row is minus its constant.
  void add_objective() {
    const int row = core_.objective;
    for (const auto& [column, cost] : core_.rows[row].entries) {
      const Location location{Kind::Coefficient, row, column};
      const int stage = known_at(location, periods_.of_column[column]);
      assembler_.add_objective(stage, {{columns_[column], entry(location, cost, stage)}});
    }
    const int stage = known_at({Kind::Rhs, row}, 0);
    const Value rhs = entry({Kind::Rhs, row}, core_.rows[row].rhs, stage);
    assembler_.add_objective(stage, {}, assembler_.tape(stage).subtract(0.0, rhs));
  }

  std::pair<Value, Value> sides(int index, int stage) {
    const CoreRow& row = core_.rows[index];
    const Value rhs = entry({Kind::Rhs, index}, row.rhs, stage);
    if (!row.range && changes({Kind::Range, index}).empty()) {
      return {row.type == 'L' ? -kInfinity : rhs, row.type == 'G' ? kInfinity : rhs};
    }
    TapeWriter& tape = assembler_.tape(stage);
    const Value range = entry({Kind::Range, index}, row.range.value_or(0), stage);
    if (row.type == 'L') return {tape.subtract(rhs, tape.apply(Op::Abs, range)), rhs};
    if (row.type == 'G') return {rhs, tape.add(rhs, tape.apply(Op::Abs, range))};
    return {tape.add(rhs, tape.apply(Op::Min, range, 0.0)),
            tape.add(rhs, tape.apply(Op::Max, range, 0.0))};
  }

  void add_row(int index) {
    const CoreRow& row = core_.rows[index];
    int stage =
        known_at({Kind::Rhs, index}, known_at({Kind::Range, index}, periods_.of_row[index]));
    for (const auto& term : row.entries)
      stage = known_at({Kind::Coefficient, index, term.first}, stage);
    std::vector<LinearTerm> terms;
    for (const auto& [column, value] : row.entries) {
      terms.push_back({columns_[column], entry({Kind::Coefficient, index, column}, value, stage)});
    }
    const auto [lower, upper] = sides(index, stage);
    assembler_.add_row(stage, row.name, std::move(terms), lower, upper);
  }

  Assembler& assembler_;
  const Core& core_;
  const Periods& periods_;
  const Noise& noise_;
  const Records& file_;
  std::vector<ColumnId> columns_;
};

}  // namespace
}  // namespace smps

LoadedModel parse_smps(const SourceFile& core_file, const SourceFile& time_file,
                       const SourceFile& stoch_file) {
  using smps::Records;
  using smps::Warnings;
  LoadedModel model;
  model.format = ModelFormat::Smps;
  Records core_records(core_file);
  smps::Core core = core_records.read(model.warnings, smps::parse_core);
  smps::Periods periods = Records(time_file).read(
      model.warnings, [&](Records& in, Warnings& out) { return smps::parse_time(in, core, out); });
  smps::Stoch stoch = Records(stoch_file).read(model.warnings, [&](Records& in, Warnings& out) {
    return smps::parse_stoch(in, core, periods, out);
  });
  smps::add_missing_entries(core, stoch);
  smps::split_fixed_bounds(core, stoch);
  smps::postpone_rows(core, core_records, periods, model.warnings);

  Assembler assembler(periods.count, core.maximize, core_file.name);
  const smps::Noise noise = smps::add_noise(assembler, core, periods, stoch, model.warnings);
  smps::ProgramWriter(assembler, core, periods, noise, core_records).write();
  model.program = std::make_shared<Program>(std::move(assembler).finish());
  return model;
}

}  // namespace hedgerow::core
