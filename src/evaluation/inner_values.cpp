#include "evaluation/inner_values.hpp"

#include <algorithm>
#include <cmath>

#include "policies/value_function.hpp"

namespace hedgerow::core {
namespace {

// A sample of the rows of a table is no better than so many paths, so up to here all are summed.
constexpr int kMostListed = 128;
// Of a lattice rule with 32 points: the first few spread its projections on two draws evenly.
constexpr int kGenerators[] = {1, 7, 11, 13, 5, 9, 3, 15};

// One normal draw gets the trapezoid rule, shifted at random. Its points reach 5.2 standard
// deviations each way: what lies beyond is too rare to show in any test's error. An entropic
// measure can rest on rarer outcomes, so there they reach 7.5, nearly as far as any draw does.
struct Trapezoid {
  int points;
  double spacing;
};
Trapezoid trapezoid_for(const Program& program) {
  return program.risk.kind == Risk::Kind::Entropic ? Trapezoid{15, 1} : Trapezoid{13, 0.8};
}

bool has_one_normal_draw(const Stage& stage) {
  return stage.tape.draws.size() == 1 && stage.tape.draws[0].distribution == Distribution::Normal;
}

int lattice_size(const Program& program, const Stage& stage) {
  if (has_one_normal_draw(stage)) return trapezoid_for(program).points;
  return stage.tape.draws.size() == 1 ? 16 : 32;
}

bool is_listed(const Stage& stage) {
  return is_finite(stage) &&
         (!has_fixed_distributions(stage) || count_outcomes(stage) <= kMostListed);
}

}  // namespace

double inner_outcome_count(const Program& program, int t) {
  const Stage& stage = program.at(t);
  const bool counted = is_listed(stage) && has_fixed_distributions(stage);
  return counted ? count_outcomes(stage) : lattice_size(program, stage);
}

InnerValues::InnerValues(const LearnedPolicy& guide, const Process& outer, const Observation& now,
                         Stream stream, std::int64_t first)
    : guide_(guide),
      outer_(outer),
      now_(now),
      stage_(guide.program().stages[now.stage]),
      listed_(is_listed(stage_)),
      fixed_(has_fixed_distributions(stage_)),
      shifts_(count_of(stage_.tape.draws), now.count) {
  const int size = lattice_size(guide.program(), stage_);
  lattice_ = {Table(size, shifts_.rows), std::vector<double>(size, 1.0 / size)};
  for (int d = 0; d < shifts_.rows; ++d)
    stream.uniforms(first, now.count, now.absolute_stage, d, shifts_[d]);
}

const Outcomes& InnerValues::outcomes_of(int path) {
  if (!listed_)
    return has_one_normal_draw(stage_) ? shifted_trapezoid(path) : shifted_lattice(path);
  std::vector<double> carried(fixed_ || now_.stage == 0 ? 0 : outer_.carried.rows());
  for (int k = 0; k < count_of(carried); ++k) carried[k] = outer_.carried[k][path];
  const auto [entry, is_new] = lists_.try_emplace(carried);
  if (is_new) entry->second = all_outcomes(guide_.program(), now_.stage, carried, kMostListed);
  return entry->second ? *entry->second : shifted_lattice(path);
}

const Outcomes& InnerValues::shifted_trapezoid(int path) {
  const auto [points, spacing] = trapezoid_for(guide_.program());
  double total = 0;
  for (int k = 0; k < points; ++k) {
    const double z = (k + shifts_[0][path] - points / 2.0) * spacing;
    lattice_.uniforms[k][0] = normal_cdf(z);
    total += lattice_.probability[k] = std::exp(-z * z / 2);
  }
  for (double& probability : lattice_.probability) probability /= total;
  return lattice_;
}

// Folded by the tent map, which makes its points antithetic pairs.
const Outcomes& InnerValues::shifted_lattice(int path) {
  const int size = lattice_.uniforms.rows;
  for (int d = 0; d < shifts_.rows; ++d) {
    const int generator = kGenerators[d % std::size(kGenerators)];
    for (int k = 0; k < size; ++k) {
      double u = static_cast<double>(k * generator % size) / size + shifts_[d][path];
      u -= u >= 1 ? 1 : 0;
      lattice_.uniforms[k][d] = std::clamp(1 - std::abs(2 * u - 1), 0x1p-53, 1 - 0x1p-53);
    }
  }
  return lattice_;
}

// Each path takes a run of lanes.
std::vector<std::vector<double>> InnerValues::values(const std::array<bool, kLanes>& goes_on,
                                                     bool with_real) {
  thread_local Lanes incoming;
  Process inner(guide_.program());
  inner.carried.resize(now_.stage == 0 ? 0 : outer_.carried.rows());
  inner.uniforms.resize(outer_.uniforms.rows());
  incoming.resize(now_.incoming.rows());

  std::vector<std::vector<double>> found(now_.count);
  int path_of[kLanes], filled = 0;
  const auto solve = [&] {
    double values[kLanes];
    inner.evaluate(now_.stage, filled);
    stage_values(guide_, {now_.stage, filled, inner.values(), incoming}, values);
    for (int k = 0; k < filled; ++k) found[path_of[k]].push_back(values[k]);
    filled = 0;
  };
  for (int path = 0; path < now_.count; ++path) {
    if (!goes_on[path]) continue;
    const Table& uniforms = outcomes_of(path).uniforms;
    found[path].reserve(uniforms.rows + 1);
    for (int k = 0; k < uniforms.rows + (with_real ? 1 : 0); ++k) {
      for (int d = 0; d < inner.uniforms.rows(); ++d)
        inner.uniforms[d][filled] = k == uniforms.rows ? outer_.uniforms[d][path] : uniforms[k][d];
      for (int c = 0; c < inner.carried.rows(); ++c)
        inner.carried[c][filled] = outer_.carried[c][path];
      for (int i = 0; i < incoming.rows(); ++i) incoming[i][filled] = now_.incoming[i][path];
      path_of[filled] = path;
      if (++filled == kLanes) solve();
    }
  }
  if (filled > 0) solve();
  return found;
}

}  // namespace hedgerow::core
