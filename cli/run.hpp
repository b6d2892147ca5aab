// The whole command, for its own `main` and for the Python package.
#pragma once

#include <memory>
#include <string>
#include <vector>

namespace hedgerow::cli {

class Ranks;
using StartRanks = std::shared_ptr<Ranks> (*)();

// Takes the words after the program's name, and returns the exit status. `start_ranks` is called
// only if a launcher has started several processes; without it, each runs on its own.
int run(const std::vector<std::string>& words, StartRanks start_ranks = nullptr);

}  // namespace hedgerow::cli
