#include "evaluation/statistics.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <cmath>
#include <numeric>

namespace hedgerow::core {
namespace {

// Each path's first-order effect on the measure, up to a constant: the estimate varies as their
// mean.
std::vector<double> influences(const Risk& risk, std::span<const double> costs, double value) {
  std::vector<double> effects(costs.begin(), costs.end());
  if (risk.kind == Risk::Kind::Entropic) {
    for (double& effect : effects) effect = std::expm1(risk.rho * (effect - value)) / risk.rho;
  } else if (risk.kind == Risk::Kind::Cvar) {
    const auto at_risk = effects.begin() + std::lround((1 - risk.tail) * (count_of(effects) - 1));
    std::nth_element(effects.begin(), at_risk, effects.end());
    const double threshold = *at_risk;
    for (int i = 0; i < count_of(effects); ++i) {
      effects[i] = (1 - risk.weight) * costs[i] +
                   risk.weight * std::max(costs[i] - threshold, 0.0) / risk.tail;
    }
  }
  return effects;
}

}  // namespace

double Estimate::upper(double confidence) const {
  if (!(std_error > 0) || count < 2) return value + std_error + tail_allowance;
  // Student's interval, since a replay may have few paths.
  const boost::math::students_t distribution(static_cast<double>(count - 1));
  return value + quantile(complement(distribution, (1 - confidence) / 2)) * std_error +
         tail_allowance;
}

// At a skewness of 0.2, Edgeworth's series moves one end's 2.5% to about 4%.
bool Estimate::interval_is_doubtful() const {
  return std_error > 0 && (effective_paths < 50 || std::abs(skewness) > 0.2);
}

// Chan's and Pébay's formulas for joining central sums.
void RunningEstimate::Moments::add(std::span<const double> values) {
  if (values.empty()) return;
  const auto added = static_cast<double>(values.size());
  double centre = 0;  // summed as differences, so that equal values give no variance
  for (const double value : values) centre += value - values[0];
  centre = values[0] + centre / added;
  double squares = 0;
  double cubes = 0;
  for (const double value : values) {
    squares += (value - centre) * (value - centre);
    cubes += (value - centre) * (value - centre) * (value - centre);
  }
  const double total = count + added;
  const double apart = centre - mean;
  third += cubes + std::pow(apart, 3) * count * added * (count - added) / (total * total) +
           3 * apart * (count * squares - added * second) / total;
  second += squares + apart * apart * count * added / total;
  mean += apart * (added / total);
  count = total;
}

void RunningEstimate::Moments::transform(double factor, double offset) {
  mean = factor * mean + offset;
  second *= factor * factor;
  third *= factor * factor * factor;
}

Estimate RunningEstimate::Moments::of_mean() const {
  Estimate result{.count = static_cast<std::int64_t>(count), .effective_paths = count};
  if (count > 0) result.value = result.mean = mean;
  if (count > 1) result.std_error = result.mean_std_error = std::sqrt(second / (count - 1) / count);
  if (second > 0) result.skewness = third / std::pow(second, 1.5);
  return result;
}

void RunningEstimate::add(std::span<const double> costs) {
  if (costs.empty()) return;
  costs_.add(costs);
  if (risk_.kind == Risk::Kind::Cvar) kept_.insert(kept_.end(), costs.begin(), costs.end());
  if (risk_.kind != Risk::Kind::Entropic) return;
  const double shift = std::max(shift_, *std::max_element(costs.begin(), costs.end()));
  const double change = std::expm1(risk_.rho * (shift_ - shift));
  if (exponentials_.count > 0) exponentials_.transform(1 + change, change);
  shift_ = shift;
  std::vector<double> terms(costs.size());
  for (size_t i = 0; i < costs.size(); ++i) terms[i] = std::expm1(risk_.rho * (costs[i] - shift));
  exponentials_.add(terms);
}

Estimate RunningEstimate::result() const {
  Estimate result = costs_.of_mean();
  if (result.count == 0) return result;
  if (risk_.kind == Risk::Kind::Entropic) {  // the delta method for the logarithm
    result = exponentials_.of_mean();
    const double mean = 1 + exponentials_.mean;
    result.value = shift_ + std::log1p(exponentials_.mean) / risk_.rho;
    result.std_error /= risk_.rho * mean;
    result.effective_paths /= 1 + exponentials_.second / exponentials_.count / (mean * mean);
  } else if (risk_.kind == Risk::Kind::Cvar) {
    const double value = risk_.of(kept_);
    Moments effects;
    effects.add(influences(risk_, kept_, value));
    result = effects.of_mean();
    result.value = value;
    result.effective_paths *= risk_.tail;
  } else if (risk_.is_nested()) {
    result.value = result.std_error = kNaN;
  }
  result.mean = costs_.mean;
  result.mean_std_error = costs_.of_mean().std_error;
  return result;
}

Estimate estimate(const Risk& risk, std::span<const double> costs) {
  RunningEstimate running(risk);
  running.add(costs);
  return running.result();
}

Estimate paired_difference(const Risk& risk, std::span<const double> a, std::span<const double> b) {
  if (a.empty()) return {};
  const double first = risk.of(a);
  const double second = risk.of(b);
  std::vector<double> effects = influences(risk, a, first);
  const std::vector<double> others = influences(risk, b, second);
  for (size_t i = 0; i < effects.size(); ++i) effects[i] -= others[i];
  Estimate result = estimate({}, effects);
  result.value = first - second;
  if (risk.is_nested()) result.value = result.std_error = kNaN;
  for (size_t i = 0; i < effects.size(); ++i) effects[i] = a[i] - b[i];
  const Estimate plain = estimate({}, effects);
  result.mean = plain.mean;
  result.mean_std_error = plain.std_error;
  return result;
}

Interval share_interval(std::int64_t hits, std::int64_t trials, double confidence) {
  const auto yes = static_cast<double>(hits);
  const auto no = static_cast<double>(trials - hits);
  const double tail = (1 - confidence) / 2;
  return {hits == 0 ? 0 : boost::math::ibeta_inv(yes, no + 1, tail),
          hits == trials ? 1 : boost::math::ibeta_inv(yes + 1, no, 1 - tail)};
}

}  // namespace hedgerow::core
