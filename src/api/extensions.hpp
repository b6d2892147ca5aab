// A user's tree generator and repair rule, in the forms that the search takes.
#pragma once

#include "api/handles.hpp"

namespace hedgerow::core {

std::shared_ptr<const TreeGenerator> adapt_generator(hedgerow::TreeGenerator generator);

RepairRule adapt_repair(const Program& program, hedgerow::RepairRule rule);

}  // namespace hedgerow::core
