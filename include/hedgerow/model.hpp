#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "hedgerow/options.hpp"

namespace hedgerow {

// The labels along an axis of a variable or a random quantity.
struct Set {
  std::string name;
  std::vector<std::string> labels;
};

// A compiled model. It is immutable, cheap to copy and safe to share between threads.
class Model {
 public:
  // A model file, any one file of an SMPS problem, StochOptFormat or MSPFormat.
  static Model read(const std::filesystem::path& path, const ReadOptions& options = {});
  // The text of a model file. `source` names it in messages.
  static Model parse(std::string_view text, const ReadOptions& options = {},
                     const std::string& source = "model");

  // The same model with other parameters.
  Model with(const Parameters& parameters) const;

  // As a model file with its data inlined. Empty for a model of another format.
  const std::string& text() const;
  void save(const std::filesystem::path& path) const;

  const std::string& source() const;
  int stages() const;
  // In an endless horizon, the stage that follows the last.
  std::optional<int> repeat_from() const;
  const std::vector<std::string>& warnings() const;  // of reading it
  // All that were read for it, tables too. `check_outputs` keeps them from being replaced.
  const std::vector<std::filesystem::path>& files() const;

  // As the columns of a PathTable: "price", "flow[1,2]", "stock[north,bolts]".
  std::vector<std::string> variable_names() const;
  std::vector<std::string> random_names() const;

  // Those that a variable or a random quantity is `over`; none for any other name.
  std::vector<Set> sets_of(const std::string& name) const;

  // When each stage begins, as "2027-01-31" or "2027-01-31 13:00". None without a calendar.
  std::vector<std::string> dates() const;
  // The same for any stage, however late; empty without a calendar.
  std::string date_of(int stage) const;
  // The stage that such a date falls in. Throws an InputError if there is none.
  int stage_at(const std::string& date) const;

  bool has_simulator() const;
  bool has_validation_scenarios() const;  // as a StochOptFormat file may

  struct Impl;  // internal
  explicit Model(std::shared_ptr<const Impl> impl) : impl_(std::move(impl)) {}
  const Impl& impl() const { return *impl_; }

 private:
  std::shared_ptr<const Impl> impl_;
};

// A small, commented model file to start from.
std::string_view starting_model();

}  // namespace hedgerow
