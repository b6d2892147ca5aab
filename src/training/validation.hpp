// An estimate of the leading policy's value between rounds. It decides when to stop and how to
// test, and so has paths of its own: it is never the test.
#pragma once

#include <memory>

#include "training/context.hpp"

namespace hedgerow::core {

struct ValidationResult {
  std::optional<double> value;  // none if a path was infeasible
  double std_error = 0;
  double work = 0;  // that it took

  // Of the estimator that buys the least error for its work: whether it has control variates, and
  // one path's standard deviation and work.
  bool controlled = false;
  double deviation = 0, path_work = 0;
  double plain_path_work = 0;
  double best_factor = 1;      // of the control variates
  std::int64_t scenarios = 0;  // if it is a sum over all of them

  std::vector<double> first_costs;  // of the paths, without control variates

  // The work of a test with this standard error.
  double work_for(double error) const {
    return deviation == 0 ? 0 : path_work * (deviation / error) * (deviation / error);
  }
  void fields(auto& archive) {
    archive(value, std_error, work, controlled, deviation, path_work, plain_path_work, best_factor,
            scenarios, first_costs);
  }
};

// `guide`, if any, gives the control variates. All calls with one `sample` use the same paths, so
// that two results differ by less noise than either has. The `last` result tells what a path takes.
ValidationResult validate(const TrainingContext& context, const Policy& policy,
                          const std::shared_ptr<const LearnedPolicy>& guide, double work,
                          const ValidationResult& last, int sample = 0);

// An earlier policy's value, as a later one's plus their difference on common paths, where that has
// the smaller error. Early validations are too small to show progress by themselves.
std::optional<double> value_in_hindsight(const ValidationResult& early,
                                         const ValidationResult& late, const Risk& risk);

}  // namespace hedgerow::core
