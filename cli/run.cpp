#include "run.hpp"

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <filesystem>

#include "commands.hpp"

namespace hedgerow::cli {
namespace {

// Starting MPI takes a good part of a second, so the launcher's variables are asked first.
bool one_of_several() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (const char* size = std::getenv(name)) return std::string_view(size) != "1";
  }
  return false;
}

}  // namespace

int run(const std::vector<std::string>& words, StartRanks start_ranks) {
  std::signal(SIGXFSZ, SIG_IGN);  // so that a limit on file sizes is an error like a full disk
  std::shared_ptr<Ranks> ranks;
  int status = kUnsolved;
  std::string failure;
  try {
    if (start_ranks != nullptr && one_of_several()) {
      ranks = start_ranks();
    } else if (one_of_several()) {
      std::fputs("warning: this build has no MPI, so each process does all the work\n", stderr);
    }
    status = run_command(parse_arguments(words), ranks);
  } catch (const InputError& error) {
    status = kBadInput;
    failure = error.what();
  } catch (const std::filesystem::filesystem_error& error) {
    status = kBadInput;
    failure = error.what();
  } catch (const std::bad_alloc&) {
    failure = "out of memory";
  } catch (const std::exception& error) {
    failure = error.what();
  }
  if (!failure.empty()) failure = "error: " + failure;
  if (ranks) return ranks->finish(status, failure);
  if (!failure.empty()) std::fprintf(stderr, "%s\n", failure.c_str());
  return status;
}

}  // namespace hedgerow::cli
