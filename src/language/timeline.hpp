// The random quantities and variables of a model through time: where each exists, and what it is.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "language/evaluator.hpp"
#include "language/stage_set.hpp"

namespace hedgerow::core {

struct Track {
  StageSet stages;
  Shape shape;
  Axes over;  // the sets that its entries are named by
  Axes axes;  // those that formulas know: the same, or else those of a random quantity's formula
  std::vector<Array> initial;  // none, one for all earlier stages, or one a lag
  bool initial_by_lag = false;

  struct Occurrence {
    std::vector<Value> values;  // of a random quantity
    int first_column = 0;       // of a variable
    int read_until = 0;         // the last stage that uses it so far
  };
  std::map<int, Occurrence> at;  // by stage

  void set_sets(const Entry& entry, const Symbols& symbols, Budget& budget);
  void set_initial(Initial& source, Symbols& symbols);
  // Refuses an initial value that does not suit the shape.
  void check_initial() const;
};

class Timeline {
 public:
  explicit Timeline(const Symbols& symbols) : tracks_(symbols.size()) {}

  Track& operator[](const Symbol& symbol) { return tracks_[symbol.index]; }
  const Track& operator[](const Symbol& symbol) const { return tracks_[symbol.index]; }

  bool exists(Reference reference, int stage) const;
  // Whether it would exist if only it had an initial value.
  bool wants_initial(Reference reference, int stage) const;
  // A sentence on a reference that does not exist.
  std::string absence(Reference reference, int stage) const;

  // Of all the references that have been asked about.
  int longest_lag() const { return longest_lag_; }

  // Its value at the algebra's stage.
  Array read(Reference reference, Algebra& algebra, ProgramBuilder& builder);

 private:
  std::vector<Track> tracks_;
  mutable int longest_lag_ = 0;
};

// Decides, stage by stage, where a constraint or an objective term applies.
class Applicability {
 public:
  // A term may not lose a part of itself, so its names must exist together or not at all.
  enum class Kind : std::uint8_t { Constraint, Term };

  Applicability(RuleEntry& entry, Kind kind, Symbols& symbols, Budget& budget);

  // Call it for each stage in turn.
  bool applies(const Timeline& timeline, Evaluator& evaluator, Algebra& algebra);
  // About how many later stages it applies at, if it applies at this one.
  int stages_left(const Timeline& timeline, Evaluator& evaluator, Algebra& algebra) const;
  // After the last stage. Refuses an entry that applied nowhere.
  const StageSet& conclude(std::vector<std::string>& warnings) const;

 private:
  void check_gap(const Timeline& timeline, int stage, const std::vector<Reference>& present,
                 const std::vector<Reference>& absent);

  const RuleEntry* entry_;
  Kind kind_;
  StageSet stages_;
  std::string obstacle_;  // why it did not apply at the latest stage
  std::string warning_;
};

}  // namespace hedgerow::core
