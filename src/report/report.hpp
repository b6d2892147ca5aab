// A result as one HTML file that needs no script and no network. Its size, and the work of making
// it, are capped whatever the size of the model.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "hedgerow/results.hpp"
#include "training/training.hpp"

namespace hedgerow::core {

struct ValuedPolicy;

// A policy and the paths that its figures come from. The charts run it again on the first of them.
struct ReportedRun {
  const Policy& policy;
  const Paths& paths;
  std::int64_t count = 0;
  const ValuedPolicy* valued = nullptr;  // if its marginal values are to be drawn
};

// `command` is shown as the way to repeat the run.
std::string report_html(const SolveResult& result, const ReportedRun& run,
                        const TrainingResult& training, const std::string& command);
std::string report_html(const SimulateResult& result, const ReportedRun& run,
                        const std::string& command);
std::string report_html(const CompareResult& result, std::span<const ReportedRun> runs,
                        const std::string& command);

}  // namespace hedgerow::core
