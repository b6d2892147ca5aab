#include "api/options/option_table.hpp"

#include <fmt/format.h>

#include <cmath>

#include "api/options/option_rules.hpp"
#include "hedgerow/error.hpp"
#include "support/lanes.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

constexpr double kMaxTrees = 1e5;
constexpr double kMaxPaths = 1e9;
constexpr double kMaxEffort = kInfinity, kMaxGap = 1e6;

template <class T>
Option<T> seed_option() {
  return option("seed", &T::seed, "N", "The seed of all random numbers (default 1)");
}

template <class T>
Option<T> threads_option() {
  return option("threads", &T::threads, "N", "Threads per process (default 0: all cores)",
                between(0, 65536));
}

template <class T>
Option<T> confidence_option() {
  return option("confidence", &T::confidence, "P", "Of the two-sided intervals (default 0.95)",
                strictly_between(0, 1));
}

template <class T>
Option<T> scenarios_option() {
  return option("scenarios", &T::scenarios, "N",
                "Scenarios per tree, with a random branching structure", between(1, 1e9));
}

template <class T>
Option<T> branching_option() {
  return option("branching", &T::branching, "B", "Children per node, by optimal quantization",
                between(1, 1e6));
}

template <class T>
void check_each(const T& options) {
  for (const auto& entry : option_table<T>()) entry.check(options);
}

// `options` pairs each name with whether it is set.
void at_most_one(std::initializer_list<std::pair<const char*, bool>> options) {
  const char* first = nullptr;
  for (const auto& [name, is_set] : options) {
    if (!is_set) continue;
    if (first != nullptr) {
      throw InputError(fmt::format("{} ({}) and {} ({}) exclude each other: give one of them",
                                   first, flag_of(first), name, flag_of(name)));
    }
    first = name;
  }
}

}  // namespace

template <>
const std::vector<Option<ReadOptions>>& option_table() {
  using T = ReadOptions;
  static const std::vector table{
      option("set", &T::set, "NAME=VALUE", "Replace a parameter (repeatable)"),
      option("data", &T::data, "DIR", "Where the model's CSV files are (default: beside it)"),
      option("horizon", &T::horizon, "T", "Cut an endless model or a graph to its first stages",
             between(1, 1e5)),
  };
  return table;
}

template <>
const std::vector<Option<Options>>& option_table() {
  using T = Options;
  static const std::vector table{
      option("method", &T::method, "NAME", "auto (default), or paper: imitate one tree at a time",
             one_of({"auto", "paper"})),
      option("trees", &T::trees, "M", "How many trees to solve", between(1, kMaxTrees)),
      scenarios_option<T>(),
      branching_option<T>(),
      option("good_tree_share", &T::good_tree_share, "G",
             "In place of --trees: enough that one is good, if this share of all trees is",
             strictly_between(0, 1)),
      option("good_tree_confidence", &T::good_tree_confidence, "DELTA",
             "The probability of that (default 0.95)", strictly_between(0, 1)),
      option("aspiration", &T::aspiration, "VALUE", "Report the share of trees that reach this",
             strictly_between(-kInfinity, kInfinity)),
      option("tree_set", &T::tree_set, "NAME=VALUE",
             "Replace a parameter for drawing the trees only (repeatable)"),
      option("features", &T::features, "NAME", "Imitate with these only: compact, history",
             one_of({"auto", "compact", "history"})),
      option("kernel", &T::kernel, "NAME", "Imitate with this only: radial, warped, nearest",
             one_of({"auto", "radial", "warped", "nearest"})),
      option("prior", &T::prior, "NAME", "Imitate with this mean only: zero, nominal",
             one_of({"auto", "zero", "nominal"})),
      option("repair", &T::repair, "NAME", "Imitate with this only: projection, priority",
             one_of({"auto", "projection", "priority"})),
      option("without", &T::without, "NAME",
             "Leave out exact, pricing, pooling, refinement (the policy gradient), smoothing, cuts "
             "(SDDP), racing or look-ahead (feasibility cuts); repeatable",
             one_of({"exact", "pricing", "pooling", "refinement", "smoothing", "cuts", "racing",
                     "look-ahead"})),
      option("selection_paths", &T::selection_paths, "N", "Paths to choose among the candidates on",
             between(2, kMaxPaths)),
      option("test_paths", &T::test_paths, "N", "Fresh paths to test the winner on",
             between(2, kMaxPaths)),
      confidence_option<T>(),
      option("bound", &T::bound, "", "Bound the optimum (default: on, except with --method paper)"),
      option("worth", &T::worth, "", "Also estimate what the uncertainty is worth"),
      seed_option<T>(),
      threads_option<T>(),
      option("effort", &T::effort, "X", "Multiply the default work by this",
             strictly_between(0, kMaxEffort)),
      option("gap", &T::gap, "G", "Work until the gap is at most this (0.01 is 1%)",
             between(0, kMaxGap)),
      option("start", &T::start, "POLICY", "Begin from a saved policy"),
      option("time_limit", &T::time_limit, "SECONDS",
             "Return the best policy so far, tested, after about this time",
             strictly_between(0, kInfinity)),
      option("checkpoint", &T::checkpoint, "DIR", "Keep finished steps here, and resume from them"),
  };
  return table;
}

