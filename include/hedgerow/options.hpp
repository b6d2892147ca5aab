// The options of `solve`. What is left unset is chosen from the model.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace hedgerow {

struct Options {
  std::string method = "auto";  // or "paper"

  std::optional<int> trees;
  std::optional<int> scenarios;  // per tree, with a random branching structure
  std::optional<int> branching;  // children per node, by optimal quantization
  // The paper's (g, delta): enough trees that one is good with probability delta, if each is with
  // g.
  std::optional<double> good_tree_share;
  double good_tree_confidence = 0.95;
  std::optional<double> aspiration;  // report the share of trees whose best policy reaches this

  // Each of these narrows the candidates that imitate a tree; "auto" tries all.
  std::string features = "auto";  // "compact", "history"
  std::string kernel = "auto";    // "radial", "warped", "nearest"
  std::string prior = "auto";     // "zero", "nominal"
  std::string repair = "auto";    // "projection", "priority"
  // Ingredients to leave out: "exact", "pricing", "pooling", "refinement", "smoothing", "cuts",
  // "racing", "look-ahead".
  std::vector<std::string> without;

  std::optional<std::int64_t> selection_paths;
  std::optional<std::int64_t> test_paths;
  double confidence = 0.95;
  std::optional<bool> bound;  // by default on, except with the paper's method
  bool worth = false;         // also estimate what the uncertainty is worth

  std::uint64_t seed = 1;
  int threads = 0;                   // 0: all cores
  std::optional<double> time_limit;  // seconds
  std::string checkpoint;            // a folder
};

}  // namespace hedgerow
