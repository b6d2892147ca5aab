#include "formats/read_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "formats/common/assembler.hpp"
#include "formats/common/json.hpp"
#include "formats/common/text.hpp"
#include "formats/foreign_formats.hpp"
#include "formats/model_file/horizon.hpp"
#include "formats/msp_format/msp_format.hpp"
#include "formats/smps/smps.hpp"
#include "formats/stoch_opt_format/stoch_opt_format.hpp"
#include "hedgerow/error.hpp"
#include "support/files.hpp"

namespace hedgerow::core {
namespace {

namespace fs = std::filesystem;

enum class Part : std::uint8_t { Unknown, Toml, Core, Time, Stoch, List, Graph, Problem, Lattice };

struct Ending {
  std::string_view text;
  Part part;
};

// In the order of preference among files of one stem.
constexpr Ending kEndings[] = {
    {".toml", Part::Toml},
    {".cor", Part::Core},
    {".core", Part::Core},
    {".mps", Part::Core},
    {".tim", Part::Time},
    {".time", Part::Time},
    {".sto", Part::Stoch},
    {".stoch", Part::Stoch},
    {".stoc", Part::Stoch},
    {".smps", Part::List},
    {".sof.json", Part::Graph},
    {".problem.json", Part::Problem},
    {".lattice.json", Part::Lattice},
};

struct NamedFile {
  fs::path path;
  std::string stem;  // the name without its ending
  Part part = Part::Unknown;
  int rank = 0;  // lower is preferred
};

NamedFile classify(const fs::path& path) {
  const std::string name = path.filename().string();
  std::string lower = lower_case(name);
  const bool packed = lower.ends_with(".gz");
  if (packed) lower.resize(lower.size() - 3);
  int rank = packed ? 1 : 0;
  for (const auto& [ending, part] : kEndings) {
    if (lower.ends_with(ending))
      return {path, name.substr(0, lower.size() - ending.size()), part, rank};
    rank += 2;
  }
  return {path, name};
}

std::vector<NamedFile> files_in(const fs::path& folder) {
  std::vector<NamedFile> files;
  std::error_code error;
  for (fs::directory_iterator entry(folder.empty() ? "." : folder, error), end;
       !error && entry != end; entry.increment(error)) {
    NamedFile file = classify(folder / entry->path().filename());
    if (file.part != Part::Unknown && !file.stem.starts_with('.')) files.push_back(std::move(file));
  }
  std::sort(files.begin(), files.end(),
            [](auto& a, auto& b) { return std::tie(a.stem, a.rank) < std::tie(b.stem, b.rank); });
  return files;
}

std::string listed(const std::vector<NamedFile>& files) {
  std::string names;
  for (size_t i = 0; i < std::min<size_t>(files.size(), 5); ++i) {
    names += (i == 0 ? "" : ", ") + files[i].path.filename().string();
  }
  return files.size() > 5 ? names + ", ..." : names;
}

// Whether `stem` is `start`, perhaps followed by the name of a variant: "fxm" starts "fxm-3-6" and
// "fxmev", but "size1" does not start "size10".
bool extends(const std::string& stem, const std::string& start) {
  return !start.empty() && lower_case(stem).starts_with(lower_case(start)) &&
         !(is_digit(start.back()) && is_digit(stem[start.size()]));
}

// The other file of a model: that of the same stem. Collections share one core among variants, so
// next is the longest stem that starts ours, and then the only one that ours starts.
NamedFile partner(const NamedFile& given, Part part, std::string_view description,
                  std::vector<std::string>& warnings) {
  if (given.part == part) return given;
  std::optional<NamedFile> shorter;
  std::vector<NamedFile> longer;
  for (const NamedFile& file : files_in(given.path.parent_path())) {
    if (file.part != part) continue;
    if (file.stem == given.stem) return file;
    if (extends(given.stem, file.stem)) {
      if (!shorter || file.stem.size() > shorter->stem.size()) shorter = file;
    } else if (extends(file.stem, given.stem)) {
      longer.push_back(file);
    }
  }
  const std::string missing = fmt::format("{}: there is no {} of the same name beside it",
                                          given.path.string(), description);
  if (!shorter && longer.empty()) throw InputError(missing);
  if (!shorter && longer.size() > 1) {
    throw InputError(fmt::format("{}; give one of these instead: {}", missing, listed(longer)));
  }
  const NamedFile& found = shorter ? *shorter : longer[0];
  warnings.push_back(fmt::format("{}, so {} is used", missing, found.path.filename().string()));
  return found;
}

NamedFile only_model_in(const fs::path& folder) {
  std::vector<NamedFile> files = files_in(folder);
  std::erase_if(files, [](const NamedFile& file) {
    return file.part == Part::Core || file.part == Part::Time || file.part == Part::Lattice;
  });
  // A list stands for the files beside it, so it counts only where they name no single model.
  const auto is_list = [](const NamedFile& file) { return file.part == Part::List; };
  if (std::ssize(files) - std::ranges::count_if(files, is_list) == 1) std::erase_if(files, is_list);
  if (files.size() == 1) return files[0];
  throw InputError(fmt::format("{}: is a folder with {}", folder.string(),
                               files.empty() ? "no model" : "several models: " + listed(files)));
}

// For a name without a known ending.
Part part_by_content(const SourceFile& file) {
  const std::string text = decode_text(file.bytes, file.name);
  const size_t start = std::min(text.find_first_not_of(" \t\n"), text.size());
  const auto refuse = [&](std::string_view cause) {
    return InputError(fmt::format("{}: {}", file.name, cause));
  };
  if (text[start] == '{') {
    const JsonDocument document(text, file.name);
    const Json root = document.root();
    if (root.find("root") || root.find("nodes")) return Part::Graph;
    if (root.find("policy")) throw refuse("this is a policy, where a model is needed");
    throw refuse(
        "this JSON is not StochOptFormat; if it is MSPFormat, its two files must be called "
        "NAME.problem.json and NAME.lattice.json");
  }
  for (const std::string_view word : {"NAME ", "ROWS\n", "TIME ", "STOCH ", "* "}) {
    if (!std::string_view(text).substr(start).starts_with(word) || text.find("ENDATA") == text.npos)
      continue;
    throw refuse("this looks like SMPS, whose three files must end in .cor, .tim and .sto");
  }
  return Part::Toml;
}

// The core, time and stoch file that a .smps file names, one on each line. Names without a known
// ending count in that order.
std::array<NamedFile, 3> files_of_list(const NamedFile& list, const SourceFile& file) {
  constexpr std::array kParts = {Part::Core, Part::Time, Part::Stoch};
  const auto refuse = [&](int line, std::string_view cause) {
    return InputError(
        fmt::format("{}:{}: {}. A .smps file names the core, time and stoch file, one on each line",
                    file.name, line, cause));
  };
  const std::string text = decode_text(file.bytes, file.name);
  std::array<NamedFile, 3> files;
  std::size_t named = 0;
  int line = 0;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find('\n', start), text.size());
    const std::string_view name = trim(std::string_view(text).substr(start, end - start));
    ++line;
    if (name.empty() || name[0] == '*' || name[0] == '#') continue;
    if (named == files.size()) throw refuse(line, "this is a fourth file");
    NamedFile found = classify(list.path.parent_path() / name);
    if (std::error_code ignored; !fs::is_regular_file(found.path, ignored)) {
      throw refuse(line, fmt::format("there is no file '{}'", name.substr(0, 200)));
    }
    const auto* const known = std::ranges::find(kParts, found.part);
    NamedFile& place = files[known == kParts.end() ? named : known - kParts.begin()];
    if (!place.path.empty()) throw refuse(line, "this is the second file of its kind");
    place = std::move(found);
    ++named;
  }
  if (named < files.size()) throw refuse(std::max(line, 1), "a file is missing");
  return files;
}

