// The standard streams and Ctrl-C.
#pragma once

#include <chrono>
#include <csignal>
#include <set>
#include <string>
#include <vector>

namespace hedgerow::cli {

// Results go to standard output, all else to standard error.
class Terminal {
 public:
  // A terminal that is not `active` shows nothing, as on all ranks but the first.
  Terminal(bool active, bool quiet) : active_(active), quiet_(quiet) {}

  void print(const std::string& text) const;
  void note(const std::string& message) const;  // unless it is quiet
  // Each warning is shown once.
  void warn(const std::vector<std::string>& warnings);
  // Each kind of message is shown when it first comes, and then at most every two seconds.
  void progress(const std::string& message);

 private:
  using Clock = std::chrono::steady_clock;
  bool active_, quiet_;
  std::set<std::string> warned_, kinds_shown_;
  Clock::time_point start_ = Clock::now(), last_shown_;
};

// While one exists, a first Ctrl-C only sets a flag, and a second ends the process.
class InterruptWatch {
 public:
  InterruptWatch();
  InterruptWatch(const InterruptWatch&) = delete;
  InterruptWatch& operator=(const InterruptWatch&) = delete;
  ~InterruptWatch();

  static bool interrupted();

 private:
  struct sigaction before_ {};
};

}  // namespace hedgerow::cli
