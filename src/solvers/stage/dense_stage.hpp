// The back end for a small stage with a quadratic cost-to-go or with smooth convex terms: path by
// path, by the active-set method. Integer variables are found by branch and bound.
#pragma once

#include <vector>

#include "solvers/stage/active_set.hpp"
#include "solvers/stage/back_end.hpp"
#include "solvers/stage/simplex/cut_search.hpp"

namespace hedgerow::core {

class DenseStage final : public PathwiseBackEnd {
 public:
  static bool suits(const Stage& stage);
  BackEnd name() const override { return BackEnd::Dense; }

 private:
  void load(const StagePlan& plan, const StageProblem& problem) override;
  Status solve_path(int lane, Proposal& proposal) override;
  std::int64_t work() const override { return solver_.work() + search_.work() + extra_work_; }

  // An entry of the scaled problem that differs between paths.
  struct RandomEntry {
    int row, place, node;
    double factor;
  };

  // A smooth term, with the places of its columns and its model's point and multiplier.
  struct Curved {
    Curve curve;
    int argument, value;
    int row;  // or -1, if it is in the cost alone
    double size, least, point;
    double price = 0, row_unit = 1;
  };

  int states() const { return count_of(stage_->states); }
  int rows() const { return count_of(stage_->rows); }
  int excess() const { return shortfall_ + 1; }
  void share_big_ms(const StagePlan& plan);
  void choose_cost_unit();
  void set_matrix();
  void set_bounds();
  void set_costs(bool with_stage_cost);
  void set_cost_to_go();
  void start(int lane);
  Status solve_relaxation();
  Status solve_with_integers();
  int most_fractional() const;
  void branch(int& nodes_left);
  Status solve_short_of_feasibility_cuts();
  Status settle_other_columns();
  void write_x(int lane, Lanes& x) const;
  double optimal_value(int lane, const Lanes& x);
  void write_derivatives(int lane, const Lanes& x, StageDerivatives& derivatives);

  // dense_terms.cpp
  void load_terms(const StagePlan& plan);
  void bound_terms();
  void write_models();
  bool move_models();
  Status solve_with_terms();
  bool is_below_models() const;
  double cost_of_terms() const;

  // dense_cuts.cpp
  int room_for_cuts() const;
  double intercept_of(const std::vector<double>& cut) const;
  void choose_reference(const StageProfile& profile);
  bool add_violated_cuts();
  void write_cut(int cut, double above_reference);
  void write_mean_cut(int lane, Lanes& mean_cut);

  const StagePlan* plan_ = nullptr;
  const Stage* stage_ = nullptr;
  const Units* units_ = nullptr;
  const StageProblem* problem_ = nullptr;

  // The solver's columns are the states, then the others, then the shortfall: by how much the
  // feasibility cuts are missed, normally not at all. With cuts, the excess over the reference
  // follows.
  std::vector<int> place_, column_;
  std::vector<double> unit_;  // by place
  int shortfall_ = 0;
  bool has_feasibility_cuts_ = false;
  double cost_unit_ = 1;
  std::vector<RandomEntry> random_matrix_;
  std::vector<int> random_columns_, integers_;
  std::vector<double> base_lower_, base_upper_, base_cost_;

  ActiveSet solver_;
  ActiveSet::Start typical_start_;
  bool can_chain_ = false;
  Instance instance_;
  std::vector<double> best_;
  double best_value_ = 0;
  bool failed_ = false;

  std::vector<Curved> terms_, typical_terms_;
  std::vector<double> plain_cost_, plain_weight_;    // without the terms' models
  std::vector<double> factored_, typical_factored_;  // the weights that the inverse belongs to
  std::vector<int> dropped_rows_;
  std::vector<double> projected_;
  double floor_share_ = 1;  // of a logarithm's least argument, that a projection must leave it
  std::int64_t extra_work_ = 0;

  // The solver's rows are the stage's, the terms', and then the cuts.
  CutSearch search_;
  bool uses_cuts_ = false, is_second_try_ = false;
  int first_cut_ = 0, oldest_cut_ = 0;
  std::vector<int> cut_of_row_;
  std::vector<double> reference_, candidate_, cut_scale_, point_;
};

}  // namespace hedgerow::core
