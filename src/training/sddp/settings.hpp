// The tuning numbers of SDDP. Shares of the cost are of its size over the whole horizon.
#pragma once

namespace hedgerow::core {

struct SddpSettings {
  // Forward paths per iteration. One would learn the most from each; a share of all so far loses
  // little, and gives many cores something to do.
  int fewest_paths = 4, most_paths = 512;
  int paths_for_one_state = 12;  // which start as an even grid: the first pass is a dynamic program
  double paths_share = 0.04;
  double wide_paths_share = 0.2, expensive_path = 5e-3;  // nominal seconds: work for a cluster
  double paths_per_point = 2;  // at most, for each distinct trial point of the last iteration
  // Every so manyth path explores: its normal draws are wider, and about so many of its discrete
  // draws take all outcomes as equally likely. The cuts then know where rare regimes lead.
  int exploring_every = 4;
  double exploring_width = 1.6, widest_draw = 4.5;
  double surprises_per_path = 2, least_probability = 1e-9;
  // An entropic measure rests on runs of bad luck, so there the draws lean one way all along a
  // path.
  double exploring_drift = 3;
  // Under a nested measure every second path goes on with the worst of about 1 / tail outcomes.
  int most_rivals = 16;
  // Otherwise it takes the worse of two, with a chance of up to this over the root of the stages.
  // That moves its cost by up to 2.5 standard deviations.
  double leaning = 4.5;

  // In-out stabilisation: shares of the way from the stable point to the optimum of the cuts.
  double longest_step = 0.5, shortest_step = 0.05, step_change = 1.2;
  // With many states and few stages, that point also races as a first decision.
  int many_states = 4, few_stages = 3;

  // Artificial bounds lie so many known ranges beyond a state's range, and are so many times as
  // steep as its steepest cut. Interpolated cuts are not to be trusted far out.
  double training_distance = 3, valid_distance = 10, interpolated_distance = 1;
  double steepness = 100;

  // A level has settled when iterations raise the cuts by less than this share of the cost. Each
  // level is `refinement` times as fine as the last, and its square times as exact.
  double first_tolerance = 6e-4;
  double last_tolerance = 3e-4, least_tolerance = 1e-7;
  double tolerance_per_gap = 0.1;  // where a gap is asked for
  double refinement = 1.5;
  double settled_change = 8;        // tolerances by which the last two levels' values may differ
  int fewest_quiet_paths = 8;       // in iterations that raised nothing,
  double quiet_share = 0.2;         // and as a share of all
  double cut_tolerance = 0.1;       // of a stage's part of the tolerance: a lower cut is not kept
  double interpolation_noise = 20;  // tolerances of rise that may be nothing else
  double bound_rounding = 1e-9;     // by which a bound gives way

  // The stand-in for the process at a fineness of 1: Markov states for one, two and more features,
  // and outcomes for one and more draws. The first fineness is at most `first_fineness`.
  double markov_states[3] = {32, 64, 96};
  double outcomes[2] = {14, 48};
  double first_fineness = 0.5, finest = 6;
  int fewest_outcomes = 6;
  int most_chain_states = 200;     // that are listed; interpolation between them costs their cube
  int most_chain_outcomes = 4096;  // of one Markov state, when listing the next
  double all_outcomes_worth = 4;   // times as many as a choice of them
  double trials_per_dimension = 64, trials_power = 1.3;  // that a cost-to-go needs
  double passes_in_time = 3, least_hurried_share = 0.2;  // of the fineness, under a time limit
  double first_level_share = 0.25;                       // of the budget

  // Convex noise, at a fineness of 1: how many atoms, unless pricing them would take more than this
  // share of the time or their numbers this much memory.
  double atoms = 4096, pricing_share = 0.3, most_atom_numbers = 3e7;
  int fewest_sampled_atoms = 128;
  int replications = 8;     // independent scramblings of a sample, for its error
  int most_cell_draws = 2;  // with more, cells of conditional means lose too much variance
  int most_cells_per_draw = 256;
  double sampling_safety = 1.5;  // the error of a sample is known to first order only
  // The first number of points at which the stage is solved. It grows by `refinement` whenever the
  // atoms between them lose more than this share of what the cuts still rise.
  int first_points = 6, most_points = 4096;
  double loss_share = 0.25;
  int audits_to_judge = 64;
  // With many draws, pricing may lose much even at many points. A sample then shrinks to the points
  // and is solved outright, if that adds less than this share of the loss to the bound's allowance.
  double allowance_per_loss = 0.5;

  // Round a cycle, a forward pass goes on until the discount has left this weight, within these
  // limits. Cuts are made in so many of its laps as have `backward_stages`.
  double last_lap_weight = 0.05;
  int fewest_laps = 3, fewest_forward_stages = 24, most_forward_stages = 2000;
  int backward_stages = 120;
  // Old cuts sink beneath the new, so with one state each lap also has points all over its range.
  int spread_points = 3;
  // In sizes of the cost: a proven floor that is deeper would spoil the numbers, and a guess is
  // used.
  double deepest_floor = 1e4, guessed_floor = 30;
  // Of the rise that a lap's least one foretells, what cuts that bound nothing are lifted by at
  // once.
  double lifted_share = 0.8;

  // From a saved policy: the share of the budget for computing its cuts again, and at how many
  // points.
  double saved_share = 0.1;
  int points_from_saved = 32;

  // Cut selection begins at so many cuts, and acts once this share of them is highest nowhere.
  int fewest_to_select = 16;
  double dominated_share = 0.1;
  double most_cut_numbers = 1.2e8;  // about 1 GB
  // Each decision interpolates all cuts between all Markov states, so they are held to a number
  // that grows with the states, and to so many coefficients.
  double interpolated_cuts = 40, interpolated_power = 1.7, interpolated_numbers = 6e4;
  double turnovers = 2;  // times that number of further paths, and the level counts as settled

  double task_seconds = 2.5e-4;  // long enough to be worth sending
  double clock_seconds = 0.02;   // of work between two looks at the clock
};

inline constexpr SddpSettings kSddp;

}  // namespace hedgerow::core
