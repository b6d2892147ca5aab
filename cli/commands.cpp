#include "commands.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "hedgerow/hedgerow.hpp"
#include "terminal.hpp"
#include "used_files.hpp"

namespace hedgerow::cli {
namespace {

namespace fs = std::filesystem;

// " (a, b and 7 more)"
std::string in_brackets(const std::vector<std::string>& names) {
  constexpr std::size_t kMostNames = 6;
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), kMostNames); ++i) {
    text += (i == 0 ? "" : ", ") + names[i];
  }
  if (names.size() > kMostNames) text += fmt::format(" and {} more", names.size() - kMostNames);
  return text.empty() ? "" : " (" + text + ")";
}

class Session {
 public:
  Session(const Invocation& in, const std::shared_ptr<Ranks>& ranks)
      : in_(in), writes_(!ranks || ranks->is_first()), terminal_(writes_, in.quiet) {
    control_.progress = [this](const std::string& message) { terminal_.progress(message); };
    control_.warning = [this](const std::string& message) { terminal_.warn({message}); };
    control_.interrupted = InterruptWatch::interrupted;
    if (ranks) control_.placement = ranks->placement();
  }

  int run() {
    protect(inputs_of(in_));
    try {
      return dispatch();
    } catch (const SolveError& error) {
      write_failure(failing_problem(error));
      throw;
    }
  }

 private:
  int dispatch() {
    if (in_.command == "solve") return solve();
    if (in_.command == "simulate") return simulate();
    if (in_.command == "compare") return compare();
    if (!writes_) return kDone;  // the rest is work for one process
    if (in_.command == "check") return show(check(read_model()));
    if (in_.command == "tree") return show(solve_tree(read_model(), in_.tree));
    if (in_.command == "decide") return decide();
    if (in_.command == "export") return export_model();
    if (in_.command == "init") return init();
    terminal_.print(in_.help);
    return kDone;
  }

  int solve() {
    validate(in_.solve);
    const Model model = read_model();
    if (!in_.validation_result.empty() && !model.has_validation_scenarios()) {
      throw InputError(model.source() + ": not a StochOptFormat file with validation scenarios");
    }
    const SolveResult result =
        interruptible([&] { return hedgerow::solve(model, in_.solve, control_); });
    if (!writes_) return kDone;
    write("the policy", in_.output, [&] { result.policy.save(in_.output); });
    if (in_.output.empty()) terminal_.note("the policy is not saved: -o FILE would keep it");
    write_report(result);
    write("the validation result", in_.validation_result,
          [&] { write_validation_result(model, result.policy, in_.validation_result); });
    show(result);
    return status_of(result);
  }

  int simulate() {
    validate(in_.simulate);
    if (in_.with_random && in_.decisions.empty())
      throw InputError("--with-random goes with --decisions");
    const Policy policy = load_policies().front();
    const SimulateResult result =
        interruptible([&] { return hedgerow::simulate(policy, in_.simulate, control_); });
    if (!writes_) return kDone;
    write("the decisions", in_.decisions, [&] {
      (in_.with_random ? write_decisions_with_random : write_decisions)(result, in_.decisions);
    });
    write("the duals", in_.duals,
          [&] { write_duals(result, in_.duals, {.progress = control_.progress}); });
    write_report(result);
    show(result);
    return status_of(result);
  }

  int compare() {
    const std::vector<Policy> policies = load_policies();
    const CompareResult result = interruptible(
        [&] { return hedgerow::compare(policies, in_.baselines, in_.simulate, control_); });
    if (!writes_) return kDone;
    write_report(result);
    show(result);
    int status = kDone;
    for (const CompareResult::Entry& entry : result.policies) {
      status = std::max(status, status_of(entry, entry.name + ": "));
    }
    return status;
  }

