#include "language/timeline.hpp"

#include <algorithm>

#include "language/axes.hpp"
#include "language/errors.hpp"

namespace hedgerow::core {

void Track::set_sets(const Entry& entry, const Symbols& symbols, Budget& budget) {
  axes = over = symbols.sets(entry.over);
  shape = shape_of(over);
  // Only commas on two axes can give two entries one name, as (a, "b,c") and ("a,b", c) have.
  const auto has_commas = [](const LabelSet* set) {
    return std::ranges::any_of(set->labels,
                               [](auto& label) { return label.find(',') != label.npos; });
  };
  if (std::ranges::count_if(over, has_commas) < 2) return;
  budget.keep(entry_count(shape));
  std::set<std::string> names;
  for (int i = 0; i < entry_count(shape); ++i) {
    const auto [name, is_new] = names.insert(entry_name(entry.name, shape, i, over));
    if (!is_new) refuse("two entries would both be called {}: change a label", *name);
  }
}

void Track::set_initial(Initial& source, Symbols& symbols) {
  const Context context{0, "an initial value"};
  initial_by_lag = source.by_lag;
  if (source.by_lag && source.value.formula.kind == Formula::Kind::List) {
    for (const Formula& lag : source.value.formula.operands) {
      Expression item{lag, source.value.where};
      initial.push_back(symbols.constant(item, context, over));
    }
    if (initial.empty()) refuse("the list of lags is empty");
    return;
  }
  const Array value = symbols.constant(source.value, context, source.by_lag ? Axes() : over);
  if (!source.by_lag || value.rank() == 0) {
    initial = {value};
    return;
  }
  const int width = value.size() / value.shape()[0];
  for (auto row = value.begin(); row != value.end(); row += width) {
    initial.emplace_back(Shape(value.shape().begin() + 1, value.shape().end()),
                         std::vector(row, row + width));
  }
}

void Track::check_initial() const {
  for (const Array& value : initial) {
    if (value.shape() == shape || value.rank() == 0) continue;
    refuse("the sizes do not match: the entry is {}, but its initial value is {}{}",
           describe(shape), describe(value.shape()),
           shape.empty() ? "; for several earlier stages write initial = { lags = [...] }" : "");
  }
}

bool Timeline::exists(Reference reference, int stage) const {
  const Track& track = (*this)[*reference.symbol];
  longest_lag_ = std::max(longest_lag_, reference.lag);
  return track.stages.contains(stage - reference.lag) ||
         (!track.initial.empty() && wants_initial(reference, stage));
}

bool Timeline::wants_initial(Reference reference, int stage) const {
  return reference.lag > 0 && stage - reference.lag < (*this)[*reference.symbol].stages.first();
}

std::string Timeline::absence(Reference reference, int stage) const {
  const StageSet& stages = (*this)[*reference.symbol].stages;
  const std::string start =
      fmt::format("{} does not exist at stage {}", reference.text(), stage + 1);
  if (wants_initial(reference, stage)) {
    return fmt::format("{}, since '{}' has no initial value", start, reference.symbol->name);
  }
  return fmt::format("{}, since '{}' exists only at stage{} {}", start, reference.symbol->name,
                     stages.count() > 1 ? "s" : "", excerpt(stages.text()));
}

Array Timeline::read(Reference reference, Algebra& algebra, ProgramBuilder& builder) {
  const int stage = algebra.stage();
  const int source = stage - reference.lag;
  if (!exists(reference, stage)) refuse("{}", absence(reference, stage));
  Track& track = (*this)[*reference.symbol];

  if (const int before = track.stages.first() - source; before > 0) {
    if (track.initial_by_lag && before > count_of(track.initial)) {
      refuse("{} needs {} initial lags of '{}', which has {}", reference.text(), before,
             reference.symbol->name, track.initial.size());
    }
    const Array& value = track.initial[track.initial_by_lag ? before - 1 : 0];
    return (value.rank() == 0 ? algebra.broadcast(value, track.shape) : Array(value))
        .over(track.axes);
  }

  // Each stage that a value has to cross holds a copy of it.
  Track::Occurrence& occurrence = track.at.at(source);
  const int crossed = stage - std::max(source, occurrence.read_until);
  algebra.budget().keep(3 * entry_count(track.shape) * crossed);
  algebra.budget().spend(4 * entry_count(track.shape) * reference.lag);
  occurrence.read_until = stage;
  const auto entry = [&](int i) -> Affine {
    if (reference.symbol->kind == Symbol::Kind::Variable) {
      return {0.0, {{{source, occurrence.first_column + i}, 1.0}}};
    }
    return {builder.carry(source, occurrence.values[i % occurrence.values.size()], stage)};
  };
  return algebra.generate(track.shape, entry).over(track.axes);
}

Applicability::Applicability(RuleEntry& entry, Kind kind, Symbols& symbols, Budget& budget)
    : entry_(&entry), kind_(kind), stages_(entry.stages, symbols, budget) {
  if (!entry.stages) stages_ = StageSet(symbols.horizon(), symbols.repeat_from().value_or(0));
}

bool Applicability::applies(const Timeline& timeline, Evaluator& evaluator, Algebra& algebra) {
  const int stage = algebra.stage();
  if (entry_->stages) return stages_.contains(stage);
  std::vector<Reference> present;
  std::vector<Reference> absent;
  for (const Reference reference : evaluator.references(entry_->value.formula, algebra)) {
    (timeline.exists(reference, stage) ? present : absent).push_back(reference);
  }
  if (absent.empty()) {
    stages_.insert(stages_.position(stage));
  } else if (stages_.contains(stage)) {
    refuse(
        "the entry applies at stage {} the first time only: when that stage comes round again, {}. "
        "Hand the value on by a variable of every stage, or let the cycle begin later",
        stages_.position(stage) + 1, timeline.absence(absent[0], stage));
  } else if (!present.empty()) {
    check_gap(timeline, stage, present, absent);
  } else if (obstacle_.empty()) {
    obstacle_ = timeline.absence(absent[0], stage);
  }
  return absent.empty();
}

int Applicability::stages_left(const Timeline& timeline, Evaluator& evaluator,
                               Algebra& algebra) const {
  int count = entry_->stages ? stages_.count() : kMaxModelStages;
  const auto references = evaluator.references(entry_->value.formula, algebra);
  for (const Reference reference : references) {
    count = std::min(count, timeline[*reference.symbol].stages.count());
  }
  return references.empty() ? 0 : std::max(count - algebra.stage() - 1, 0);
}

void Applicability::check_gap(const Timeline& timeline, int stage,
                              const std::vector<Reference>& present,
                              const std::vector<Reference>& absent) {
  const bool only_initials = std::all_of(absent.begin(), absent.end(), [&](Reference reference) {
    return timeline.wants_initial(reference, stage);
  });
  if (obstacle_.empty() || stages_.count() == 0) obstacle_ = timeline.absence(absent[0], stage);
  if (only_initials) {
    std::set<const Symbol*> current;
    for (const Reference reference : present) {
      if (reference.lag == 0) current.insert(reference.symbol);
    }
    for (const Reference reference : absent) {
      if (!current.contains(reference.symbol)) continue;
      refuse(
          "{}, so the entry would skip that stage: give '{}' an `initial`, or give the entry "
          "its `stages`",
          timeline.absence(reference, stage), reference.symbol->name);
    }
  }
  if (kind_ == Kind::Term) {
    refuse(
        "{}, while {} does: split the term into a list of terms whose names exist at the same "
        "stages, or write {{ term = \"...\", stages = ... }}",
        timeline.absence(absent[0], stage), present[0].text());
  }
  const bool decides = std::any_of(present.begin(), present.end(), [](Reference reference) {
    return reference.lag == 0 && reference.symbol->kind == Symbol::Kind::Variable;
  });
  if (only_initials && decides && warning_.empty()) {
    warning_ = fmt::format(
        "{}: {}, so the constraint does not apply there; if that is meant, give "
        "it its `stages`",
        entry_->where, timeline.absence(absent[0], stage));
  }
}

const StageSet& Applicability::conclude(std::vector<std::string>& warnings) const {
  if (stages_.count() == 0) {
    refuse("the entry applies at no stage, as its names never exist together: {}", obstacle_);
  }
  if (!warning_.empty()) warnings.push_back(warning_);
  return stages_;
}

}  // namespace hedgerow::core
