// Turns a stoch file into a process.
#pragma once

#include <map>
#include <vector>

#include "formats/common/assembler.hpp"
#include "formats/smps/stoch_file.hpp"

namespace hedgerow::core::smps {

struct Change {
  Mode mode = Mode::Replace;
  int stage = 0;  // where the value is revealed
  Value value;
};

struct Noise {
  // What is done to each random entry of the core: at most one replacement, which comes first.
  std::map<Location, std::vector<Change>> changes;
  std::vector<char> described;  // per stage, whether it carries the node of a scenario tree
};

// `periods` gives the stage that first needs an entry, which reveals it unless the file says so.
Noise add_noise(Assembler& assembler, const Core& core, const Periods& periods, const Stoch& stoch,
                Warnings& warnings);

}  // namespace hedgerow::core::smps
