// One stage's cuts, each with its kind and its trial point, kept few and useful.
//
// Selection keeps the cuts that are highest at some point that has been visited: level 1 dominance
// (de Matos, Philpott and Finardi). The points stay when their cuts go, so a cut that is needed
// again is found again.
#pragma once

#include <span>
#include <vector>

#include "training/sddp/backward_step.hpp"

namespace hedgerow::core {

// Which of the first `cuts` cuts is highest at some points: [point * Markov states + Markov state].
struct Ranking {
  int cuts = 0;
  std::vector<double> heights;
  std::vector<int> highest;
  double work = 0;  // that it took

  void fields(auto& archive) { archive(cuts, heights, highest, work); }
};

class CutPool {
 public:
  CutPool() = default;
  // The rule's cuts, if it has any, must have their kinds and trial points. With `has_floor` the
  // first is a constant, which is never dropped or lifted.
  explicit CutPool(CutRule rule, bool has_floor = false);

  const CutRule& rule() const { return rule_; }
  int count() const { return rule_.cuts.count(); }
  // The least trusted kind among the cuts.
  CutKind kind() const { return kind_; }
  bool has_floor() const { return has_floor_; }
  const Table& visited() const { return visited_; }

  // Looking at all cuts is the expensive part of what follows. It changes nothing, so tasks do it.
  Ranking rank(const Table& points, Workers& workers) const;
  Ranking rank_visited() const;

  // Adds the cut if it is higher at its trial point than the others, for some Markov state, by
  // more than `tolerance`. Returns the mean rise over the Markov states, infinite for a first cut.
  // `known` is a ranking of the points since the last selection.
  double offer(TrialCut cut, const Table& points, int index, const Ranking& known, CutKind kind,
               double tolerance);
  // Beyond `most`, those go too that are highest the least often.
  void select(Ranking of_visited, int most);
  // Adds a constant to the cuts.
  void lift(double amount);

  void fields(auto& archive) { archive(rule_, kind_, visited_, ranking_, has_floor_); }

 private:
  void visit(const Table& points, int point, const Ranking& known);
  void forget_points(int count);
  void keep(const std::vector<int>& cuts);

  CutRule rule_;
  CutKind kind_ = CutKind::Valid;
  Table visited_;    // [point][state, then memory]
  Ranking ranking_;  // of the first of them
  bool has_floor_ = false;
};

// The first highest cut of one Markov state at a point of states and memory. It may skip those
// before `first_cut`.
dense::Extreme highest_cut(const Cuts& cuts, int markov_state, const double* point,
                           int first_cut = 0);

// The integer L-shaped cut (Laporte and Louveaux): it has the integer value at the trial point, and
// lies on or below the relaxation's cut at every other setting of the binary states. It is valid
// only if there are no others.
TrialCut integer_l_shaped(TrialCut cut, std::span<const double> point,
                          const std::vector<int>& binary);

}  // namespace hedgerow::core
