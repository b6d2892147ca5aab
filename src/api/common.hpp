// What every job does at its start and its end.
#pragma once

#include "api/handles.hpp"

namespace hedgerow::core {

// Fills the part that all results share.
void describe(Result& result, const Model& model);

// Throws an InputError if the model has no validation scenarios.
const Validation& validation_of(const Model& model);

// Throws an InputError if the ranks have not all read the same model.
WorkerSettings worker_settings(const Model& model, int threads, const Control& control);

}  // namespace hedgerow::core
