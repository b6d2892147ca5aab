#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "hedgerow/extensions.hpp"
#include "hedgerow/model.hpp"

namespace hedgerow {

// Turns what is known now into a feasible decision. It is immutable, cheap to copy and safe to
// share between threads. To run it, see `decide`, `simulate` and `compare` in jobs.hpp.
class Policy {
 public:
  static Policy load(const std::filesystem::path& path);
  static Policy from_bytes(std::string_view bytes, const std::string& source = "policy");
  static Policy from_rule(const Model& model, DecisionRule rule, const std::string& name);

  // One self-contained file, model and data included. Code cannot be stored: these throw an
  // InputError for a policy that holds a user's function.
  void save(const std::filesystem::path& path) const;
  std::string to_bytes() const;

  const Model& model() const;
  std::string description() const;
  // What `compare` calls it: at first its file, or else its description.
  const std::string& name() const;
  Policy named(std::string name) const;

  struct Impl;  // internal
  explicit Policy(std::shared_ptr<const Impl> impl) : impl_(std::move(impl)) {}
  const Impl& impl() const { return *impl_; }

 private:
  std::shared_ptr<const Impl> impl_;
};

}  // namespace hedgerow
