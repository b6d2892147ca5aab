// What the jobs return. Members have the names of the keys of `--json`.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "hedgerow/policy.hpp"

namespace hedgerow {

// A variable's entries, the last index running fastest. A number has an empty shape.
struct NamedValues {
  std::string name;
  std::vector<int> shape;
  std::vector<double> values;
  std::vector<Set> sets = {};  // none, or one for each axis
  std::string unit = {};

  // By one label of each set. Throws an InputError if there is no such entry.
  double at(const std::vector<std::string>& labels) const;
};
using Decision = std::vector<NamedValues>;

struct Range {
  double lower = 0, upper = 0;
};

// One series of a process that was made from data, observed against fitted.
struct ProcessFit {
  struct Statistics {
    double mean = 0, spread = 0, autocorrelation = 0;
  };
  std::string name, method;
  int observations = 0, held_out = 0;
  Statistics observed, fitted;
};

// The part that all results share.
struct Result {
  std::string model;  // its source
  int stages = 0;
  bool maximize = false;
  std::string risk;              // as in a model file: "entropic(0.25)"
  std::vector<ProcessFit> fits;  // if there are any, figures are about the fitted process
  std::vector<std::string> warnings;

  struct Details;  // internal: what a report draws on
  std::shared_ptr<const Details> details;

  // As the model gives them, or empty.
  std::string name, unit;
  std::vector<std::string> dates;  // of the stages

  std::optional<int> repeat_from;  // the stage that follows the last, in an endless horizon
};

// Why a path had no feasible decision.
struct Failure {
  std::string path;  // its label or number
  int stage = 0;
  std::vector<std::string> constraints;  // those that conflict, and variables for their bounds
  std::string message;
  std::string mps;        // the stage's problem
  std::string date = {};  // of the stage, with a calendar
};

// How a policy did on a set of paths.
struct Performance {
  // All three are empty if any path was infeasible; the last two also for a single path.
  std::optional<double> value, std_error;
  std::optional<double> guarantee;  // the worse end of the two-sided interval
  double confidence = 0.95;
  std::int64_t paths = 0;

  std::int64_t infeasible_paths = 0;
  Range infeasible_share;               // its exact interval at `confidence`
  std::optional<double> feasible_mean;  // of the other paths, if some were infeasible
  std::vector<Failure> failures;        // of the first few

  std::vector<double> sample;  // the totals of the first 10,000 or so feasible paths

  // In an endless horizon: the stages of each path, and by how much the guarantee gives way for
  // those that come after. Paths that end where the user says have no such allowance.
  std::optional<int> simulated_stages;
  std::optional<double> tail_allowance;
  // The plain expectation, under every risk measure. Empty if any path was infeasible.
  std::optional<double> mean = {}, mean_std_error = {};
  // Why there is no `value` though all paths were feasible: totals do not tell a nested measure.
  std::string value_note = {};
};

// What the uncertainty is worth, with the policy in place of the optimal one.
struct Worth {
  struct Gain {
    std::optional<double> value, std_error;  // in either sense, a gain is positive
    std::int64_t paths = 0;
    std::string note;  // why there is no value
  };
  Gain stochastic_solution;  // of the policy over re-planning on mean values
  Gain perfect_information;  // of hindsight over the policy
  Gain multistage_model;     // of the policy over the two-stage plan
};

struct SolveResult : Result, Performance {
  explicit SolveResult(Policy best) : policy(std::move(best)) {}

  Policy policy;
  std::optional<Decision> first_stage;  // none where stage 1 is random
  bool exact = false;                   // `value` is a sum over every scenario

  std::optional<double> bound;  // the optimum is no better, at `confidence`
  std::optional<double> gap;    // |guarantee - bound| / |guarantee|; 0 where they cross
  std::string bound_method;     // which bound it is, or why there is none
  std::optional<Worth> worth;

  int candidates = 0;
  int trees = 0;
  std::vector<double>
      tree_results;  // the value of each tree's best imitation; NaN if none is feasible
  std::optional<double> aspiration;
  std::optional<double> aspiration_share;  // of the trees that reach it