// Reads the files of one model, and can then say if one of them is in a format of others.
class ModelSources {
 public:
  SourceFile load(const NamedFile& file) {
    constexpr std::size_t kHeadBytes = 1 << 16;  // more than the comments that a file opens with
    SourceFile source{file.path.string(), read_file(file.path)};
    heads_.push_back({source.name, source.bytes.substr(0, kHeadBytes)});
    return source;
  }

  void refuse_foreign() const {
    for (const SourceFile& head : heads_) {
      const auto format = foreign_format(head.name, head.bytes);
      if (!format) continue;
      throw InputError(fmt::format(
          "{}: this is {}, which Hedgerow does not read as a model. It reads its own model files, "
          "SMPS with the core file in MPS format, StochOptFormat and MSPFormat, plain or gzipped",
          head.name, *format));
    }
  }

 private:
  std::vector<SourceFile> heads_;
};

ModelFormat format_of(Part part) {
  if (part == Part::Toml) return ModelFormat::ModelFile;
  if (part == Part::Graph) return ModelFormat::StochOptFormat;
  return part == Part::Problem || part == Part::Lattice ? ModelFormat::MspFormat
                                                        : ModelFormat::Smps;
}

void check_settings(const SourceFile& file, ModelFormat format, const ReadSettings& settings) {
  if (format != ModelFormat::ModelFile && !settings.overrides.empty()) {
    throw InputError(fmt::format("{}: cannot set {}: {} has no parameters", file.name,
                                 settings.overrides[0].first, format_name(format)));
  }
  if (format != ModelFormat::StochOptFormat && format != ModelFormat::ModelFile &&
      settings.horizon) {
    throw InputError(fmt::format(
        "{}: a horizon applies to StochOptFormat and endless model files only", file.name));
  }
}

