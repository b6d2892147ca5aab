// What the public handles hold.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "api/placement.hpp"
#include "formats/read_model.hpp"
#include "hedgerow/jobs.hpp"
#include "training/training.hpp"

namespace hedgerow {

struct Model::Impl : core::LoadedModel {
  std::string source;
  std::vector<std::filesystem::path> files;  // that were read
};

struct Policy::Impl {
  std::shared_ptr<const core::Policy> policy;
  Model model;
  std::string name;
};

struct Result::Details {
  // One entry per policy of the result.
  struct Run {
    std::shared_ptr<const core::Policy> policy;
    std::shared_ptr<const core::Paths> paths;
    std::int64_t count = 0;           // the first so many were run
    std::vector<std::string> labels;  // of given paths
    // What `policy` was made from, if it is a user's. Marginal values read its rules and its model.
    std::optional<Policy> source = {};
  };
  std::vector<Run> runs;
  std::optional<core::TrainingResult> training;  // of `solve`
};

namespace core {

hedgerow::Policy make_policy(std::shared_ptr<const Policy> policy, Model model,
                             std::string name = "");

}  // namespace core
}  // namespace hedgerow
