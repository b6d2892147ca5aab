#include "api/other_process.hpp"

#include <fmt/format.h>

#include <atomic>
#include <cmath>
#include <unordered_map>

#include "model/process.hpp"

namespace hedgerow::core {
namespace {

constexpr Stream kProbe{1, Purpose::Display};

// Hands the quantities that `from` has just computed to the process `to` of the stage `target`.
// Its draws get the same uniforms, for what it carries beside the quantities.
void give_quantities(const Stage& source, const Process& from, const Stage& target, Process& to) {
  to.uniforms.resize(count_of(target.tape.draws));
  for (int draw = 0; draw < to.uniforms.rows(); ++draw) {
    if (draw < from.uniforms.rows()) {
      to.uniforms.copy(draw, from.uniforms[draw]);
    } else {
      to.uniforms.fill(draw, kNaN);
    }
  }
  std::unordered_map<std::string_view, int> node_of;
  for (const Quantity& quantity : source.quantities) node_of[quantity.name] = quantity.node;
  to.given.resize(count_of(target.quantities));
  for (int row = 0; row < to.given.rows(); ++row) {
    const auto found = node_of.find(target.quantities[row].name);
    if (found == node_of.end()) {
      to.given.fill(row, kNaN);
    } else {
      to.given.copy(row, from.values()[found->second]);
    }
  }
}

class ProcessPaths final : public Paths {
 public:
  ProcessPaths(std::shared_ptr<const Program> source, Stream stream, std::int64_t size,
               std::optional<int> length)
      : source_(std::move(source)),
        sampled_(stream, size, SampledPaths::Sampling::Independent, length) {}

  std::int64_t size() const override { return sampled_.size(); }

  std::optional<int> length() const override { return sampled_.length(); }

  void fill(const Program& program, int stage, std::int64_t first, int count,
            Process& process) const override {
    // A thread most often asks for the next stage of the same block; otherwise it starts again.
    thread_local Walk walk;
    if (walk.owner != serial_ || walk.first != first || walk.count != count || walk.next > stage) {
      walk = {serial_, first, count, 0, Process(*source_)};
    }
    for (; walk.next <= stage; ++walk.next) {
      walk.owner = 0;  // in case it throws
      sampled_.step(*source_, walk.next, first, count, *walk.process);
      walk.owner = serial_;
    }
    give_quantities(source_->at(stage), *walk.process, program.at(stage), process);
  }

 private:
  struct Walk {
    std::uint64_t owner = 0;
    std::int64_t first = 0;
    int count = 0, next = 0;
    std::optional<Process> process;
  };
  static inline std::atomic<std::uint64_t> made_ = 0;

  std::shared_ptr<const Program> source_;
  SampledPaths sampled_;
  std::uint64_t serial_ = ++made_;
};

// Two programs' values on a common block of paths.
struct Probe {
  Process a, b;

  bool same(Value in_a, Value in_b) const {
    for (int lane = 0; lane < kLanes; ++lane) {
      const double x = value_at(in_a, a.values(), lane), y = value_at(in_b, b.values(), lane);
      const bool close = std::abs(x - y) <= 1e-9 * std::min(std::abs(x), std::abs(y));
      if (x != y && !close && !(std::isnan(x) && std::isnan(y))) return false;
    }
    return true;
  }
  bool same(const std::vector<Term>& x, const std::vector<Term>& y) const {
    return std::equal(x.begin(), x.end(), y.begin(), y.end(), [&](const Term& s, const Term& t) {
      return s.index == t.index && same(s.coefficient, t.coefficient);
    });
  }