  int decide() {
    const Policy policy = load_policies().front();
    const DecideOptions options{.marginal_values = !in_.no_marginal_values};
    const DecideResult result = in_.history.empty()
                                    ? hedgerow::decide(policy, PathTable(), options)
                                    : hedgerow::decide(policy, fs::path(in_.history), options);
    show(result);
    if (!result.failure) return kDone;
    warn_of(*result.failure, "no feasible decision");
    return kUnsolved;
  }

  int export_model() {
    if (in_.mps.empty() && in_.smps.empty()) {
      throw InputError("export needs --mps FILE or --smps STEM");
    }
    if (in_.mps.empty() && (in_.tree.branching || in_.tree.scenarios)) {
      throw InputError("--branching and --scenarios go with --mps: SMPS holds the whole model");
    }
    const Model model = read_model();
    write("the tree", in_.mps, [&] { write_mps(model, in_.tree, in_.mps); });
    write("the three SMPS files", in_.smps, [&] { write_smps(model, in_.smps); });
    return kDone;
  }

  int init() {
    const std::string path = in_.output.empty() ? "model.toml" : in_.output;
    if (std::error_code ignored; fs::is_regular_file(path, ignored)) {
      throw InputError(path + " exists already. Name another file: hedgerow init FILE");
    }
    write("a starting model", path, [&] { save_file(path, starting_model()); });
    return kDone;
  }

  // Before the long work, so that none of it is lost.
  void protect(const std::vector<fs::path>& inputs) const {
    if (writes_) check_outputs(outputs_of(in_), inputs);
  }

  Model read_model() {
    Model model = Model::read(in_.model, in_.read);
    protect(files_of(model, in_.solve.tree_set));
    terminal_.warn(model.warnings());
    return model;
  }

  std::vector<Policy> load_policies() {
    if (!in_.read.data.empty()) terminal_.warn({"--data is not used: a policy holds its own data"});
    std::vector<Policy> policies;
    for (const std::string& path : in_.policies) {
      policies.push_back(Policy::load(path));
      protect(files_of(policies.back().model(), in_.simulate.set));
    }
    return policies;
  }

  template <class Job>
  static std::invoke_result_t<Job> interruptible(const Job& job) {
    const InterruptWatch watch;
    return job();
  }

  void write(const char* what, const std::string& path, const std::function<void()>& writer) {
    if (path.empty() || !writes_) return;
    writer();
    terminal_.note(fmt::format("wrote {} to {}", what, path));
  }

  template <class T>
  void write_report(const T& result) {
    write("the report", in_.report, [&] { hedgerow::write_report(result, in_.report, in_.line); });
  }

  void write_failure(const std::string& mps) {
    if (mps.empty()) return;
    write("the failing problem", in_.failure, [&] { save_file(in_.failure, mps); });
  }

  template <class T>
  int show(const T& result) {
    terminal_.warn(result.warnings);
    terminal_.print(in_.json ? to_json(result) + "\n" : summary(result));
    return kDone;
  }

  void warn_of(const Failure& failure, const std::string& what) {
    const std::string names = in_brackets(failure.constraints);
    const std::string date = failure.date.empty() ? "" : ", " + failure.date;
    terminal_.warn({fmt::format("{} at stage {}{}{}", what, failure.stage, date, names)});
    write_failure(failure.mps);
  }

  int status_of(const Performance& performance, const std::string& prefix = "") {
    if (performance.infeasible_paths == 0) return kDone;
    if (!performance.failures.empty()) {
      warn_of(performance.failures.front(),
              fmt::format("{}infeasible on {} of {} path{}, the first of them", prefix,
                          performance.infeasible_paths, performance.paths,
                          performance.paths == 1 ? "" : "s"));
    }
    return kUnsolved;
  }

  const Invocation& in_;
  bool writes_;
  Terminal terminal_;
  Control control_;
};

}  // namespace

int run_command(const Invocation& in, const std::shared_ptr<Ranks>& ranks) {
  if (ranks && !ranks->agree(job_identity(in))) return kBadInput;
  return Session(in, ranks).run();
}

}  // namespace hedgerow::cli
