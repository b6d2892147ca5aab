#include "ranks.hpp"
#include "run.hpp"

int main(int argc, char** argv) {
#ifdef HEDGEROW_HAS_MPI
  return hedgerow::cli::run({argv + 1, argv + argc}, hedgerow::cli::start_mpi);
#else
  return hedgerow::cli::run({argv + 1, argv + argc});
#endif
}
