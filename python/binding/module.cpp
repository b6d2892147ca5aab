// hedgerow._core: the C++ API as it is, with options as text and results as JSON. All that makes it
// pleasant from Python is in the package. Its types are in hedgerow/_core.pyi.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <atomic>

#include "hedgerow/hedgerow.hpp"
#include "run.hpp"

namespace nb = nanobind;

namespace hedgerow::python {
namespace {

using Pairs = std::vector<std::pair<std::string, std::string>>;
using ArrayIn = nb::ndarray<const double, nb::c_contig, nb::device::cpu>;
using ArrayOut = nb::ndarray<nb::numpy, double>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

ArrayOut to_array(std::vector<double> values, std::initializer_list<std::size_t> shape) {
  auto* held = new std::vector<double>(std::move(values));
  held->reserve(1);  // an empty array needs an address too
  const nb::capsule owner(
      held, [](void* data) noexcept { delete static_cast<std::vector<double>*>(data); });
  return {held->data(), shape, owner};
}

ArrayOut to_rows(std::span<const double> values, std::size_t rows) {
  return to_array({values.begin(), values.end()}, {rows, values.size() / rows});
}

// Messages quote users' files, which need not be UTF-8.
nb::object to_text(const std::string& text) {
  return nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

// A Python function that any thread may copy and let go of.
std::shared_ptr<nb::callable> shared(nb::callable function) {
  return {new nb::callable(std::move(function)), [](nb::callable* held) {
            if (!nb::is_alive()) return;
            const nb::gil_scoped_acquire gil;
            delete held;
          }};
}

void translate_error(const std::exception_ptr& failure, void* /*payload*/) {
  const auto raise = [](const char* kind, const auto&... texts) {
    const nb::object type = nb::module_::import_("hedgerow._errors").attr(kind);
    PyErr_SetObject(type.ptr(), type(to_text(texts)...).ptr());
  };
  try {
    std::rethrow_exception(failure);
  } catch (const SolveError& error) {
    raise("SolveError", error.what(), failing_problem(error));
  } catch (const InputError& error) {
    raise("InputError", error.what());
  } catch (const std::filesystem::filesystem_error& error) {
    raise("InputError", error.what());
  } catch (const Error& error) {
    raise("Error", error.what());
  }
}

template <class T>
T options_of(const Pairs& pairs) {
  T options;
  for (const auto& [name, value] : pairs) set_option(options, name, value);
  return options;
}

template <class T>
nb::dict option_help() {
  nb::dict help;
  for (const auto& option : describe_options<T>()) help[option.name.c_str()] = option.help;
  return help;
}

// The calling thread's hold on a job that runs on another.
struct Remote {
  std::atomic<bool> stopped = false;
  Control control;

  Remote(nb::callable progress, nb::callable warning) {
    const auto relay = [](nb::callable function) {
      return [target = shared(std::move(function))](const std::string& message) {
        const nb::gil_scoped_acquire gil;
        (*target)(to_text(message));
      };
    };
    control.progress = relay(std::move(progress));
    control.warning = relay(std::move(warning));
    control.interrupted = [this] { return stopped.load(); };
  }
};

// Paths that Python reads a few columns at a time. A user's policy only borrows its paths, and may
// keep the handle, so that is emptied afterwards.
struct PathsHandle {
  std::shared_ptr<PathTable> table;
  int stages = 0;  // the visible ones

  PathTable& get() const {
    if (!table) throw InputError("a policy's paths can be read only while it is being called");
    return *table;
  }

  ArrayOut read(const std::vector<int>& columns) const {
    const PathTable& from = get();
    for (const int column : columns) check(column);
    std::vector<double> values;
    values.reserve(from.paths * stages * columns.size());
    for (std::int64_t path = 0; path < from.paths; ++path) {
      for (int stage = 1; stage <= stages; ++stage) {
        for (const int column : columns) values.push_back(from.at(path, stage, column));
      }
    }
    return to_array(std::move(values), {static_cast<std::size_t>(from.paths),
                                        static_cast<std::size_t>(stages), columns.size()});
  }

  void write_last_stage(int column, const ArrayIn& values) const {
    check(column);
    if (std::cmp_not_equal(values.size(), table->paths)) throw nb::value_error("one value a path");
    for (int path = 0; path < table->paths; ++path) {
      table->at(path, stages, column) = values.data()[path];
    }
  }

  void check(int column) const {
    if (column < 0 || column >= std::ssize(get().names)) throw nb::index_error("no such column");
  }
};

PathsHandle own_paths(PathTable table) {
  const int stages = table.stages;
  return {std::make_shared<PathTable>(std::move(table)), stages};
}

PathsHandle paths_of_array(std::vector<std::string> names, const ArrayIn& values,
                           std::vector<std::string> labels) {
  if (values.ndim() != 3 || values.shape(2) != names.size()) {
    throw nb::value_error("the shape must be (paths, stages, names)");
  }
  PathTable table(static_cast<std::int64_t>(values.shape(0)), static_cast<int>(values.shape(1)),
                  std::move(names));
  std::copy_n(values.data(), values.size(), table.values.begin());
  table.labels = std::move(labels);
  return own_paths(std::move(table));
}

DecisionRule rule_of(nb::callable function) {
  return [target = shared(std::move(function))](int stage, PathTable& table) {
    const nb::gil_scoped_acquire gil;
    const nb::object handle = nb::cast(PathsHandle{});
    auto& paths = nb::cast<PathsHandle&>(handle);
    paths = {std::shared_ptr<PathTable>(&table, [](PathTable*) {}), stage};
    const std::unique_ptr<PathsHandle, void (*)(PathsHandle*)> loan(
        &paths, [](PathsHandle* lent) { lent->table.reset(); });
    (*target)(handle);
  };
}

Simulator simulator_of(std::string name, nb::callable function, std::vector<int> shape,
                       std::vector<double> initial, int draws, std::string law) {
  const auto step = [target = shared(std::move(function))](const SimulatorStep& at) {
    const nb::gil_scoped_acquire gil;
    const auto next = nb::cast<ArrayIn>(
        (*target)(at.stage, to_rows(at.previous, at.paths), to_rows(at.noise, at.paths)));
    if (next.size() != at.next.size()) throw nb::value_error("one value a path and entry");
    std::copy_n(next.data(), next.size(), at.next.begin());
  };
  return {std::move(name), step, std::move(shape), std::move(initial), draws, std::move(law)};
}

void bind_paths(nb::module_& module) {
  nb::class_<PathsHandle>(module, "Paths")
      .def_static("from_array", &paths_of_array)
      .def_ro("stages", &PathsHandle::stages)
      .def_prop_ro("count", [](const PathsHandle& paths) { return paths.get().paths; })
      .def_prop_ro("names", [](const PathsHandle& paths) { return paths.get().names; })
      .def_prop_ro("labels", [](const PathsHandle& paths) { return paths.get().labels; })
      .def("read", &PathsHandle::read)
      .def("write_last_stage", &PathsHandle::write_last_stage);
}

void bind_model(nb::module_& module) {
  using Text = const std::string&;
  nb::class_<Simulator>(module, "Simulator")
      .def_static("make", &simulator_of)
      .def("stand_in", &stand_in_formula);
  nb::class_<Model>(module, "Model")
      .def_static(
          "read",
          [](Text path, const Pairs& options) {
            return Model::read(path, options_of<ReadOptions>(options));
          },
          WithoutGil())
      .def_static(
          "parse",
          [](Text text, const Pairs& options, Text source) {
            return Model::parse(text, options_of<ReadOptions>(options), source);
          },
          WithoutGil())
      .def(
          "with_parameters",
          [](const Model& model, const Pairs& options) {
            return model.with(options_of<ReadOptions>(options).set);
          },
          WithoutGil())
      .def("with_simulators", &with_simulators)
      .def("variable_names", &Model::variable_names)
      .def("random_names", &Model::random_names)
      .def("sets_of",
           [](const Model& model, Text name) {
             std::vector<std::pair<std::string, std::vector<std::string>>> sets;
             for (Set& set : model.sets_of(name))
               sets.emplace_back(set.name, std::move(set.labels));
             return sets;
           })
      .def("dates", &Model::dates)
      .def("date_of", &Model::date_of)
      .def("stage_at", &Model::stage_at)
      .def("check_output",
           [](const Model& model, Text path, const std::vector<std::string>& more_inputs) {
             check_outputs({path}, model.files());
             check_outputs({path}, {more_inputs.begin(), more_inputs.end()});
           })
      .def_prop_ro("has_simulator", &Model::has_simulator)
      .def_prop_ro("text", &Model::text)
      .def_prop_ro("source", &Model::source)
      .def_prop_ro("stages", &Model::stages)
      .def_prop_ro("repeat_from", &Model::repeat_from)
      .def_prop_ro("warnings", &Model::warnings)
      .def("save", [](const Model& model, Text path) { model.save(path); })
      .def(
          "write_mps",
          [](const Model& model, const Pairs& options, Text path) {
            write_mps(model, options_of<TreeOptions>(options), path);
          },
          WithoutGil())
      .def(
          "write_smps", [](const Model& model, Text path) { write_smps(model, path); },
          WithoutGil());
}

void bind_policy(nb::module_& module) {
  using Text = const std::string&;
  nb::class_<Policy>(module, "Policy")
      .def_static(
          "load", [](Text path) { return Policy::load(path); }, WithoutGil())
      .def_static("from_bytes",
                  [](const nb::bytes& bytes) {
                    return Policy::from_bytes({bytes.c_str(), bytes.size()});
                  })
      .def_static("from_rule",
                  [](const Model& model, nb::callable rule, Text name) {
                    return Policy::from_rule(model, rule_of(std::move(rule)), name);
                  })
      .def(
          "save", [](const Policy& policy, Text path) { policy.save(path); }, WithoutGil())
      .def("to_bytes",
           [](const Policy& policy) {
             const std::string bytes = policy.to_bytes();
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def("named", &Policy::named)
      .def_prop_ro("model", [](const Policy& policy) { return policy.model(); })
      .def_prop_ro("name", &Policy::name)
      .def_prop_ro("description", &Policy::description);
}

ArrayOut sample_of(const Performance& performance) {
  return to_array(performance.sample, {performance.sample.size()});
}

template <class T>
nb::class_<T> bind_result(nb::module_& module, const char* name) {
  nb::class_<T> type(module, name);
  type.def("json", [](const T& result) { return to_json(result); });
  type.def("summary", [](const T& result) { return to_text(summary(result)); });
  if constexpr (requires(const T& result) { write_report(result, ""); }) {
    type.def(
        "write_report",
        [](const T& result, const std::string& path, const std::string& call) {
          write_report(result, path, call);
        },
        WithoutGil());
  }
  return type;
}

void bind_results(nb::module_& module) {
  bind_result<CheckResult>(module, "CheckResult");
  bind_result<TreeResult>(module, "TreeResult");
  bind_result<DecideResult>(module, "DecideResult")
      .def("failing_problem", [](const DecideResult& result) {
        return to_text(result.failure ? result.failure->mps : "");
      });
  bind_result<SolveResult>(module, "SolveResult")
      .def("sample", [](const SolveResult& result) { return sample_of(result); })
      .def("policy", [](const SolveResult& result) { return result.policy; });
  bind_result<CompareResult>(module, "CompareResult")
      .def("sample", [](const CompareResult& result, std::size_t policy) {
        return sample_of(result.policies.at(policy));
      });
  bind_result<SimulateResult>(module, "SimulateResult")
      .def("sample", [](const SimulateResult& result) { return sample_of(result); })
      .def(
          "decisions", [](const SimulateResult& result) { return own_paths(decisions(result)); },
          WithoutGil())
      .def(
          "duals", [](const SimulateResult& result) { return own_paths(duals(result)); },
          WithoutGil())
      .def(
          "write_duals",
          [](const SimulateResult& result, const std::string& path) { write_duals(result, path); },
          WithoutGil())
      .def(
          "write_decisions",
          [](const SimulateResult& result, const std::string& path, bool with_random) {
            (with_random ? write_decisions_with_random : write_decisions)(result, path);
          },
          WithoutGil());
}

void bind_jobs(nb::module_& module) {
  using Replay = std::optional<PathsHandle>;
  nb::class_<Remote>(module, "Remote")
      .def(nb::init<nb::callable, nb::callable>())
      .def("stop", [](Remote& remote) { remote.stopped = true; });

  module.def("check", &check, WithoutGil());
  module.def(
      "solve",
      [](const Model& model, const Pairs& options, const Remote& remote) {
        return solve(model, options_of<Options>(options), remote.control);
      },
      WithoutGil());
  module.def(
      "tree",
      [](const Model& model, const Pairs& options) {
        return solve_tree(model, options_of<TreeOptions>(options));
      },
      WithoutGil());
  module.def(
      "simulate",
      [](const Policy& policy, const Replay& replay, const Pairs& pairs, const Remote& remote) {
        const auto options = options_of<SimulateOptions>(pairs);
        return replay ? simulate(policy, replay->get(), options, remote.control)
                      : simulate(policy, options, remote.control);
      },
      nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), WithoutGil());
  module.def(
      "compare",
      [](const std::vector<Policy>& policies, const Replay& replay, const Pairs& baseline_pairs,
         const Pairs& pairs, const Remote& remote) {
        const auto baselines = options_of<BaselineOptions>(baseline_pairs);
        const auto options = options_of<SimulateOptions>(pairs);
        return replay ? compare(policies, replay->get(), baselines, options, remote.control)
                      : compare(policies, baselines, options, remote.control);
      },
      nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), WithoutGil());
  module.def(
      "decide",
      [](const Policy& policy, const PathsHandle& history, bool marginal_values) {
        return decide(policy, history.get(), {marginal_values});
      },
      WithoutGil());
  module.def(
      "decide_from_file",
      [](const Policy& policy, const std::string& path, bool marginal_values) {
        return decide(policy, std::filesystem::path(path), {marginal_values});
      },
      WithoutGil());
  module.def(
      "run_command", [](const std::vector<std::string>& words) { return cli::run(words); },
      WithoutGil());
}

void bind(nb::module_& module) {
  // A user's function may refer to its own model or policy, in a cycle that Python cannot see.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate_error);
  module.attr("VERSION") = version();
  module.attr("READ_OPTIONS") = option_help<ReadOptions>();
  module.attr("SOLVE_OPTIONS") = option_help<Options>();
  module.attr("TREE_OPTIONS") = option_help<TreeOptions>();
  module.attr("SIMULATE_OPTIONS") = option_help<SimulateOptions>();
  module.attr("BASELINE_OPTIONS") = option_help<BaselineOptions>();
  bind_paths(module);
  bind_model(module);
  bind_policy(module);
  bind_results(module);
  bind_jobs(module);
}

}  // namespace
}  // namespace hedgerow::python

NB_MODULE(_core, module) { hedgerow::python::bind(module); }
