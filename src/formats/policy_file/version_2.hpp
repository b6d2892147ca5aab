// Version 2 of the policy file, stated once for the writer and the reader: the records that differ
// from version 1's. Each kind of rule has a record of its own.
//
// The version can grow without a new number. What a reader may ignore, such as labels or a
// calendar, is an optional key. What changes a decision is an optional key as well, and is also
// named in the file's `needs`; a reader refuses a file that needs what it does not know. See
// needs.hpp.
#pragma once

#include <algorithm>
#include <array>

#include "formats/policy_file/version_1.hpp"
#include "model/naming.hpp"

namespace hedgerow::core::schema {

struct Version2 : Version1 {
  static constexpr int kNumber = 2;

  using Version1::describe;
  using Version1::words;

  static constexpr auto kAllOps = [] {
    std::array<Word<Op>, std::size(kOps) + 3> all = {{{Op::GammaQuantile, "gamma_quantile"},
                                                      {Op::StudentQuantile, "student_quantile"},
                                                      {Op::BetaQuantile, "beta_quantile"}}};
    std::copy(std::begin(kOps), std::end(kOps), all.begin() + 3);
    return all;
  }();
  static_assert(kAllOps.size() == static_cast<std::size_t>(Op::BetaQuantile) + 1);
  static constexpr auto& words(Op) { return kAllOps; }

  // In the order of StageRule's alternatives.
  enum class Alternative { Myopic, Projection, Priced, Follow, Cuts, Grid, Surface };
  static constexpr Word<Alternative> kAlternatives[] = {
      {Alternative::Myopic, "myopic"},  {Alternative::Projection, "project"},
      {Alternative::Priced, "priced"},  {Alternative::Follow, "follow"},
      {Alternative::Cuts, "cuts"},      {Alternative::Grid, "grid"},
      {Alternative::Surface, "surface"}};
  static_assert(std::size(kAlternatives) == std::variant_size_v<StageRule::variant>);
  static constexpr Word<CutKind> kCutKinds[] = {{CutKind::Valid, "valid"},
                                                {CutKind::Sampled, "sampled"},
                                                {CutKind::Interpolated, "interpolated"},
                                                {CutKind::Artificial, "artificial"}};
  static constexpr auto& words(Alternative) { return kAlternatives; }
  static constexpr auto& words(CutKind) { return kCutKinds; }
  static constexpr Word<Risk::Kind> kAllRisks[] = {
      kRisks[0], kRisks[1], kRisks[2], {Risk::Kind::Nested, "nested"}};
  static constexpr auto& words(Risk::Kind) { return kAllRisks; }

  static void describe(auto& io, LabelSet& x) {
    io("name", x.name);
    io("labels", x.labels);
  }

  static void describe(auto& io, NamedArray& x) {
    io("name", x.name);
    io.optional("shape", x.shape);
    io.optional("sets", x.sets);
    io.optional("unit", x.unit);
    io.optional("random", x.random);
  }

  static void describe(auto& io, ObjectiveTerm::AtStage& x) {
    io("stage", x.stage);
    io("weight", x.weight);
    io.optional("constant", x.constant);
    io.optional("terms", x.terms);
    io.optional("state_terms", x.state_terms);
  }

  static void describe(auto& io, ObjectiveTerm& x) {
    io("name", x.name);
    io("stages", x.stages);
  }

  // Times are seconds from 1970, which a double holds exactly.
  template <class Io>
  static void describe(Io& io, StageClock& x) {
    auto start = static_cast<double>(x.start), seconds = static_cast<double>(x.seconds);
    io("start", start);
    io.optional("months", x.months);
    io.optional("seconds", seconds);
    if constexpr (Io::kReads) {
      constexpr double kLongest = 3e11;  // about ten thousand years
      io.require(std::abs(start) < kLongest && seconds >= 0 && seconds < kLongest &&
                     x.months >= 0 && (seconds >= 1) != (x.months > 0),
                 "is no calendar");
      x.start = static_cast<LocalTime>(start);
      x.seconds = static_cast<LocalTime>(seconds);
    }
  }

  static void describe(auto& io, Cycle& x) {
    io("first", x.first);
    io("discount", x.discount);
    io("written_first", x.written_first);
  }

  static void describe(auto& io, Naming& x) {
    io.optional("name", x.name);
    io.optional("unit", x.unit);
    io.optional("sets", x.sets);
    io.optional("arrays", x.arrays);
    io.optional("dates", x.dates);
    io.optional("terms", x.terms);
    io.optional("constraints", x.constraints);
    io.optional("clock", x.clock);
  }

  template <class Io>
  static void describe(Io& io, Program& x) {
    Version1::describe(io, x);
    io.optional("cycle", x.cycle);
    std::optional<Naming> naming;
    if (x.naming) naming = *x.naming;
    io.optional("naming", naming);
    if constexpr (Io::kReads) {
      if (naming) x.naming = std::make_shared<const Naming>(std::move(*naming));
    }
  }

  template <class Io>
  static void describe(Io& io, Stage& x) {
    Version1::describe(io, x);
    std::optional<double> weight;
    if (x.weight != 1) weight = x.weight;
    io.optional("weight", weight);
    if constexpr (Io::kReads) x.weight = weight.value_or(1);
    io.optional("risk", x.risk);
    io.optional("convex", x.convex);
  }

