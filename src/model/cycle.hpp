// Endless horizons: how far to follow one, and its first stages as a finite program.
#pragma once

#include "model/paths.hpp"
#include "model/program.hpp"

namespace hedgerow::core {

// Stages count on no further, so that they stay within an int.
inline constexpr int kLatestStage = 1'000'000'000;
// A simulation goes on until the discount has left this share of the costs.
inline constexpr double kTailWeight = 1e-4;

// Ends a program that was built further than `stages` there, and closes its cycle. Throws an
// InputError that begins with `where` if the last stage does not hand on what `cycle.first` reads.
void close_cycle(Program& program, int stages, const Cycle& cycle, const std::string& where);
// Whether the last stage hands on its states and carry as the one before the cycle does.
bool cycle_closes(const Program& program);
// The node of stage `to` that stands where `node` does in the carry or the descriptors of `from`.
// One of the two is the last stage, and the other the stage before the cycle.
int twin_node(const Stage& from, int node, const Stage& to);

// The fewest laps that leave no more than `weight`, but none beyond about `most_stages`.
int laps_until(const Program& program, double weight, int most_stages);
// The fewest laps with at least so many stages.
int laps_with(const Program& program, int stages);
inline int end_of_lap(const Program& program, int laps) {
  return program.cycle->first + laps * program.lap_length();
}
// The user's `t` at a position, from 0.
int written_position(const Program& program, int position);

// Of a finite program these three are its horizon.
// How many stages like the cycle's first lap would cost as much as all of them.
double effective_stages(const Program& program);
// The stages of a path that stands for the whole horizon.
int simulated_stages(const Program& program);
int simulated_stages(const Program& program, const Paths& paths);

// What a history may leave out before its first row, which is at this stage: see GivenPaths.
int stages_to_skip(const Program& program, int first_row);

// The first stages as a finite program, after which nothing counts. Their tapes extend those of
// their positions. Without `discounted`, each stage keeps the costs of its position.
Program unrolled(const Program& program, int stages, bool discounted = true);

}  // namespace hedgerow::core
