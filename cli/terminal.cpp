#include "terminal.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <ctime>
#include <system_error>

#include "hedgerow/error.hpp"

namespace hedgerow::cli {
namespace {

std::atomic<std::int64_t> first_interrupt_ms = 0;  // 0: none yet

void on_interrupt(int signal) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const std::int64_t ms = 1 + now.tv_sec * 1000 + now.tv_nsec / 1'000'000;
  std::int64_t first = 0;
  if (first_interrupt_ms.compare_exchange_strong(first, ms)) {
    constexpr std::string_view kMessage = "\nwinding up; press Ctrl-C again to quit at once\n";
    [[maybe_unused]] const auto written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  } else if (ms - first > 100) {  // `timeout` and the like send one interrupt twice
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }
}

// A closed standard error is no reason to fail.
void tell(const std::string& line) { std::fputs((line + "\n").c_str(), stderr); }

}  // namespace

void Terminal::print(const std::string& text) const {
  if (!active_) return;
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw InputError("cannot write to standard output: " + std::generic_category().message(errno));
  }
}

void Terminal::note(const std::string& message) const {
  if (active_ && !quiet_) tell(message);
}

void Terminal::warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    if (active_ && warned_.insert(warning).second) tell("warning: " + warning);
  }
}

void Terminal::progress(const std::string& message) {
  const auto now = Clock::now();
  const bool is_new =
      kinds_shown_.insert(message.substr(0, message.find_first_of("0123456789"))).second;
  if (!is_new && now - last_shown_ < std::chrono::seconds(2)) return;
  last_shown_ = now;
  note(fmt::format("[{:6.1f} s] {}", std::chrono::duration<double>(now - start_).count(), message));
}

InterruptWatch::InterruptWatch() {
  first_interrupt_ms = 0;
  struct sigaction action {};
  action.sa_handler = on_interrupt;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, &before_);
}

InterruptWatch::~InterruptWatch() { sigaction(SIGINT, &before_, nullptr); }

bool InterruptWatch::interrupted() { return first_interrupt_ms != 0; }

}  // namespace hedgerow::cli
