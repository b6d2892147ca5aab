// A quiet estimate of a policy's cost, by an approximating martingale (Henderson and Glynn).
//
// Let V_t be any guess of the cost from stage t on, a function of the state s and the stage's
// draws. No policy's state knows those draws, so
//
//   M = sum over t of  V_t(s_t, draws_t) - E V_t(s_t, .)
//
// has mean zero, and cost - M estimates what the cost does. With the policy's own value function
// the sum telescopes, and only the Bellman residuals are left to vary. E is a sum over all outcomes
// of the stage, or an unbiased sample of them that each path draws for itself. So paths stay
// independent, and the usual standard error is honest. Cuts lie below the true values by more where
// those are high, so M is taken times a *factor*, which is regressed on other paths.
//
// The entropic measure is the mean of exp(rho cost), which can rest on paths that no test would
// meet. So there V serves for importance sampling: each stage takes one of those outcomes, of
// probability p, with a chance q in proportion to p exp(rho V), and the path's weight is multiplied
// by p / q. Again only the Bellman residuals are left to vary.
#pragma once

#include <memory>
#include <vector>

#include "evaluation/statistics.hpp"
#include "evaluation/tail.hpp"
#include "model/paths.hpp"
#include "policies/learned_policy.hpp"

namespace hedgerow::core {

class ControlVariates {
 public:
  // Whether the policy's value function can serve. CVaR has no such form.
  static bool suits(const LearnedPolicy& guide);
  // `stream` draws the inner samples.
  ControlVariates(std::shared_ptr<const LearnedPolicy> guide, Stream stream, double factor = 1);

  struct Block {
    std::vector<double> costs;       // NaN for an infeasible path
    std::vector<double> controlled;  // their mean goes into `in_own_measure`
    double work = 0;
    std::vector<TailSizes> tails;  // in an endless horizon

    void fields(auto& archive) { archive(costs, controlled, work, tails); }
  };
  // Any policy of the guide's model, on at most kLanes sampled paths.
  Block run(const Policy& policy, const Paths& paths, std::int64_t first, int count) const;
  // The estimate of the risk measure, from that of the mean of `controlled`. It may be NaN.
  Estimate in_own_measure(Estimate mean) const;

  // The factor that would have left the least noise, from the standard errors of the costs, of the
  // controlled costs and of their differences.
  double best_factor(double plain, double controlled, double difference) const;

  // Whether `controlled` comes from paths of its own, by importance sampling.
  bool is_tilted() const;

  // How many stage problems a path takes for each one that it would take without.
  double solves_per_decision() const;

 private:
  // (weight exp(rho (cost - level_)) - 1) / rho
  std::vector<double> tilted_utilities(const Policy& policy, const Paths& paths, std::int64_t first,
                                       int count) const;

  std::shared_ptr<const LearnedPolicy> guide_;
  Stream stream_;
  double strength_;   // what M is multiplied by
  double level_ = 0;  // near the entropic value, against overflow
};

}  // namespace hedgerow::core
