// The risk measure that ranks the distributions of total cost. Costs are always minimised.
#pragma once

#include <cstdint>
#include <span>

namespace hedgerow::core {

struct Risk {
  enum class Kind : std::uint8_t {
    Expectation,
    Entropic,  // log E exp(rho cost) / rho, with rho > 0
    Cvar,      // weight * (mean of the worst `tail` share) + (1 - weight) * mean, with weight > 0
    // Each stage has its own, in Stage::risk. Totals cannot tell it, so `of` gives their mean.
    Nested,
  };
  Kind kind = Kind::Expectation;
  double rho = 0;
  double tail = 1;
  double weight = 0;

  // These two give the expectation where their parameters reduce to it.
  static Risk entropic(double rho);
  static Risk cvar(double tail, double weight);  // a tail of 0 is the worst outcome

  bool is_nested() const { return kind == Kind::Nested; }

  // The measure of a discrete distribution; equally likely costs if no probabilities are given.
  // `sensitivity`, if given, receives its derivative by each cost: the risk-adjusted probabilities.
  double of(std::span<const double> costs, std::span<const double> probabilities = {},
            std::span<double> sensitivity = {}) const;

  void fields(auto& archive) { archive(kind, rho, tail, weight); }
};

}  // namespace hedgerow::core