LoadedModel read_parts(const fs::path& path, const ReadSettings& settings, ModelSources& sources) {
  std::error_code ignored;
  NamedFile given = fs::is_directory(path, ignored) ? only_model_in(path) : classify(path);
  SourceFile file = sources.load(given);
  if (given.part == Part::Unknown) given.part = part_by_content(file);
  const ModelFormat format = format_of(given.part);
  check_settings(file, format, settings);

  std::vector<std::string> warnings;
  const auto source = [&](const NamedFile& part) {
    return part.path == given.path ? std::move(file) : sources.load(part);
  };
  LoadedModel model;
  if (format == ModelFormat::ModelFile) {
    ModelSettings own = settings;
    if (own.data_folder.empty()) own.data_folder = given.path.parent_path();
    static_cast<ModelFile&>(model) = parse_model_file(file.bytes, file.name, own);
    model.data_folder = own.data_folder;
    if (settings.horizon) cut_to_horizon(model, *settings.horizon, file.name);
    return model;
  }
  if (format == ModelFormat::StochOptFormat) {
    model = parse_stoch_opt_format(file, settings.horizon);
  } else if (format == ModelFormat::MspFormat) {
    const NamedFile problem = partner(given, Part::Problem, "problem (.problem.json)", warnings);
    const NamedFile lattice = partner(given, Part::Lattice, "lattice (.lattice.json)", warnings);
    model = parse_msp_format(source(problem), source(lattice));
  } else if (given.part == Part::List) {
    const auto [core, time, stoch] = files_of_list(given, file);
    model = parse_smps(sources.load(core), sources.load(time), sources.load(stoch));
  } else {
    // The stoch file has the most specific name, so the others are sought from it.
    const NamedFile stoch = partner(given, Part::Stoch, "stoch file (.sto, .stoch)", warnings);
    const NamedFile time = partner(given.part == Part::Time ? given : stoch, Part::Time,
                                   "time file (.tim, .time)", warnings);
    const NamedFile core = partner(given.part == Part::Core ? given : stoch, Part::Core,
                                   "core file (.cor, .core, .mps)", warnings);
    model = parse_smps(source(core), source(time), source(stoch));
  }
  model.warnings.insert(model.warnings.begin(), warnings.begin(), warnings.end());
  abridge(model.warnings);
  return model;
}

}  // namespace

std::string format_name(ModelFormat format) {
  constexpr const char* kNames[] = {"model file", "SMPS", "StochOptFormat", "MSPFormat"};
  return kNames[static_cast<int>(format)];
}

LoadedModel read_model(const fs::path& path, const ReadSettings& settings) {
  ModelSources sources;
  try {
    return read_parts(path, settings, sources);
  } catch (const InputError&) {
    sources.refuse_foreign();
    throw;
  }
}

}  // namespace hedgerow::core
