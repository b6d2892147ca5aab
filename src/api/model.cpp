#include <fmt/format.h>

#include <algorithm>

#include "api/columns.hpp"
#include "api/handles.hpp"
#include "formats/model_file/horizon.hpp"
#include "formats/path_file/stage_dates.hpp"
#include "hedgerow/hedgerow.hpp"
#include "support/files.hpp"
#include "support/words.hpp"

namespace hedgerow {
namespace {

core::ReadSettings settings_of(const ReadOptions& options) {
  validate(options);
  core::ReadSettings settings;
  settings.overrides = options.set;
  settings.data_folder = options.data;
  settings.horizon = options.horizon;
  return settings;
}

}  // namespace

const char* version() { return HEDGEROW_VERSION; }

Model Model::read(const std::filesystem::path& path, const ReadOptions& options) {
  core::FilesRead read;
  Impl impl{core::read_model(path, settings_of(options)), path.string()};
  impl.files = read.paths;
  return Model(std::make_shared<const Impl>(std::move(impl)));
}

Model Model::parse(std::string_view text, const ReadOptions& options, const std::string& source) {
  core::FilesRead read;
  Impl impl{{core::parse_model_file(text, source, settings_of(options))}, source};
  impl.files = read.paths;
  impl.data_folder = options.data;
  if (options.horizon) core::cut_to_horizon(impl, *options.horizon, source);
  return Model(std::make_shared<const Impl>(std::move(impl)));
}

Model Model::with(const Parameters& parameters) const {
  if (parameters.empty()) return *this;
  if (has_simulator()) {
    throw InputError(fmt::format(
        "{}: cannot set '{}': a model with a simulator takes its parameters when it is built",
        source(), parameters.front().first));
  }
  if (text().empty()) {
    throw InputError(fmt::format("{}: cannot set '{}': only a model file has parameters", source(),
                                 parameters.front().first));
  }
  Impl impl = parse(text(), {.set = parameters, .data = impl_->data_folder}, source()).impl();
  impl.files.insert(impl.files.begin(), files().begin(), files().end());
  return Model(std::make_shared<const Impl>(std::move(impl)));
}

const std::string& Model::text() const { return impl_->text; }
const std::string& Model::source() const { return impl_->source; }
int Model::stages() const { return impl_->program->written_stages(); }
std::optional<int> Model::repeat_from() const {
  const std::optional<core::Cycle>& cycle = impl_->program->cycle;
  return cycle ? std::optional(cycle->written_first + 1) : std::nullopt;
}
const std::vector<std::string>& Model::warnings() const { return impl_->warnings; }
const std::vector<std::filesystem::path>& Model::files() const { return impl_->files; }
bool Model::has_simulator() const { return impl_->program->simulator != nullptr; }
bool Model::has_validation_scenarios() const { return impl_->validation != nullptr; }

std::vector<std::string> Model::variable_names() const {
  const core::TableLayout layout = core::table_layout(*impl_->program);
  return {layout.names.begin(), layout.names.begin() + layout.first_quantity};
}

std::vector<std::string> Model::random_names() const {
  const core::TableLayout layout = core::table_layout(*impl_->program);
  return {layout.names.begin() + layout.first_quantity, layout.names.end()};
}

std::vector<Set> Model::sets_of(const std::string& name) const {
  return core::sets_of(impl_->program->names(), name);
}

std::vector<std::string> Model::dates() const {
  std::vector<std::string> dates = impl_->program->names().dates;
  if (!dates.empty()) dates.resize(stages());
  return dates;
}

std::string Model::date_of(int stage) const {
  if (stage < 1 || (stage > stages() && !repeat_from()))
    throw InputError(fmt::format("{}: the model has no stage {}", source(), stage));
  return impl_->program->names().date(stage - 1);
}

int Model::stage_at(const std::string& date) const {
  const core::Naming& naming = impl_->program->names();
  if (naming.dates.empty()) throw InputError(source() + ": the model has no `calendar`");
  const core::StageDates calendar(naming);
  const auto order = calendar.order_of({date});
  const int stage = order ? calendar.stage_of(date, *order).value_or(-1) : -1;
  if (stage >= 0 && stage < calendar.stages()) return stage + 1;
  throw InputError(
      fmt::format("'{}' is no date of the calendar, which runs {}", date, calendar.span()));
}

void Model::save(const std::filesystem::path& path) const {
  if (text().empty()) {
    throw InputError(fmt::format("{}: this model has no form as a model file", source()));
  }
  core::write_file(path, text());
}

int PathTable::column(const std::string& name) const {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) {
    throw InputError(
        fmt::format("no column '{}'. The columns are {}", name, core::joined(names, 20)));
  }
  return static_cast<int>(found - names.begin());
}

std::string_view starting_model() {
  return R"toml(# A starting model: order stock each week, before next week's demand is known.
#
#   hedgerow check model.toml
#   hedgerow solve model.toml -o model.policy --report model.html
#
# At each stage the random quantities are observed first, and then the variables are decided.
stages = "weeks"

# Numbers, vectors, matrices, formulas, or tables such as { csv = "demand.csv" }.
# Try other values with --set, as in --set weeks=12.
[parameters]
weeks = 6
usual_demand = 100
unit_cost = 6
holding_cost = 0.5
price = 10

# All that is outside your control. prev(x) is x a stage earlier, and `initial` starts it off.
# Draws: normal, lognormal, uniform, gamma, poisson, discrete, mvnormal, row, and more.
[random]
swing = { initial = 0, value = "0.7 * prev(swing) + normal(0, 0.2)" }
demand = "usual_demand * exp(swing)"

# Optional keys: lower, upper, size, initial, integer, stages. No bound means free.
[variables]
order = { lower = 0, upper = 150, initial = 100 }   # arrives a week later
sales = { lower = 0, upper = "demand" }
stock = { lower = 0, initial = 20 }

# Linear in the variables. For some stages only: { stages = "last", rule = "stock <= 50" }.
[constraints]
balance = "stock == prev(stock) + prev(order) - sales"

# Summed over the stages.
[objective]
maximize = "price * sales - unit_cost * order - holding_cost * stock"
# discount = 0.99
# risk = "cvar(0.1, 0.5)"   # half the mean, half the mean of the worst 10%
)toml";
}

}  // namespace hedgerow
