#include "api/common.hpp"

#include <fmt/format.h>

#include <set>

#include "model/naming.hpp"
#include "support/checkpoint.hpp"

namespace hedgerow::core {
namespace {

// The stages without draws have no say.
std::string nested_text(const Program& program) {
  std::set<std::pair<double, double>> kinds;
  for (const Stage& stage : program.stages) {
    if (!stage.tape.draws.empty()) kinds.emplace(stage.risk.tail, stage.risk.weight);
  }
  if (kinds.size() != 1) return "nested_cvar(by stage)";
  return fmt::format("nested_cvar({}, {})", kinds.begin()->first, kinds.begin()->second);
}

std::string risk_text(const Program& program) {
  const Risk& risk = program.risk;
  switch (risk.kind) {
    case Risk::Kind::Nested:
      return nested_text(program);
    case Risk::Kind::Entropic:
      return fmt::format("entropic({})", risk.rho);
    case Risk::Kind::Cvar:
      return fmt::format("cvar({}, {})", risk.tail, risk.weight);
    default:
      return "expectation";
  }
}

ProcessFit::Statistics statistics_of(const SeriesStatistics& series) {
  return {series.mean, series.spread, series.autocorrelation};
}

}  // namespace

void describe(Result& result, const Model& model) {
  const Program& program = *model.impl().program;
  result.model = model.source();
  result.stages = model.stages();
  result.repeat_from = model.repeat_from();
  result.maximize = program.maximize;
  result.risk = risk_text(program);
  result.warnings = model.warnings();
  result.name = program.names().name;
  result.unit = program.names().unit;
  result.dates = model.dates();
  for (const SeriesFit& fit : model.impl().fits) {
    result.fits.push_back({fit.name, fit.method, fit.observations, fit.held_out,
                           statistics_of(fit.observed), statistics_of(fit.fitted)});
  }
}

const Validation& validation_of(const Model& model) {
  if (!model.impl().validation) {
    throw InputError(
        fmt::format("{}: not a StochOptFormat file with validation scenarios", model.source()));
  }
  return *model.impl().validation;
}

WorkerSettings worker_settings(const Model& model, int threads, const Control& control) {
  WorkerSettings settings;
  settings.threads = threads;
  settings.interrupted = control.interrupted;
  settings.progress = control.progress;
  if (control.placement) {
    settings.cluster = control.placement->cluster;
    const std::string own = this_build() + checksum(Archive::pack(*model.impl().program));
    if (settings.cluster->any(settings.cluster->broadcast(own) != own)) {
      throw InputError(model.source() +
                       ": the ranks have different models, data or builds of Hedgerow");
    }
    if (threads == 0) settings.threads = control.placement->threads;
  }
  return settings;
}

}  // namespace hedgerow::core
