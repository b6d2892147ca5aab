#include "feasibility/feasibility_cuts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "feasibility/cuts/separation.hpp"
#include "feasibility/endless.hpp"
#include "feasibility/log_reserve.hpp"
#include "feasibility/tangents.hpp"
#include "solvers/stage/stage_terms.hpp"

namespace hedgerow::core {
namespace {

constexpr Severity kExtreme{5.5};  // passed once in 50 million draws

// Where no policy can meet every outcome, the rows guard against a shock at any one stage and an
// adverse drift at all the others. A shock of 5.5 and a drift of 2.5 standard deviations cover 5.5
// standard deviations of a sum over any number of stages.
struct Reserve {
  Severity shock, drift;
};
constexpr std::array<Reserve, 9> kReserves = {{{{5.5}, {2.5}},
                                               {{5.5}, {1.75}},
                                               {{5.5}, {1}},
                                               {{5.5}, {0.5}},
                                               {{4.5}, {0.5}},
                                               {{3.5}, {0.5}},
                                               {{3.5}, {0}},
                                               {{2}, {0}},
                                               {{0}, {0}}}};

class BackwardPass {
 public:
  BackwardPass(const Program& program, std::uint64_t seed)
      : stream_{seed, Purpose::FeasibilityCuts}, surveys_(survey(program, stream_)) {}

  // Adds the rows that every outcome demands, at the stages before `last`. It stops and returns
  // false once it is clear that no policy meets them all. With `to_the_start` unset it also stops
  // at the first stage that needs no new row.
  bool guard_all_outcomes(Program& program, int last, bool to_the_start);
  bool keep_reserve(Program& program, Reserve reserve);
  bool exclude(Program& program, int stage, std::span<const double> values,
               std::span<const double> incoming);

  std::optional<std::string> hopeless, obstacle, capped;  // causes, for the warnings

 private:
  Findings separate(const Program& program, int stage, Severity severity,
                    FeasibilityCutPool& pool) {
    return Separation(program, stage, surveys_, stream_, pool).run(severity);
  }
  FeasibilityCutPool::Written write(const FeasibilityCutPool& pool, Program& program, int stage) {
    if (stage == 0) return {};
    FeasibilityCutPool::Written written = pool.write(program.stages[stage - 1]);
    if (written.capped) capped = written.capped;
    return written;
  }

  Stream stream_;
  std::vector<StageSurvey> surveys_;
};

bool BackwardPass::guard_all_outcomes(Program& program, int last, bool to_the_start) {
  for (int t = last; t >= 0; --t) {
    FeasibilityCutPool pool(program, t, surveys_);
    const Findings found = separate(program, t, kExtreme, pool);
    if (found.hopeless) hopeless = found.hopeless;
    obstacle = found.contradiction ? found.contradiction : found.out_of_reach;
    if (obstacle) return false;
    const FeasibilityCutPool::Written written = write(pool, program, t);
    obstacle = written.open_ended;
    if (obstacle) return false;
    if (!to_the_start && written.rows == 0) break;
  }
  return true;
}

// `calm` gets the rows for the drift alone, which a policy must be able to keep from the start.
// `program` gets those for a shock that is now or yet to come; it may take time to reach them.
bool BackwardPass::keep_reserve(Program& program, Reserve reserve) {
  Program calm = program;
  capped.reset();
  for (int t = program.horizon() - 1; t >= 0; --t) {
    FeasibilityCutPool pool(program, t, surveys_);
    const Findings found = separate(calm, t, reserve.drift, pool);
    if (found.contradicts_median || found.out_of_median_reach) return false;
    if (t == 0) break;
    write(pool, calm, t);
    if (separate(calm, t, reserve.shock, pool).contradicts_median ||
        separate(program, t, reserve.drift, pool).contradicts_median) {
      return false;
    }
    write(pool, program, t);
  }
  return true;
}

bool BackwardPass::exclude(Program& program, int stage, std::span<const double> values,
                           std::span<const double> incoming) {
  FeasibilityCutPool pool(program, stage, surveys_);
  if (!Separation(program, stage, surveys_, stream_, pool).exclude(values, incoming, kExtreme)) {
    return false;
  }
  const FeasibilityCutPool::Written written = write(pool, program, stage);
  return written.rows > 0 && !written.open_ended && guard_all_outcomes(program, stage - 1, false);
}

std::string reserve_warning(const std::string& cause, std::optional<Reserve> reserve) {
  const std::string trouble = fmt::format("no policy can meet {} for every outcome", cause);
  if (!reserve) return trouble + ", nor even for typical ones";
  if (reserve->shock.sd == 0) return trouble + "; the policy plans for typical outcomes only";
  return fmt::format(
      "{}; the policy aims at a reserve for a shock as rare as {} standard deviations", trouble,
      reserve->shock.sd);
}

FeasibilityCuts guard_linear_rows(const Program& program, std::uint64_t seed, Workers& workers) {
  BackwardPass pass(program, seed);
  FeasibilityCuts result{program};
  if (!pass.guard_all_outcomes(result.program, program.horizon() - 1, true)) {
    workers.progress("Feasibility cuts: not every outcome can be met, so sizing a reserve");
    const auto* reserve = std::ranges::find_if(kReserves, [&](Reserve candidate) {
      result.program = program;
      return pass.keep_reserve(result.program, candidate);
    });
    const bool found = reserve != kReserves.end();
    result.reserve = true;  // if none fits, the mildest one's rows stay, as far back as they got
    result.warnings.push_back(
        reserve_warning(*pass.obstacle, found ? std::optional(*reserve) : std::nullopt));
  } else if (pass.hopeless) {
    result.warnings.push_back(
        fmt::format("for some extreme outcomes no decisions can meet {}", *pass.hopeless));
  }
  if (pass.capped) {
    result.warnings.push_back(fmt::format(
        "the conditions for meeting {} are too many to carry back in full, so dead ends may remain",
        *pass.capped));
  }
  return result;
}

}  // namespace

FeasibilityCuts add_feasibility_cuts(const Program& program, std::uint64_t seed, Workers& workers) {
  if (program.cycle) return add_feasibility_cuts_round_cycle(program, seed, workers);
  if (!program.has_convex_terms()) return guard_linear_rows(program, seed, workers);
  Program linear = program;
  const TangentRows tangents(linear, TangentRows::Side::Outer);
  FeasibilityCuts result = guard_linear_rows(linear, seed, workers);
  tangents.remove(result.program);
  add_log_reserves(result.program, seed);
  return result;
}

bool exclude_dead_end(Program& program, int stage, std::span<const double> values,
                      std::span<const double> incoming, std::uint64_t seed) {
  if (stage == 0) return false;
  // Cuts from outer tangents would leave a sliver of dead ends along a curved edge, however many
  // there were. So inner ones go first, all along that edge.
  for (const auto side : {TangentRows::Side::Inner, TangentRows::Side::Outer}) {
    Program extended = program;
    for (Stage& each : extended.stages) std::erase_if(each.rows, is_log_reserve);
    TangentRows tangents(extended, side);
    tangents.add_at_dead_end(extended, stage, values, incoming);
    BackwardPass pass(extended, seed);
    if (pass.exclude(extended, stage, values, incoming) &&
        (extended.stages[stage].convex.empty() ||
         pass.guard_all_outcomes(extended, stage, false))) {
      tangents.remove(extended);
      add_log_reserves(extended, seed);
      program = std::move(extended);
      return true;
    }
    if (!program.has_convex_terms()) break;
  }
  return false;
}

}  // namespace hedgerow::core
