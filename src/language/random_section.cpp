#include "language/random_section.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "language/axes.hpp"
#include "language/errors.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMaxOrder = 60;

double setting(std::optional<Expression>& source, Symbols& symbols, double otherwise,
               double least) {
  if (!source) return otherwise;
  return at_place(source->where, [&] {
    const double value = symbols.constant(*source, {0, "a setting"}).number("it");
    if (!(value >= least && value < kInfinity)) {
      refuse("it must be a number of at least {}, but is {}", least, value);
    }
    return value;
  });
}

void check_repetition(const Observations& data, const StageSet& stages, const Symbols& symbols) {
  const int first = *symbols.repeat_from(), length = symbols.horizon() - first;
  if (!stages.contains(first) || !stages.contains(symbols.horizon() - 1))
    refuse("a process from data must run through the whole cycle, or end before it");
  if (data.whole_paths) {
    refuse(
        "whole paths have an end, and the horizon has none; if each path goes on from the one "
        "before, write history = \"flatten(...)\" and period = {} instead",
        data.period);
  }
  if (length % data.period != 0) {
    refuse("the cycle has {} stages, which is no multiple of the data's {} seasons", length,
           data.period);
  }
}

std::unique_ptr<DataProcess> make_process(DataSpecification& specification, Symbols& symbols,
                                          const Track& track) {
  const StageSet& stages = track.stages;
  Observations data(specification, symbols, track.over);
  if (!stages.is_contiguous()) refuse("the stages of a process from data must follow each other");
  if (const int last = stages.first() + stages.count() - 1;
      last >= symbols.repeat_from().value_or(last + 1))
    check_repetition(data, stages, symbols);
  if (const auto& calendar = symbols.calendar()) {
    data.follow(*calendar, stages.first(), stages.count(), specification.start.has_value());
  }
  if (data.whole_paths && data.start + stages.count() > data.period) {
    refuse(
        "the paths have {} steps, too few for {} stages; if each path goes on from the one "
        "before, write history = \"flatten(...)\" and period = {} instead",
        data.period - data.start, stages.count(), data.period);
  }
  if (specification.method == DataSpecification::Method::Kernel) {
    const double bandwidth = setting(specification.bandwidth, symbols, 0, 1e-6);
    return make_kernel_resampling(std::move(data), bandwidth);
  }
  if (specification.method == DataSpecification::Method::Bootstrap) {
    const double usual = std::max<double>(data.period, std::round(std::cbrt(data.seen.rows)));
    return make_block_bootstrap(std::move(data), setting(specification.block, symbols, usual, 1));
  }
  const int order = whole_setting(specification.order, symbols, 1, 0, kMaxOrder);
  return make_autoregression(std::move(data), order);
}

// "size(site)", or "[size(site), size(product)]".
std::string size_text(const Axes& sets) {
  std::string text;
  for (const LabelSet* set : sets)
    text += fmt::format("{}size({})", text.empty() ? "" : ", ", set->name);
  return sets.size() > 1 ? "[" + text + "]" : text;
}

}  // namespace

RandomSection::RandomSection(std::vector<RandomEntry>& entries, Symbols& symbols,
                             Timeline& timeline, Budget& budget, std::vector<std::string>& warnings)
    : written_(symbols.horizon(), symbols.repeat_from().value_or(0)), timeline_(&timeline) {
  for (RandomEntry& entry : entries) {
    const Symbol& symbol = symbols[entry.name];
    Track& track = timeline[symbol];
    Item& item = items_.emplace_back(Item{&entry, &symbol, &track});
    at_place(entry.where, [&] {
      track.stages = StageSet(entry.stages, symbols, budget);
      track.set_sets(entry, symbols, budget);
      if (entry.initial) track.set_initial(*entry.initial, symbols);
      if (entry.value) {
        symbols.resolve(*entry.value, {kUsesStage | kUsesRandom | kUsesDraws, "a random quantity"});
        return;
      }
      item.process = make_process(*entry.data, symbols, track);
      track.shape = item.process->data.shape;
      track.axes = item.process->data.axes;
      track.check_initial();
      for (const std::string& note : item.process->data.grid.notes) {
        warnings.push_back(entry.where + ": " + note);
      }
      if (const int periods = item.process->data.seen.rows / item.process->data.period;
          periods < 10) {
        warnings.push_back(fmt::format(
            "{}: the process rests on only {} observations of each season", entry.where, periods));
      }
    });
  }
  find_shapes(symbols.repeat_from() ? kMaxModelStages : symbols.horizon(), budget);
}

// A quantity may be computed from its own past while its initial value is a plain number, or be a
// plain number at its first stage only. So the first stages are run once just to see the shapes.
void RandomSection::find_shapes(int horizon, Budget& budget) {
  int stages = 0;
  for (const Item& item : items_) stages = std::max(stages, item.track->stages.first() + 3);
  stages = std::min(stages, horizon);
  ProgramBuilder builder(stages, false);
  finding_shapes_ = true;
  for (int t = 0; t < stages; ++t) {
    Algebra algebra(builder, t, budget);
    Evaluator evaluator([&](Reference r) { return timeline_->read(r, algebra, builder); }, true);
    evaluator.position = [&](int stage) { return written_.position(stage); };
    add_stage(evaluator, algebra, builder);
  }
  finding_shapes_ = false;
  hidden_.clear();
  for (Item& item : items_) {
    item.track->at.clear();
    item.position.reset();
    at_place(item.entry->where, [&] { item.track->check_initial(); });
  }
}

