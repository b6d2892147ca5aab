// Training in rounds that grow. After each, the new candidates race, the leader is validated, and
// the next round's work goes to the families that gain, or to a sampled bound if the gap is its.
#pragma once

#include <memory>
#include <vector>

#include "training/stopping_rule.hpp"
#include "training/trainer.hpp"

namespace hedgerow::core {

class Rounds {
 public:
  explicit Rounds(TrainingContext& context);

  // Trains until the rule or the clock says stop. It may be called again.
  StopReason run(const StoppingRule& rule);
  // Tries for a better bound by sampling, unless that has been done or promises nothing.
  void complete_bound();

  const std::shared_ptr<const LearnedPolicy>& leader() const { return selection_.policy(leader_); }
  // The best policy that has a value function, if any has.
  std::shared_ptr<const LearnedPolicy> guide() const;
  const TrainingStatus& status() const { return status_; }
  // All that have been found: a test may refute some.
  const std::vector<Bound>& bounds() const { return bounds_; }
  void report(TrainingResult& result) const;

 private:
  struct Family {
    std::unique_ptr<Trainer> trainer;
    int best = -1;      // a candidate
    double credit = 0;  // work that it has been given and has not done
    int rounds = 0;
    bool stalled = false;
    // By how much its best trailed the leader when it last raced, and what that round had gained.
    double behind = 0, gain = kInfinity;
    std::optional<Bound> bound;
    // Its work so far, that at its last gain of note, and what it has gained since.
    double work = 0, plateau_from = 0, gain_on_plateau = 0;
    double bound_gain = kInfinity;
    std::optional<double> forecast;
    double appealed_at = 0;  // the work so far, when it last appealed in vain
  };

  struct Record {
    double work = 0;
    ValidationResult validation;
    std::optional<double> bound;
  };
  // The last validation that was given more work than usual.
  struct CloseLook {
    ValidationResult validation;
    const Family* family = nullptr;
    double work_before = 0;
  };

  double next_work(const StoppingRule& rule) const;
  bool leads(const Family& family) const;
  const Family& leading_family() const;
  bool gains(const Family& family) const;
  double openness() const;
  bool is_beyond_the_gap() const;
  std::vector<double> shares() const;
  bool train_families(double work, double work_left);
  std::vector<int> advance(Family& family);
  void select(const std::vector<std::vector<int>>& fields);
  void watch_for_plateau(Family& family, double gain) const;
  bool sampling_may_help() const;
  void sample_bound(double work, double confidence);
  void pursue_bound();
  void record();

  // In rounds_judging.cpp.
  ValidationResult look_at(int candidate, const std::string& occasion, double work, int sample = 0);
  void validate_leader(const StoppingRule& rule, double work);
  bool recall_close_look();
  std::optional<double> work_for_closer_look(const StoppingRule& rule, bool is_recalled) const;
  void hear_appeals(double work);
  void run_off();

  TrainingContext& context_;
  Selection selection_;
  std::vector<Family> families_;
  std::vector<std::string> notes_;
  int leader_ = -1;
  TrainingStatus status_;
  std::vector<Record> history_;
  std::optional<CloseLook> close_look_;
  std::vector<Bound> bounds_;

  // Of the sampled bounds so far.
  int attempts_ = 0, idle_attempts_ = 0;
  double attempt_work_ = 0, work_at_attempt_ = 0;
};

}  // namespace hedgerow::core
