#include "evaluation/racing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "evaluation/simulation.hpp"

namespace hedgerow::core {
namespace {

constexpr double kBeyondDoubt = 3;  // standard errors

struct Runner {
  int policy = 0;
  std::vector<double> costs;  // of the feasible paths
  int failures = 0;
  double value = 0;
};

bool is_beaten(const Runner& runner, const Runner& leader, const Risk& risk) {
  if (runner.failures > 0) return runner.failures > 2 * leader.failures;
  const Estimate difference = paired_difference(risk, runner.costs, leader.costs);
  return difference.value >= kBeyondDoubt * difference.std_error;
}

}  // namespace

Race race(std::span<const Policy* const> policies, const Paths& paths, const RaceSettings& settings,
          Workers& workers) {
  const Risk& risk = policies[0]->program().risk;
  Race result{.standings = std::vector<Standing>(policies.size())};
  std::vector<Runner> field(policies.size());
  for (int p = 0; p < count_of(field); ++p) field[p].policy = p;

  for (int done = 0; done < settings.paths;) {
    workers.progress(fmt::format("Racing: {} candidates after {} paths", field.size(), done));
    const int count = std::min(std::max(done, settings.first_round), settings.paths - done);
    std::vector<const Policy*> running;
    for (const Runner& runner : field) running.push_back(policies[runner.policy]);
    const auto costs = path_costs(running, paths, done, count, workers);
    done += count;
    workers.for_each(count_of(field), [&](int k) {
      Runner& runner = field[k];
      std::copy_if(costs[k].begin(), costs[k].end(), std::back_inserter(runner.costs),
                   [](double c) { return !std::isnan(c); });
      runner.failures = done - count_of(runner.costs);
      runner.value = runner.costs.empty() ? kInfinity : risk.of(runner.costs);
      result.standings[runner.policy].paths.push_back(done);
      result.standings[runner.policy].values.push_back(runner.failures > 0 ? kNaN : runner.value);
    });
    std::sort(field.begin(), field.end(), [](const Runner& a, const Runner& b) {
      return std::tie(a.failures, a.value, a.policy) < std::tie(b.failures, b.value, b.policy);
    });

    const int places = std::max(settings.finalists, count_of(field) / 2);
    for (int k = count_of(field) - 1; settings.eliminate && k > 0; --k) {
      if (k < places && !is_beaten(field[k], field[0], risk)) continue;
      result.ranking.push_back(field[k].policy);
      field.erase(field.begin() + k);
    }
    if ((settings.eliminate && field.size() == 1) || workers.should_stop(settings.time_share))
      break;
  }
  for (auto runner = field.rbegin(); runner != field.rend(); ++runner)
    result.ranking.push_back(runner->policy);
  std::reverse(result.ranking.begin(), result.ranking.end());
  return result;
}

}  // namespace hedgerow::core
