#include "arguments.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "hedgerow/hedgerow.hpp"

namespace hedgerow::cli {
namespace {

using Values = std::vector<std::string>;

// An option that is given twice has its last value, unless it collects them all.
template <class T>
void add_option(CLI::App& app, const OptionDescription& option, T& options, Invocation& in) {
  const auto set = [option, &options, &in](const Values& values) {
    for (const std::string& value : values) {
      set_option(options, option.name, value);
      Invocation::Given& given = in.given[option.flag];
      given.values.push_back(value);
      given.names_input = option.names_input;
    }
    return true;
  };
  if (!option.placeholder.empty()) {
    app.add_option(option.flag, set, option.help)->type_name(option.placeholder)->take_all();
    return;
  }
  const auto add_switch = [&](const std::string& name, const char* value, const std::string& help) {
    app.add_flag_callback(
           name, [=] { set({value}); }, help)
        ->trigger_on_parse();
  };
  add_switch(option.flag, "true", option.help);
  if (!option.off_flag.empty())
    add_switch(option.off_flag, "false", "Turn " + option.flag + " off");
}

class Command {
 public:
  Command(CLI::App& parent, Invocation& in, const char* name, const char* help)
      : app_(*parent.add_subcommand(name, help)), in_(in) {}

  template <class T>
  Command& options(T& options) {
    for (const auto& option : describe_options<T>()) add_option(app_, option, options, in_);
    return *this;
  }
  Command& file(const char* flag, std::string& path, const char* placeholder, const char* help) {
    const auto set = [&path, flag](const Values& values) {
      if (values.back().empty()) throw InputError(fmt::format("{} needs a name", flag));
      path = values.back();
      return true;
    };
    app_.add_option(flag, set, help)->type_name(placeholder)->take_all();
    return *this;
  }
  Command& flag(const char* flag, bool& value, const char* help) {
    app_.add_flag(flag, value, help);
    return *this;
  }
  Command& model() {
    app_.add_option("MODEL", in_.model, "A model file, SMPS, StochOptFormat or MSPFormat")
        ->required()
        ->type_name("");
    return options(in_.read);
  }
  Command& policies(bool several) {
    auto* option = app_.add_option("POLICY", in_.policies, "A file that `solve -o` has written");
    option->required()->type_name("");
    if (!several) option->expected(1)->allow_extra_args(false);
    app_.add_option("--data", in_.read.data)->group("");
    return *this;
  }
  Command& report() {
    return file("--report", in_.report, "FILE.html", "Write a report with charts");
  }
  Command& failure() {
    return file("--write-failure", in_.failure, "FILE.mps",
                "Write the infeasible or unbounded problem, if there is one");
  }
  Command& json() {
    app_.add_flag("--json", in_.json, "Print the result as one JSON object");
    return *this;
  }
  // A script may pass the same --seed and --threads to every command.
  void finish() {
    app_.add_flag("-q,--quiet", in_.quiet, "Show no progress");
    for (const auto& option : describe_options<Options>()) {
      const std::string& flag = option.flag;
      if ((flag != "--seed" && flag != "--threads") || app_.get_option_no_throw(flag)) continue;
      add_option(app_, option, in_.solve, in_);
      app_.get_option(flag)->group("");
    }
  }

 private:
  CLI::App& app_;
  Invocation& in_;
};

void add_commands(CLI::App& app, Invocation& in) {
  Command(app, in, "init", "Write a commented model to start from")
      .file("FILE", in.output, "", "Where (default: model.toml)")
      .finish();
  Command(app, in, "check", "Validate a model, and show its stages, states and scaling")
      .model()
      .json()
      .finish();
  Command(app, in, "solve", "Find a policy, and test it on fresh paths")
      .model()
      .file("-o,--output", in.output, "POLICY", "Save the policy")
      .options(in.solve)
      .report()
      .file("--validation-result", in.validation_result, "FILE.json",
            "Write the result file for a StochOptFormat model's validation scenarios")
      .failure()
      .json()
      .finish();
  Command(app, in, "tree", "Solve a model on one scenario tree")
      .model()
      .options(in.tree)
      .failure()
      .json()
      .finish();
  Command(app, in, "simulate", "Run a policy on new or given paths")
      .policies(false)
      .options(in.simulate)
      .file("--decisions", in.decisions, "OUT.csv", "Write what the policy did")
      .flag("--with-random", in.with_random, "Add the random quantities to those decisions")
      .file("--duals", in.duals, "OUT.csv",
            "Write the states' marginal values and the constraints' duals")
      .report()
      .failure()
      .json()
      .finish();
  Command(app, in, "decide", "Show the decision to take now")
      .policies(false)
      .file("--history", in.history, "SO_FAR.csv",
            "What has happened up to now; without it, stage 1 if that is not random")
      .flag("--no-marginal-values", in.no_marginal_values,
            "Give the decision alone, which is quicker")
      .failure()
      .json()
      .finish();
  Command(app, in, "compare", "Run several policies on the same paths")
      .policies(true)
      .options(in.baselines)
      .options(in.simulate)
      .report()
      .json()
      .finish();
  Command(app, in, "export", "Write a model for another solver")
      .model()
      .file("--mps", in.mps, "FILE", "Write the program on one tree")
      .file("--smps", in.smps, "STEM", "Write a finite model as STEM.cor, STEM.tim and STEM.sto")
      .options(in.tree)
      .finish();
  app.get_subcommand("export")->get_option("--two-stage")->group("");
}

[[noreturn]] void reject_usage(const CLI::App& app, const Values& words, const char* cause) {
  const auto chosen = app.get_subcommands();
  if (!chosen.empty()) {
    throw InputError(fmt::format("{}\nSee `hedgerow {} --help`.", cause, chosen[0]->get_name()));
  }
  const std::string what =
      words.empty() ? "no command given" : fmt::format("'{}' is not a command", words[0]);
  throw InputError(fmt::format("{}\n\n{}", what, app.help()));
}

}  // namespace

Invocation parse_arguments(const std::vector<std::string>& words) {
  Invocation in;
  CLI::App app("Feasible policies, with guarantees, for multistage decisions under uncertainty.",
               "hedgerow");
  app.get_formatter()->column_width(32);
  app.set_version_flag("--version", std::string("hedgerow ") + version());
  app.require_subcommand(1);
  add_commands(app, in);
  try {
    app.parse(Values(words.rbegin(), words.rend()));
    in.command = app.get_subcommands().front()->get_name();
  } catch (const CLI::CallForHelp&) {
    in.help = app.help();
  } catch (const CLI::CallForVersion& request) {
    in.help = std::string(request.what()) + "\n";
  } catch (const CLI::ParseError& error) {
    reject_usage(app, words, error.what());
  }
  in.line = "hedgerow " + command_line(words);
  return in;
}

}  // namespace hedgerow::cli
