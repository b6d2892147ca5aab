// Errors in a model. Code that works on formulas states the cause; the caller adds the place.
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "hedgerow/error.hpp"

namespace hedgerow::core {

// An error that has no place yet.
class Unplaced : public InputError {
 public:
  using InputError::InputError;
};

template <class... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> cause, Arguments&&... arguments) {
  throw Unplaced(fmt::format(cause, std::forward<Arguments>(arguments)...));
}

// Runs `work`, and puts `where` before the cause of any refusal.
template <class Work>
auto at_place(const std::string& where, const Work& work) {
  try {
    return work();
  } catch (const Unplaced& error) {
    throw InputError(where + ": " + error.what());
  }
}

// The same for work on a stage, counted from 0. It is named unless the cause names it.
template <class Work>
void at_stage(const std::string& where, int stage, const Work& work) {
  try {
    work();
  } catch (const Unplaced& error) {
    const std::string_view cause = error.what();
    const bool named = cause.find(" at stage ") != std::string_view::npos;
    throw InputError(named ? fmt::format("{}: {}", where, cause)
                           : fmt::format("{}: {} (at stage {})", where, cause, stage + 1));
  }
}

// "; did you mean 'price'?", or nothing if no name is close.
std::string did_you_mean(std::string_view name, const std::vector<std::string>& known);

// At most a line's worth of a user's text, for a message.
std::string excerpt(std::string_view text);

// "a, b, c", cut short if there are many.
std::string listing(const std::vector<std::string>& names);

}  // namespace hedgerow::core
