// The processes of a job that mpirun or srun has started.
#pragma once

#include <memory>
#include <string>

#include "support/workers.hpp"

namespace hedgerow::cli {

class Ranks : public core::Cluster {
 public:
  // This rank's share of its machine's cores.
  virtual int cores() const = 0;

  // The last call. `failure` is the message of this rank's error, if it had one. The job's first
  // such message is printed, and all ranks return the job's exit status. If the other ranks do not
  // follow a failing one here, it prints its message and aborts them.
  virtual int finish(int status, const std::string& failure) = 0;
};

// Only in a build with MPI, and once in the life of a process.
std::shared_ptr<Ranks> start_mpi();

}  // namespace hedgerow::cli