  std::uint64_t seed = 1;
  bool stopped_early = false;
  std::vector<std::string> notes;  // what was skipped, and why

  // After one round of training. Its value is an estimate on the way, and not the test's.
  struct Round {
    double work = 0;  // so far, in nominal seconds of one core
    std::optional<double> value, bound;
  };
  std::vector<Round> history;
  std::string stopped_by;        // "effort", "gap", "stall", "time" or "interrupt"
  bool bound_is_proven = false;  // it has no sampling error, and holds whatever `confidence` is
};

struct SimulateResult : Result, Performance {
  std::string description;  // of the policy
  std::string path_source;  // "sampled", "replay" or "backtest"
  bool stopped_early = false;
};

struct CompareResult : Result {
  struct Entry : Performance {
    std::string name, description;
  };
  // The value of `first` less that of `second`, on the same paths.
  struct Difference {
    int first = 0, second = 0;  // positions in `policies`
    // Empty if either policy had an infeasible path; the last two also for a single path.
    std::optional<double> value, std_error;
    std::optional<Range> interval;
    std::optional<double> mean = {}, mean_std_error = {};  // the same for the plain expectations
  };
  std::vector<Entry> policies;
  std::vector<Difference> differences;  // each pair once
  std::int64_t paths = 0;
  double confidence = 0.95;
  std::string path_source;
  bool stopped_early = false;
};

struct TreeResult : Result {
  double value = 0;
  std::optional<Decision> first_stage;
  int scenarios = 0, nodes = 0;
  std::string kind;                   // "exact", "quantized" or "random"
  std::optional<double> integer_gap;  // the relative gap left, with integer variables
  // On request. Both are infinite where the two-stage model is infeasible.
  std::optional<double> two_stage_value;
  std::optional<double> multistage_gain;  // of `value` over that
};

struct DecideResult : Result {
  int stage = 0;
  // Either these two, or the failure.
  std::optional<Decision> decision;
  std::optional<double> cost;  // this stage's discounted objective
  std::optional<Failure> failure;
  std::string date;  // of the stage, with a calendar

  // In the money of this stage and the model's own sense, for the integer decisions as taken.
  // Per state: the change in the later stages' objective from handing on one more unit.
  std::optional<Decision> marginal_values;
  // Per constraint: the change in the objective from adding one to its right side.
  std::optional<Decision> duals;
  std::string marginal_method;  // where both come from, or why there are none
};

struct CheckResult : Result {
  // Consecutive stages of one shape.
  struct Shape {
    std::string stages;  // "2..4"
    int variables = 0, integers = 0, constraints = 0, draws = 0;
    std::vector<std::string> states;    // handed to the next stage
    std::vector<std::string> features;  // what a policy looks at
  };
  struct Entry {
    std::string section;  // "random", "variables", "constraints" or "objective"
    std::string name;
    std::string stages;  // where it exists or applies
    int size = 1;
  };
  // The sizes of the nonzero numbers of one kind, on sampled paths.
  struct Coefficients {
    std::string kind;  // "matrix", "objective", "bounds" or "right-hand sides"
    double smallest = 0, largest = 0;
    std::string smallest_in, largest_in;
  };
  std::vector<Shape> shapes;
  std::vector<Entry> entries;
  std::vector<Coefficients> ranges;
};

// One JSON object, as `--json` prints it.
std::string to_json(const SolveResult& result);
std::string to_json(const SimulateResult& result);
std::string to_json(const CompareResult& result);
std::string to_json(const TreeResult& result);
std::string to_json(const DecideResult& result);
std::string to_json(const CheckResult& result);

// The readable summary, as the command prints it. The warnings are not part of it.
std::string summary(const SolveResult& result);
std::string summary(const SimulateResult& result);
std::string summary(const CompareResult& result);
std::string summary(const TreeResult& result);
std::string summary(const DecideResult& result);
std::string summary(const CheckResult& result);

}  // namespace hedgerow
