// Runs a policy on the process of a model with other parameters.
#pragma once

#include "api/handles.hpp"

namespace hedgerow::core {

// As their user has written them, with the same cycle or none.
bool same_stages(const Program& a, const Program& b);

// Whether the two programs give the same random quantities from the same random numbers.
bool same_process(const Program& a, const Program& b);

// Given the same random quantities, an entry at which the stages' linear programs differ.
std::optional<std::string> first_difference(const Program& a, const Program& b);

// The random quantities of `source` on sampled paths, given by name to any program.
std::shared_ptr<const Paths> paths_of_process(std::shared_ptr<const Program> source, Stream stream,
                                              std::int64_t size, std::optional<int> length);

// The same decisions, judged by another risk measure.
std::shared_ptr<const Policy> with_risk(std::shared_ptr<const Policy> policy, const Risk& risk);

}  // namespace hedgerow::core