std::vector<int> RandomSection::order_at(Evaluator& evaluator, Algebra& algebra) const {
  std::vector<std::vector<int>> needs(items_.size());
  for (int i = 0; i < count_of(items_); ++i) {
    const Item& item = items_[i];
    at_place(item.entry->where, [&] {
      algebra.budget().spend(4);
      if (item.process || !item.track->stages.contains(algebra.stage())) return;
      for (const auto [symbol, lag] : evaluator.references(item.entry->value->formula, algebra)) {
        // The quantities were declared in a row.
        if (lag == 0) needs[i].push_back(symbol->index - items_[0].symbol->index);
      }
    });
  }
  return dependency_order(
      needs, [&](int i) { return items_[i].entry->name; },
      [&](int i) { return items_[i].entry->where; });
}

void RandomSection::add_stage(Evaluator& evaluator, Algebra& algebra, ProgramBuilder& builder) {
  for (const int index : order_at(evaluator, algebra)) {
    Item& item = items_[index];
    if (!item.track->stages.contains(algebra.stage())) continue;
    builder.at(item.entry->where);
    at_stage(item.entry->where, algebra.stage(), [&] {
      const Budget before = algebra.budget();
      add_quantity(item, evaluator, algebra, builder);
      if (algebra.stage() == Budget::kTypicalStage && !finding_shapes_) {
        algebra.budget().foresee(before, item.track->stages.count() - count_of(item.track->at));
      }
    });
  }
}

Array RandomSection::step_from_data(Item& item, Algebra& algebra, ProgramBuilder& builder) {
  const Track& track = *item.track;
  const int stage = algebra.stage();
  const int stages_in = stage - track.stages.first();
  const int initial_lags =
      track.initial_by_lag || track.initial.empty() ? count_of(track.initial) : kMaxOrder;
  Past past{.season = item.process->data.season_at(written_.position(stage) - track.stages.first()),
            .season_before =
                item.process->data.season_at(written_.position(stage - 1) - track.stages.first()),
            .lags = stages_in + initial_lags,
            .value = [&](int lag) {
              return timeline_->read({item.symbol, lag}, algebra, builder);
            }};
  if (item.position) past.position = builder.carry(stage - 1, *item.position, stage);
  return item.process->step(algebra, past);
}

void RandomSection::add_quantity(Item& item, Evaluator& evaluator, Algebra& algebra,
                                 ProgramBuilder& builder) {
  Track& track = *item.track;
  const int stage = algebra.stage();
  Array formula = item.process ? step_from_data(item, algebra, builder)
                               : evaluator.evaluate(item.entry->value->formula, algebra);
  if (!track.over.empty() && !item.process) {
    const bool draws = (item.entry->value->formula.uses & kUsesDraws) != 0;
    const int size = formula.size();
    const bool is_random = !formula[0].is_number();
    formula = over_sets(algebra, formula, track.over);
    if (!finding_shapes_ && draws && is_random && size < formula.size()) {
      refuse(
          "the formula has {} of the {} entries, so they would share a draw. For one each, give "
          "the draw a size, as in normal(0, 1, {}); to share it, give it a name of its own",
          size, formula.size(), size_text(track.over));
    }
  }
  if (finding_shapes_ && track.shape.empty()) {
    track.shape = formula.shape();
    track.axes = formula.axes();
  }
  if (track.over.empty() && !track.axes.empty() && formula.rank() > 0) {
    std::array both = {algebra.broadcast(Array(), track.shape).over(track.axes), formula};
    match_axes(algebra, both);
    formula = both[1];
  }
  if (formula.rank() > 0 && formula.shape() != track.shape) {
    refuse("it must have one shape at all stages, but is {} here and {} earlier",
           describe(formula.shape()), describe(track.shape));
  }
  std::vector<Value>& values = track.at[stage].values;
  algebra.budget().keep(entry_count(track.shape) * (2 + count_of(item.entry->name) / 32));
  const Array quantity = algebra.generate(track.shape, [&](int i) {
    const Value value = formula[i % formula.size()].constant;
    if (!finding_shapes_ && std::isnan(value.constant)) builder.require_finite(stage, value);
    const std::string name = entry_name(item.entry->name, track.shape, i, track.over);
    return Affine{values.emplace_back(builder.add_quantity(stage, name, value))};
  });
  if (!item.process) return;
  const int season = item.process->data.season_at(written_.position(stage) - track.stages.first());
  item.position = item.process->position(algebra, season, quantity);
  if (item.position) hidden_.push_back({stage, *item.position, values});
}

std::vector<PlacedProcess> RandomSection::data_processes() const {
  std::vector<PlacedProcess> processes;
  for (const Item& item : items_) {
    if (!item.process) continue;
    processes.push_back({item.entry->name, item.entry->where, item.process.get(),
                         item.track->stages.first(), item.track->over});
    for (const auto& [stage, occurrence] : item.track->at) {
      if (written_.position(stage) == stage) processes.back().values.push_back(occurrence.values);
    }
  }
  return processes;
}

}  // namespace hedgerow::core