template <>
const std::vector<Option<TreeOptions>>& option_table() {
  using T = TreeOptions;
  static const std::vector table{
      branching_option<T>(),
      scenarios_option<T>(),
      option("exact", &T::exact, "", "All the outcomes of a finite model"),
      option("two_stage", &T::two_stage, "", "Also solve the two-stage model on the same tree"),
      seed_option<T>(),
  };
  return table;
}

template <>
const std::vector<Option<SimulateOptions>>& option_table() {
  using T = SimulateOptions;
  static const std::vector table{
      option("paths", &T::paths, "N", "How many new paths to draw", between(1, kMaxPaths)),
      option("stages", &T::stages, "T", "End the new paths of an endless model at this stage",
             between(1, 1'000'000)),
      option("replay", &T::replay, "PATHS.csv", "Use the paths of this file"),
      option("backtest", &T::backtest, "", "Use the history that the model holds out"),
      option("set", &T::set, "NAME=VALUE",
             "Replace a parameter of the process or the risk measure (repeatable)"),
      confidence_option<T>(),
      seed_option<T>(),
      threads_option<T>(),
  };
  return table;
}

template <>
const std::vector<Option<BaselineOptions>>& option_table() {
  using T = BaselineOptions;
  static const std::vector table{
      option("baseline", &T::baseline, "NAME",
             "Add mean-value, shrinking-horizon, two-stage or nearest-neighbour (repeatable)",
             one_of({"mean-value", "shrinking-horizon", "two-stage", "nearest-neighbour"})),
      branching_option<T>(),
      scenarios_option<T>(),
  };
  return table;
}

std::vector<std::string> option_words(const Options& options) {
  std::vector<std::string> words;
  for (const auto& entry : option_table<Options>()) {
    const auto values = entry.get(options);
    if (values == entry.get({})) continue;
    for (const std::string& value : values) {
      words.push_back(
          flag_of(entry.is_switch && value == "false" ? "no_" + entry.name : entry.name));
      if (!entry.is_switch) words.push_back(value);
    }
  }
  return words;
}

}  // namespace hedgerow::core

namespace hedgerow {

void validate(const ReadOptions& options) { core::check_each(options); }

void validate(const Options& options) {
  core::check_each(options);
  core::at_most_one(
      {{"scenarios", options.scenarios.has_value()}, {"branching", options.branching.has_value()}});
  core::at_most_one({{"trees", options.trees.has_value()},
                     {"good_tree_share", options.good_tree_share.has_value()}});
  if (const auto share = options.good_tree_share) {
    const double least = -std::expm1(std::log1p(-options.good_tree_confidence) / core::kMaxTrees);
    if (*share < least) {
      core::reject_option(
          "good_tree_share", fmt::format("{}", *share),
          fmt::format("at least {:.2g}, or it takes over {} trees", least, core::kMaxTrees));
    }
  }
}

void validate(const TreeOptions& options) {
  core::check_each(options);
  core::at_most_one({{"branching", options.branching.has_value()},
                     {"scenarios", options.scenarios.has_value()},
                     {"exact", options.exact}});
}

void validate(const SimulateOptions& options) {
  core::check_each(options);
  core::at_most_one({{"paths", options.paths.has_value()},
                     {"replay", !options.replay.empty()},
                     {"backtest", options.backtest}});
}

void validate(const BaselineOptions& options) {
  core::check_each(options);
  core::at_most_one(
      {{"scenarios", options.scenarios.has_value()}, {"branching", options.branching.has_value()}});
}

}  // namespace hedgerow
