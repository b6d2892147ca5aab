// The validation scenarios of a StochOptFormat file, and the format's result file.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "model/paths.hpp"
#include "policies/policy.hpp"

namespace hedgerow::core {

namespace sof {
struct Graph;

// Where the variables of one stage's subproblems are among its columns.
struct Layout {
  std::vector<std::string> columns;             // the outgoing states come first
  std::map<int, std::vector<int>> of_variable;  // by subproblem; -1 if incoming or random
};
}  // namespace sof

struct Validation {
  GivenPaths paths;  // one per scenario; one that ends early is padded to the horizon
  std::shared_ptr<const sof::Graph> graph;
  std::vector<sof::Layout> layouts;  // per stage
  std::string checksum;              // SHA-256, of the problem file
};

// Runs the policy on the scenarios and gives the text of the result file. It throws an InputError
// if the policy is of another model, and a SolveError if it meets a dead end.
std::string validation_result(const Validation& validation, const Policy& policy);

}  // namespace hedgerow::core
