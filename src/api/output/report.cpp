#include "report/report.hpp"

#include "api/handles.hpp"
#include "api/marginal.hpp"
#include "api/written_model.hpp"
#include "model/naming.hpp"
#include "report/recording.hpp"
#include "support/files.hpp"

namespace hedgerow {
namespace {

constexpr std::int64_t kPathsForExact = 8192;

const Result::Details& details_of(const Result& result) {
  if (!result.details) throw InputError("a report needs a result of solve, simulate or compare");
  return *result.details;
}

core::ReportedRun reported(const Result::Details::Run& run) {
  return {*run.policy, *run.paths, run.count};
}

// The charts of an endless horizon go beyond its written stages.
template <class AnyResult>
AnyResult with_shown_dates(AnyResult result) {
  const core::Program& program = result.details->runs.front().policy->program();
  const int stages = core::report::shown_stages(program);
  for (int t = result.stages; t < stages && !program.names().date(stages).empty(); ++t)
    result.dates.push_back(program.names().date(t));
  return result;
}

}  // namespace

void write_report(const SolveResult& result, const std::filesystem::path& path,
                  const std::string& command) {
  const Result::Details& details = details_of(result);
  const Result::Details::Run& run = details.runs.front();
  // An exact value took no paths, and a quiet test too few to draw.
  constexpr int kPathsPerQuietPath = 8;
  const std::int64_t count =
      run.paths ? std::min<std::int64_t>(kPathsForExact, kPathsPerQuietPath * run.count)
                : kPathsForExact;
  const core::SampledPaths sampled({result.seed, core::Purpose::Test}, count);
  const bool is_quiet = details.training->test.plain_std_error.has_value();
  const bool draws_its_own = !run.paths || (is_quiet && run.count < count);
  core::ReportedRun drawn =
      draws_its_own ? core::ReportedRun{*run.policy, sampled, count} : reported(run);
  const core::ValuedPolicy valued = core::valued(result.policy, *run.policy);
  drawn.valued = &valued;
  core::write_file(path,
                   core::report_html(with_shown_dates(result), drawn, *details.training, command));
}

void write_report(const SimulateResult& result, const std::filesystem::path& path,
                  const std::string& command) {
  const Result::Details::Run& run = details_of(result).runs.front();
  const std::shared_ptr<const core::Policy> running = core::on_written_model(*run.source);
  const core::ValuedPolicy valued = core::valued(*run.source, *running);
  core::write_file(path, core::report_html(with_shown_dates(result),
                                           {*run.policy, *run.paths, run.count, &valued}, command));
}

void write_report(const CompareResult& result, const std::filesystem::path& path,
                  const std::string& command) {
  std::vector<core::ReportedRun> runs;
  for (const Result::Details::Run& run : details_of(result).runs) runs.push_back(reported(run));
  core::write_file(path, core::report_html(with_shown_dates(result), runs, command));
}

}  // namespace hedgerow
