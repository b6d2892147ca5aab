// The command line, parsed.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "hedgerow/options.hpp"

namespace hedgerow::cli {

struct Invocation {
  std::string help;  // if it is not empty, printing it is all there is to do
  std::string command;
  std::string line;  // the whole of it, for a report

  std::string model;
  std::vector<std::string> policies;
  std::string history;

  ReadOptions read;
  Options solve;
  TreeOptions tree;
  SimulateOptions simulate;
  BaselineOptions baselines;
  // The same as they were typed, by flag.
  struct Given {
    std::vector<std::string> values;
    bool names_input = false;
  };
  std::map<std::string, Given> given;

  bool json = false;
  bool quiet = false;

  // Files to write; empty where they are not asked for.
  std::string output, report, decisions, duals, failure, validation_result, mps, smps;
  bool with_random = false;
  bool no_marginal_values = false;
};

// The words after the program's name. Throws an InputError.
Invocation parse_arguments(const std::vector<std::string>& words);

}  // namespace hedgerow::cli
