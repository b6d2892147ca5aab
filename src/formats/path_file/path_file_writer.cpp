#include <array>
#include <charconv>
#include <cmath>
#include <unordered_map>

#include "formats/path_file/path_file.hpp"
#include "formats/tables/csv.hpp"
#include "model/naming.hpp"
#include "support/files.hpp"

namespace hedgerow::core {
namespace {

// A comma, then the shortest text that reads back as the same number; nothing for NaN.
void append_cell(double value, std::string& out) {
  out += ',';
  if (std::isnan(value)) return;
  std::array<char, 32> text;
  out.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), value + 0.0).ptr);
}

}  // namespace

struct DecisionsWriter::State {
  State(const std::filesystem::path& path, const Program& decided) : file(path), program(decided) {}

  void flush() {
    for (std::string& rows : block) {
      file.write(rows);
      rows.clear();
    }
  }

  AtomicFile file;
  const Program& program;
  std::vector<std::string> labels;
  std::vector<std::vector<int>> field_of;         // [stage][column]; -1 for one that is not shown
  std::vector<std::vector<int>> quantity_fields;  // [stage][quantity], where they are written
  bool dated = false;
  std::vector<double> fields;
  std::array<std::string, kLanes> block;  // each path's rows so far
};

DecisionsWriter::DecisionsWriter(const std::filesystem::path& path, const Program& program,
                                 std::vector<std::string> labels, bool with_random)
    : state_(std::make_unique<State>(path, program)) {
  state_->labels = std::move(labels);
  state_->dated = !program.names().dates.empty() && program.names().array_of("date") == nullptr;
  std::string header = state_->dated ? "path,stage,date,cost" : "path,stage,cost";
  std::unordered_map<std::string_view, int> known;
  const auto field_of = [&](const std::string& name) {
    const auto [entry, is_new] = known.emplace(name, count_of(known));
    if (is_new) header += "," + csv_cell(name);
    return entry->second;
  };
  for (const Stage& stage : program.stages) {
    auto& fields = state_->field_of.emplace_back(stage.columns.size(), -1);
    for (int i = 0; i < count_of(fields); ++i) {
      if (stage.columns[i].is_shown()) fields[i] = field_of(stage.columns[i].name);
    }
  }
  for (const Stage& stage : program.stages) {
    auto& fields = state_->quantity_fields.emplace_back();
    for (const Quantity& quantity : stage.quantities) {
      if (with_random) fields.push_back(field_of(quantity.name));
    }
  }
  state_->fields.resize(known.size());
  state_->file.write(header + '\n');
}

DecisionsWriter::~DecisionsWriter() = default;

void DecisionsWriter::add(const Step& step) {
  State& state = *state_;
  if (step.now.stage == 0) state.flush();
  const std::vector<int>& field_of = state.field_of[step.now.stage];
  for (int lane = 0; lane < step.now.count; ++lane) {
    const std::int64_t path = step.first_path + lane;
    const bool feasible = step.decisions.feasible[lane];
    std::fill(state.fields.begin(), state.fields.end(), kNaN);
    for (int i = 0; feasible && i < count_of(field_of); ++i) {
      if (field_of[i] >= 0) state.fields[field_of[i]] = step.decisions.x[i][lane];
    }
    const std::vector<Quantity>& quantities = state.program.stages[step.now.stage].quantities;
    const std::vector<int>& places = state.quantity_fields[step.now.stage];
    for (int q = 0; q < count_of(places); ++q) {
      state.fields[places[q]] = step.now.values[quantities[q].node][lane];
    }
    std::string& out = state.block[lane];
    out += state.labels.empty() ? std::to_string(path + 1) : csv_cell(state.labels[path]);
    out += "," + std::to_string(step.now.absolute_stage + 1);
    if (state.dated) out += "," + state.program.names().date(step.now.absolute_stage);
    append_cell(feasible ? state.program.in_own_sense(step.cost[lane]) : kNaN, out);
    for (const double value : state.fields) append_cell(value, out);
    out += '\n';
  }
}

void DecisionsWriter::commit() {
  state_->flush();
  state_->file.commit();
}

}  // namespace hedgerow::core