  static constexpr Word<Curve> kCurves[] = {
      {Curve::Square, "square"}, {Curve::Exp, "exp"}, {Curve::Log, "log"}, {Curve::Sqrt, "sqrt"}};
  static constexpr auto& words(Curve) { return kCurves; }

  static void describe(auto& io, ConvexTerm& x) {
    io("function", x.curve);
    io("argument", x.argument);
    io("value", x.value);
  }

  static void describe(auto& io, StageProfile& x) {
    Version1::describe(io, x);
    io.optional("arguments", x.arguments);
  }

  static void describe(auto& io, Column& x) {
    Version1::describe(io, x);
    io.optional("epigraph", x.epigraph);
  }

  static void describe(auto& io, Row& x) {
    io("name", x.name);
    io("lower", x.lower);
    io("upper", x.upper);
    io("terms", x.terms);
    io("state_terms", x.state_terms);
    io.optional("feasibility_cut", x.feasibility_cut);
  }

  static void describe(auto& io, Steering& x) {
    io.optional("features", x.features);
    io("targets", x.targets);
    io("weights", x.weights);
  }

  static void describe(auto& io, Network& x) {
    io("inputs", x.inputs);
    io("outputs", x.outputs);
    io("hidden", x.hidden);
    io("weights", x.weights);
  }

  static void describe(auto& io, Regressor& x) {
    Version1::describe(io, x);
    io.optional("networks", x.networks);
  }

  static void describe(auto& /*io*/, MyopicRule& /*x*/) {}

  static void describe(auto& io, ProjectionRule& x) {
    describe(io, x.steering);
    io("regressor", x.regressor);
    io.optional("priority", x.priority);
  }

  static void describe(auto& io, PricedRule& x) {
    describe(io, x.steering);
    io("regressor", x.regressor);
  }

  static void describe(auto& io, FollowRule& x) {
    describe(io, x.steering);
    io("guide", x.guide);
  }

  static void describe(auto& io, Interpolation& x) {
    io("points", x.points);
    io("cardinal", x.cardinal);
  }

  // Apart from their layout in memory: a row for each cut and, within it, each Markov state.
  template <class Io>
  static void describe(Io& io, Cuts& x) {
    int markov_states = x.markov_states(), states = x.states(), memory = x.memory();
    Table rows(0, 1 + states + memory);
    for (int cut = 0; cut < x.count(); ++cut) {
      const Table coefficients = x.get(cut);
      rows.data.insert(rows.data.end(), coefficients.data.begin(), coefficients.data.end());
      rows.rows += markov_states;
    }
    io("markov_states", markov_states);
    io("states", states);
    io.optional("memory", memory);
    io("coefficients", rows);
    if constexpr (Io::kReads) {
      io.require(markov_states > 0 && rows.rows > 0 && rows.rows % markov_states == 0 &&
                     states >= 0 && memory >= 0 && rows.columns == 1 + states + memory,
                 "the cuts have the wrong size");
      x = Cuts(markov_states, states, memory);
      Table cut(markov_states, rows.columns);
      for (int first = 0; first < rows.rows; first += markov_states) {
        std::copy_n(rows[first], cut.data.size(), cut.data.begin());
        x.add(cut);
      }
    }
  }

  static void describe(auto& io, CutRule& x) {
    io.optional("features", x.features);
    io.optional("interpolation", x.interpolation);
    io.optional("memory", x.memory);
    io("cuts", x.cuts);
    io.optional("kinds", x.kinds);
    io.optional("trial_points", x.trial_points);
  }

  static void describe(auto& io, WholeRange& x) {
    io("index", x.index);
    io("lowest", x.lowest);
    io("count", x.count);
  }

  template <class Io>
  static void describe(Io& io, Ridge& x) {
    Table rows(0, 4);
    for (const Segment& s : x.function)
      std::ranges::copy(std::array{s.from, s.to, s.intercept, s.slope}, rows.add_row());
    io("direction", x.direction);
    io("segments", rows);
    if constexpr (Io::kReads) {
      io.require(rows.rows == 0 || rows.columns == 4, "a segment must have four numbers");
      for (int k = 0; k < rows.rows; ++k)
        x.function.push_back({rows[k][0], rows[k][1], rows[k][2], rows[k][3]});
    }
  }

  static void describe(auto& io, GridLayout& x) {
    io.optional("enumerated", x.enumerated);
    io.optional("incoming_modes", x.incoming_modes);
    io.optional("outgoing_modes", x.outgoing_modes);
    io("scale", x.scale);
  }

  static void describe(auto& io, GridRule& x) {
    describe(io, x.layout);
    io.optional("features", x.features);
    io.optional("points", x.points);
    io("cost_to_go", x.cost_to_go);
  }

  static void describe(auto& io, SurfaceRule& x) {
    describe(io, x.layout);
    io.optional("features", x.features);
    io.optional("points", x.points);
    io("axes", x.axes);
    io("first_knots", x.first_knots);
    io("second_knots", x.second_knots);
    io("cost_to_go", x.cost_to_go);
  }

  static void describe(auto& io, StageRule& x) {
    auto kind = static_cast<Alternative>(x.index());
    io("kind", kind);
    x.become(static_cast<std::size_t>(kind));
    std::visit([&](auto& rule) { describe(io, rule); }, x);
  }

  static void describe(auto& io, PolicyData& x) {
    io("description", x.description);
    io("initial_state", x.initial_state);
    io("stages", x.stages);
    io("training_ranges", x.training_ranges);
  }
};

}  // namespace hedgerow::core::schema
