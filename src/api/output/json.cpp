// The keys of `--json`, which are also the attributes of Python's results.
#include <nlohmann/json.hpp>
#include <span>

#include "hedgerow/results.hpp"

namespace hedgerow {
namespace {

using Json = nlohmann::ordered_json;

Json json_of(double value) { return value; }  // null unless it is finite
Json json_of(const Range& range) { return Json::array({range.lower, range.upper}); }

Json json_of(const std::string& text) { return text.empty() ? Json() : Json(text); }

// Objects by label, one level for each set.
Json by_label(std::span<const Set> sets, const double*& next) {
  if (sets.empty()) return *next++;
  Json out = Json::object();
  auto& entries = out.get_ref<Json::object_t&>();
  for (const std::string& label : sets[0].labels)
    entries.emplace_back(label, by_label(sets.subspan(1), next));
  return out;
}

Json json_of(const Decision& decision) {
  Json out = Json::object();
  auto& entries = out.get_ref<Json::object_t&>();  // appending to it saves a search for each name
  for (const auto& [name, shape, values, sets, unit] : decision) {
    if (const double* next = values.data(); !sets.empty()) {
      entries.emplace_back(name, by_label(sets, next));
      continue;
    }
    Json& value =
        entries.emplace_back(name, shape.empty() ? Json(values[0]) : Json::array()).second;
    if (shape.size() == 1) value = values;
    for (auto row = values.begin(); shape.size() == 2 && row != values.end(); row += shape[1]) {
      value.push_back(std::vector<double>(row, row + shape[1]));
    }
  }
  return out;
}

Json json_of(const Failure& failure) {
  Json out;
  out["path"] = failure.path;
  out["stage"] = failure.stage;
  out["date"] = json_of(failure.date);
  out["constraints"] = failure.constraints;
  out["message"] = failure.message;
  return out;
}

Json json_of(const ProcessFit::Statistics& statistics) {
  Json out;
  out["mean"] = statistics.mean;
  out["spread"] = statistics.spread;
  out["autocorrelation"] = statistics.autocorrelation;
  return out;
}

Json json_of(const ProcessFit& fit) {
  Json out;
  out["name"] = fit.name;
  out["method"] = fit.method;
  out["observations"] = fit.observations;
  out["held_out"] = fit.held_out;
  out["observed"] = json_of(fit.observed);
  out["fitted"] = json_of(fit.fitted);
  return out;
}

Json json_of(const CheckResult::Shape& shape) {
  Json out;
  out["stages"] = shape.stages;
  out["variables"] = shape.variables;
  out["integers"] = shape.integers;
  out["constraints"] = shape.constraints;
  out["draws"] = shape.draws;
  out["states"] = shape.states;
  out["features"] = shape.features;
  return out;
}

Json json_of(const CheckResult::Entry& entry) {
  Json out;
  out["section"] = entry.section;
  out["name"] = entry.name;
  out["stages"] = entry.stages;
  out["size"] = entry.size;
  return out;
}

Json json_of(const CheckResult::Coefficients& range) {
  Json out;
  out["kind"] = range.kind;
  out["smallest"] = range.smallest;
  out["smallest_in"] = range.smallest_in;
  out["largest"] = range.largest;
  out["largest_in"] = range.largest_in;
  return out;
}

Json json_of(const Worth& worth);

template <class T>
Json json_of(const std::optional<T>& value) {
  return value ? json_of(*value) : Json();
}

template <class T>
Json list_of(const std::vector<T>& items) {
  Json out = Json::array();
  for (const T& item : items) out.push_back(json_of(item));
  return out;
}

Json json_of(const Worth& worth) {
  Json out;
  const auto add = [&](const char* key, const Worth::Gain& gain) {
    Json& entry = out[key];
    entry["value"] = json_of(gain.value);
    entry["std_error"] = json_of(gain.std_error);
    entry["paths"] = gain.paths;
    entry["note"] = gain.note;
  };
  add("stochastic_solution", worth.stochastic_solution);
  add("perfect_information", worth.perfect_information);
  add("multistage_model", worth.multistage_model);
  return out;
}

Json performance(const Performance& result) {
  Json out;
  out["value"] = json_of(result.value);
  out["std_error"] = json_of(result.std_error);
  out["guarantee"] = json_of(result.guarantee);
  out["value_note"] = json_of(result.value_note);
  out["mean"] = json_of(result.mean);
  out["mean_std_error"] = json_of(result.mean_std_error);
  out["confidence"] = result.confidence;
  out["paths"] = result.paths;
  out["simulated_stages"] = json_of(result.simulated_stages);
  out["tail_allowance"] = json_of(result.tail_allowance);
  out["infeasible_paths"] = result.infeasible_paths;
  out["infeasible_share"] = json_of(result.infeasible_share);
  out["feasible_mean"] = json_of(result.feasible_mean);
  out["failures"] = list_of(result.failures);
  return out;
}

// Adds the keys of all results.
std::string finish(Json& out, const Result& result) {
  out["model"] = result.model;
  out["name"] = json_of(result.name);
  out["unit"] = json_of(result.unit);
  out["stages"] = result.stages;
  out["repeat_from"] = json_of(result.repeat_from);
  out["dates"] = result.dates;
  out["maximize"] = result.maximize;
  out["risk"] = result.risk;
  out["fits"] = list_of(result.fits);
  out["warnings"] = result.warnings;
  return out.dump(2, ' ', false, Json::error_handler_t::replace);
}

}  // namespace

std::string to_json(const SolveResult& result) {
  Json out = performance(result);
  out["exact"] = result.exact;
  out["bound"] = json_of(result.bound);
  out["gap"] = json_of(result.gap);
  out["bound_method"] = result.bound_method;
  out["first_stage"] = json_of(result.first_stage);
  out["description"] = result.policy.description();
  out["candidates"] = result.candidates;
  out["trees"] = result.trees;
  out["tree_results"] = result.tree_results;
  out["aspiration"] = json_of(result.aspiration);
  out["aspiration_share"] = json_of(result.aspiration_share);
  out["worth"] = json_of(result.worth);
  out["seed"] = result.seed;
  out["stopped_early"] = result.stopped_early;
  out["stopped_by"] = result.stopped_by;
  out["bound_is_proven"] = result.bound_is_proven;
  out["history"] = Json::array();
  for (const SolveResult::Round& round : result.history) {
    out["history"].push_back(
        {{"work", round.work}, {"value", json_of(round.value)}, {"bound", json_of(round.bound)}});
  }
  out["notes"] = result.notes;
  return finish(out, result);
}

std::string to_json(const SimulateResult& result) {
  Json out = performance(result);
  out["description"] = result.description;
  out["path_source"] = result.path_source;
  out["stopped_early"] = result.stopped_early;
  return finish(out, result);
}

std::string to_json(const CompareResult& result) {
  Json out;
  out["policies"] = Json::array();
  for (const CompareResult::Entry& policy : result.policies) {
    Json entry;
    entry["name"] = policy.name;
    entry["description"] = policy.description;
    entry.update(performance(policy));
    out["policies"].push_back(std::move(entry));
  }
  out["differences"] = Json::array();
  for (const CompareResult::Difference& difference : result.differences) {
    Json entry;
    entry["first"] = difference.first;
    entry["second"] = difference.second;
    entry["value"] = json_of(difference.value);
    entry["std_error"] = json_of(difference.std_error);
    entry["interval"] = json_of(difference.interval);
    entry["mean"] = json_of(difference.mean);
    entry["mean_std_error"] = json_of(difference.mean_std_error);
    out["differences"].push_back(std::move(entry));
  }
  out["paths"] = result.paths;
  out["confidence"] = result.confidence;
  out["path_source"] = result.path_source;
  out["stopped_early"] = result.stopped_early;
  return finish(out, result);
}

std::string to_json(const TreeResult& result) {
  Json out;
  out["value"] = result.value;
  out["first_stage"] = json_of(result.first_stage);
  out["scenarios"] = result.scenarios;
  out["nodes"] = result.nodes;
  out["kind"] = result.kind;
  out["integer_gap"] = json_of(result.integer_gap);
  out["two_stage_value"] = json_of(result.two_stage_value);
  out["multistage_gain"] = json_of(result.multistage_gain);
  return finish(out, result);
}

std::string to_json(const DecideResult& result) {
  Json out;
  out["stage"] = result.stage;
  out["date"] = json_of(result.date);
  out["decision"] = json_of(result.decision);
  out["cost"] = json_of(result.cost);
  out["marginal_values"] = json_of(result.marginal_values);
  out["duals"] = json_of(result.duals);
  out["marginal_method"] = json_of(result.marginal_method);
  out["failure"] = json_of(result.failure);
  return finish(out, result);
}

std::string to_json(const CheckResult& result) {
  Json out;
  out["shapes"] = list_of(result.shapes);
  out["entries"] = list_of(result.entries);
  out["ranges"] = list_of(result.ranges);
  return finish(out, result);
}

}  // namespace hedgerow
