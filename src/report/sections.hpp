// The sections of a report, in the order in which they appear. One with nothing to show is empty.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "model/naming.hpp"
#include "report/html.hpp"
#include "report/recording.hpp"

namespace hedgerow::core::report {

// "at stage 3" or "at 2027-03-01", from a stage that counts from 1.
std::string at_stage(const Result& result, int stage);

// answer.cpp
// `totals` are those of paths that are all as likely.
Html answer(const SolveResult& result, const Naming& naming, std::span<const double> totals,
            const std::optional<NamedNumbers>& first_decision);
Html answer(const SimulateResult& result, const Naming& naming,
            const std::optional<NamedNumbers>& first_decision);
Html answer(const CompareResult& result);
Html fitted_processes(const Result& result);

// outcomes.cpp
struct Outcomes {
  std::string name;  // of the policy
  std::span<const double> totals;
  std::optional<double> value;
};
// `source` says which paths the totals are of.
Html outcomes(const Result& result, std::span<const Outcomes> policies, const std::string& source);

// terms.cpp: `names` has one name for each recording, or none if there is just one.
Html objective_by_term(const Naming& naming, std::span<const Recording> recordings,
                       const std::vector<std::string>& names);

// fans.cpp: the recordings have the same series, and `names` has one name for each recording.
Html fans(const Result& result, std::span<const Recording> recordings,
          const std::vector<std::string>& names, int left_out);
// The same charts of one recording without a section, each with this note.
Html plain_fans(const Result& result, const Recording& recording, const std::string& note);

// marginal.cpp: over the stages that the recording has.
Html marginal_values(const Result& result, const ReportedRun& run, const Recording& recording);

// policy_maps.cpp
Html policy_maps(const Result& result, const Program& program, const Recording& recording);

// progress.cpp
Html progress(const SolveResult& result);

// race.cpp
Html race(const SolveResult& result, const TrainingResult& training);

// tree_picture.cpp
Html winning_tree(const Result& result, const TrainingResult& training,
                  std::span<const Series> series);

}  // namespace hedgerow::core::report
