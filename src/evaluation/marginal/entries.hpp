// The states and constraints of a stage as their user wrote them, and where the program has them.
#pragma once

#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "model/naming.hpp"

namespace hedgerow::core {

struct StageEntries {
  // An entry of a variable that some stage hands on.
  struct State {
    int column = 0;
    int state = -1;  // -1: no later stage reads this one
  };
  // Its dual is a signed sum of rows' duals. A chain such as a <= b <= c may have two rows, and
  // its dual is that of adding one to both its ends. An entry that always holds has none.
  struct Constraint {
    std::string name;  // "balance[north]"
    std::vector<std::pair<int, double>> rows;
  };
  std::vector<State> states;
  std::vector<Constraint> constraints;  // an array's entries follow each other
  std::vector<NamedArray> arrays;       // among the constraints
};

class EntryFinder {
 public:
  EntryFinder(const Program& program, const Naming& naming);

  StageEntries of(int stage) const;

 private:
  struct Array {
    const NamedArray* array = nullptr;
    std::vector<std::string> names;
    std::unordered_map<std::string, int> place;  // in `names`
  };

  const Program& program_;
  std::unordered_set<std::string> handed_on_;                      // variables
  std::unordered_map<std::string, std::vector<Array>> shapes_of_;  // a constraint's, smallest first
};

// How a table calls a constraint's entry: by its name, unless a variable or a column of every path
// file has that too. Then it is "constraints.NAME".
std::string constraint_heading(const std::string& entry,
                               const std::unordered_set<std::string>& taken);
std::unordered_set<std::string> taken_headings(const Program& program);

}  // namespace hedgerow::core
