// The options of each job. What is left unset is chosen from the model. Every default is written
// out, so that designated initialisers may skip members without a warning.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace hedgerow {

// (name, formula), in place of a model's own parameters. A later one wins.
using Parameters = std::vector<std::pair<std::string, std::string>>;

struct ReadOptions {
  Parameters set = {};
  std::string data = {};  // the folder of the model's CSV files; by default the model's own
  std::optional<int> horizon = {};  // the stages to cut an endless model or a graph to
};

// Of `solve`.
struct Options {
  std::string method = "auto";  // or "paper"

  std::optional<int> trees = {};
  std::optional<int> scenarios = {};  // per tree, with a random branching structure
  std::optional<int> branching = {};  // children per node, by optimal quantization
  // The paper's (g, delta): if a share g of all trees is good, so many that one of them is good
  // with probability delta.
  std::optional<double> good_tree_share = {};
  double good_tree_confidence = 0.95;
  std::optional<double> aspiration =
      {};                    // report the share of trees whose best policy reaches this
  Parameters tree_set = {};  // for drawing the trees only; selection and test keep the true ones

  // Each of these narrows the candidates that imitate a tree; "auto" tries all.
  std::string features = "auto";  // "compact", "history"
  std::string kernel = "auto";    // "radial", "warped", "nearest"
  std::string prior = "auto";     // "zero", "nominal"
  std::string repair = "auto";    // "projection", "priority"
  // Ingredients to leave out: "exact", "pricing", "pooling", "refinement", "smoothing", "cuts",
  // "racing", "look-ahead".
  std::vector<std::string> without = {};

  std::optional<std::int64_t> selection_paths = {};
  std::optional<std::int64_t> test_paths = {};
  double confidence = 0.95;
  std::optional<bool> bound = {};  // by default on, except with the paper's method
  bool worth = false;              // also estimate what the uncertainty is worth

  std::uint64_t seed = 1;
  int threads = 0;                        // 0: all cores
  std::optional<double> time_limit = {};  // seconds
  std::string checkpoint = {};            // a folder

  double effort = 1;               // multiplies the default work
  std::optional<double> gap = {};  // work until the result's gap is at most this; 0.01 is 1%
  std::string start = {};          // the file of a saved policy to begin from
};

// At most one of the first three. With none: the exact tree if it is small, else a random one.
struct TreeOptions {
  std::optional<int> branching = {};
  std::optional<int> scenarios = {};
  bool exact = false;
  bool two_stage = false;  // also solve the two-stage model on the same tree
  std::uint64_t seed = 1;
};

// Of `simulate` and `compare`. At most one of the first three.
struct SimulateOptions {
  std::optional<std::int64_t> paths = {};  // new ones
  std::string replay = {};                 // a path file
  bool backtest = false;                   // the history that the model holds out
  Parameters set = {};  // may change the process and the risk measure, and no more
  double confidence = 0.95;
  std::uint64_t seed = 1;
  int threads = 0;
  std::optional<int> stages =
      {};  // of an endless horizon: new paths end there, and so does `value`
};

struct DecideOptions {
  bool marginal_values = true;  // and duals, which can take far longer than the decision
};

// The built-in policies of `compare`.
struct BaselineOptions {
  // "mean-value", "shrinking-horizon", "two-stage", "nearest-neighbour"
  std::vector<std::string> baseline = {};
  std::optional<int> branching = {};  // of their trees
  std::optional<int> scenarios = {};
};

// Each throws an InputError that names the field, its value and the rule. Every job calls it first.
void validate(const ReadOptions& options);
void validate(const Options& options);
void validate(const TreeOptions& options);
void validate(const SimulateOptions& options);
void validate(const BaselineOptions& options);

}  // namespace hedgerow
