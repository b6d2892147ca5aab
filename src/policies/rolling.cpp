#include "policies/rolling.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/cycle.hpp"

namespace hedgerow::core {
namespace {

constexpr int kShortestWindow = 24;  // stages; a longer lap is a window itself

class RollingPolicy final : public Policy {
 public:
  RollingPolicy(std::shared_ptr<const Program> program, const FinitePolicyMaker& make)
      : program_(std::move(program)),
        window_(std::max(kShortestWindow, program_->lap_length())),
        finite_(
            make(std::make_shared<Program>(unrolled(*program_, program_->horizon() + window_)))) {}

  const Program& program() const override { return *program_; }
  std::unique_ptr<Decider> decider() const override { return finite_->decider(); }
  std::string description() const override {
    return fmt::format("{}, at least {} stages ahead", finite_->description(), window_);
  }

 private:
  std::shared_ptr<const Program> program_;
  int window_;
  std::unique_ptr<Policy> finite_;
};

}  // namespace

std::unique_ptr<Policy> rolling_policy(std::shared_ptr<const Program> program,
                                       const FinitePolicyMaker& make) {
  return std::make_unique<RollingPolicy>(std::move(program), make);
}

}  // namespace hedgerow::core
