// The exceptions of the library. It never aborts and never prints.
#pragma once

#include <stdexcept>

namespace hedgerow {

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A file, model or option is wrong. The message gives the file, line and cause where there is one.
class InputError : public Error {
 public:
  using Error::Error;
};

// The problem is infeasible, unbounded or numerically out of reach.
class SolveError : public Error {
 public:
  using Error::Error;
};

}  // namespace hedgerow
