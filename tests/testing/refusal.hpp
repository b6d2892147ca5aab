// The message with which a call refuses its input.
#pragma once

#include <string>

#include "hedgerow/error.hpp"

namespace hedgerow::test {

template <class Call>
std::string refusal(const Call& call) {
  try {
    call();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace hedgerow::test