  std::optional<std::string> difference(const Stage& x, const Stage& y) const {
    if (x.columns.size() != y.columns.size() || x.rows.size() != y.rows.size()) return "the size";
    for (int j = 0; j < count_of(x.columns); ++j) {
      const Column &s = x.columns[j], &t = y.columns[j];
      if (!same(s.lower, t.lower) || !same(s.upper, t.upper)) return "the bounds of " + s.name;
      if (s.integer != t.integer) return "the integrality of " + s.name;
      if (!same(s.cost, t.cost)) return "the cost of " + s.name;
    }
    for (int i = 0; i < count_of(x.rows); ++i) {
      const Row &s = x.rows[i], &t = y.rows[i];
      if (!same(s.lower, t.lower) || !same(s.upper, t.upper) || !same(s.terms, t.terms) ||
          !same(s.state_terms, t.state_terms)) {
        return "the constraint " + s.name;
      }
    }
    if (same(x.state_costs, y.state_costs) && same(x.constant_cost, y.constant_cost)) return {};
    return "the objective";
  }
};

class Rejudged final : public Policy {
 public:
  Rejudged(std::shared_ptr<const Policy> policy, const Risk& risk)
      : policy_(std::move(policy)), program_(policy_->program()) {
    program_.risk = risk;
  }
  const Program& program() const override { return program_; }
  std::vector<double> initial_state() const override { return policy_->initial_state(); }
  std::unique_ptr<Decider> decider() const override { return policy_->decider(); }
  std::string description() const override { return policy_->description(); }

 private:
  std::shared_ptr<const Policy> policy_;
  Program program_;
};

}  // namespace

bool same_stages(const Program& a, const Program& b) {
  return a.written_stages() == b.written_stages() && a.cycle.has_value() == b.cycle.has_value() &&
         (!a.cycle || a.lap_length() == b.lap_length());
}

bool same_process(const Program& a, const Program& b) {
  if (!same_stages(a, b)) return false;
  const SampledPaths paths(kProbe, kLanes);
  Probe probe{Process(a), Process(b)};
  for (int stage = 0; stage < std::max(a.horizon(), b.horizon()); ++stage) {
    paths.step(a, stage, 0, kLanes, probe.a);
    paths.step(b, stage, 0, kLanes, probe.b);
    const Stage &x = a.at(stage), &y = b.at(stage);
    if (x.tape.draws.size() != y.tape.draws.size()) return false;
    std::unordered_map<std::string_view, int> node_in_a;
    for (const Quantity& quantity : x.quantities) node_in_a[quantity.name] = quantity.node;
    // One may name quantities that the other has no use for.
    std::size_t common = 0;
    for (const Quantity& quantity : y.quantities) {
      const auto found = node_in_a.find(quantity.name);
      if (found == node_in_a.end()) continue;
      if (!probe.same(Value::of_node(found->second), Value::of_node(quantity.node))) return false;
      ++common;
    }
    if (common < std::min(x.quantities.size(), y.quantities.size())) return false;
  }
  return true;
}

std::optional<std::string> first_difference(const Program& a, const Program& b) {
  if (a.horizon() != b.horizon()) return "the number of stages";
  if (a.cycle != b.cycle) return "the cycle or its discount";
  const SampledPaths paths(kProbe, kLanes);
  Probe probe{Process(a), Process(b)};
  for (int stage = 0; stage < a.horizon(); ++stage) {
    paths.step(b, stage, 0, kLanes, probe.b);
    if (stage > 0) probe.a.advance(stage - 1);
    give_quantities(b.stages[stage], probe.b, a.stages[stage], probe.a);
    probe.a.evaluate_unchecked(stage, kLanes);
    if (const auto what = probe.difference(a.stages[stage], b.stages[stage])) {
      return fmt::format("{} at stage {}", *what, stage + 1);
    }
  }
  return std::nullopt;
}

std::shared_ptr<const Paths> paths_of_process(std::shared_ptr<const Program> source, Stream stream,
                                              std::int64_t size, std::optional<int> length) {
  return std::make_shared<ProcessPaths>(std::move(source), stream, size, length);
}

std::shared_ptr<const Policy> with_risk(std::shared_ptr<const Policy> policy, const Risk& risk) {
  if (Archive::pack(risk) == Archive::pack(policy->program().risk)) return policy;
  return std::make_shared<Rejudged>(std::move(policy), risk);
}

}  // namespace hedgerow::core
