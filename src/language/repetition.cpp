#include "language/repetition.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "language/errors.hpp"
#include "model/cycle.hpp"

namespace hedgerow::core {
namespace {

// Factors whose product is 1 may come out a little below it.
constexpr double kLargestDiscount = 1 - 1e-12;

}  // namespace

int Repetition::most_stages() const {
  const int horizon = symbols_.horizon();
  return symbols_.repeat_from() ? horizon + lap_length() + 2 * lag_ : horizon;
}

int Repetition::first(const Timeline& timeline) const {
  int first = *symbols_.repeat_from();
  const auto note = [&](const Entry& entry) {
    const Track& track = timeline[symbols_[entry.name]];
    if (!track.initial.empty()) first = std::max(first, track.stages.first());
  };
  std::ranges::for_each(model_.variables, note);
  std::ranges::for_each(model_.random, note);
  return first + lag_;
}

int Repetition::stages(const Timeline& timeline) const {
  return symbols_.repeat_from() ? first(timeline) + lap_length() + lag_ + 1 : symbols_.horizon();
}

void Repetition::close(Program& program, const Timeline& timeline,
                       std::span<const double> factors) const {
  if (!symbols_.repeat_from()) return;
  if (program.risk.kind == Risk::Kind::Entropic || program.risk.kind == Risk::Kind::Cvar) {
    throw InputError(model_.risk->where +
                     ": in an endless horizon the best policy under a risk measure on the total "
                     "does not repeat: use \"nested_cvar(tail, weight)\", or the expectation");
  }
  const int written_first = *symbols_.repeat_from();
  const auto lap = factors.subspan(written_first, lap_length());
  const double discount = std::accumulate(lap.begin(), lap.end(), 1.0, std::multiplies());
  if (!model_.discount) {
    throw InputError(model_.repeat_from->where +
                     ": an endless horizon needs a `discount` below 1 in [objective]");
  }
  if (!(discount > 0 && discount <= kLargestDiscount)) {
    throw InputError(fmt::format(
        "{}: round the cycle, from stage {} to stage {}, its product must be {}, but is {:.6g}",
        model_.discount->where, written_first + 1, symbols_.horizon(),
        discount > 0 ? "below 1" : "above 0", discount));
  }
  close_cycle(program, first(timeline) + lap_length(), {first(timeline), discount, written_first},
              model_.repeat_from->where);
}

}  // namespace hedgerow::core
