// Estimates of a risk measure from independent paths, with their standard errors.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "model/risk.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {

struct Estimate {
  std::int64_t count = 0;
  double value = kNaN;
  double std_error = kNaN;
  double mean = kNaN;
  // The skewness of the estimate itself. The normal interval is good where it is near zero.
  double skewness = 0;
  // How many paths really carry the estimate: fewer than `count` under a risk measure.
  double effective_paths = 0;
  // What `upper` adds for the stages of an endless horizon that the paths cut off: see tail.hpp.
  double tail_allowance = 0;
  double mean_std_error = kNaN;

  // The upper end of the two-sided interval.
  double upper(double confidence) const;
  bool interval_is_doubtful() const;

  void fields(auto& archive) {
    archive(count, value, std_error, mean, skewness, effective_paths, tail_allowance,
            mean_std_error);
  }
};

Estimate estimate(const Risk& risk, std::span<const double> costs);

// risk(a) - risk(b) on common paths, by the delta method.
Estimate paired_difference(const Risk& risk, std::span<const double> a, std::span<const double> b);

// The same as `estimate`, from costs that arrive in parts.
class RunningEstimate {
 public:
  explicit RunningEstimate(const Risk& risk) : risk_(risk) {}
  void add(std::span<const double> costs);
  Estimate result() const;

 private:
  struct Moments {
    double count = 0, mean = 0, second = 0, third = 0;  // central sums
    void add(std::span<const double> values);
    void transform(double factor, double offset);
    Estimate of_mean() const;
  };
  Risk risk_;
  Moments costs_;
  Moments exponentials_;  // of exp(rho (cost - shift)) - 1
  double shift_ = -kInfinity;
  std::vector<double> kept_;  // CVaR needs a quantile
};

struct Interval {
  double lower = 0, upper = 1;
};

// The exact two-sided interval for a probability (Clopper and Pearson).
Interval share_interval(std::int64_t hits, std::int64_t trials, double confidence);

}  // namespace hedgerow::core
