#include "support/checkpoint.hpp"

#include <fmt/format.h>
#include <link.h>
#include <zlib.h>

#include <algorithm>
#include <cctype>
#include <cstdint>

#include "support/files.hpp"

namespace hedgerow::core {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kMagic = "hedgerow checkpoint ";
constexpr std::string_view kVersion = "1";
constexpr std::string_view kExtension = ".checkpoint";

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(text.size(), line.size() + 1));
  return line;
}

// The checksum covers the version too, so that damage is never taken for a later format.
void write_record(const fs::path& path, const std::string& body) {
  const std::string head = fmt::format("{}{}\n", kMagic, kVersion);
  AtomicFile file(path);
  file.write(head + checksum(head + body) + "\n");
  file.write(body);
  file.commit();
}

// The body of a record, or nothing if it is damaged.
std::optional<std::string> read_record(const fs::path& path) {
  std::string bytes;
  try {
    bytes = read_file(path);
  } catch (const InputError&) {
    return std::nullopt;
  }
  std::string_view body = bytes;
  const std::string_view head = take_line(body);
  const std::string_view sum = take_line(body);
  if (!head.starts_with(kMagic) || sum != checksum(fmt::format("{}\n{}", head, body))) {
    return std::nullopt;
  }
  if (const auto version = head.substr(kMagic.size()); version != kVersion) {
    throw InputError(fmt::format("{}: a checkpoint of format {}, and this release reads format {}",
                                 path.string(), version, kVersion));
  }
  return std::string(body);
}

// Sets *out to the checksum of the notes, the build ID among them, of the binary that holds us.
int read_build_notes(dl_phdr_info* binary, std::size_t /*size*/, void* out) {
  const auto here = reinterpret_cast<std::uintptr_t>(&read_build_notes);
  std::string notes;
  bool ours = false;
  for (int i = 0; i < binary->dlpi_phnum; ++i) {
    const auto& segment = binary->dlpi_phdr[i];
    const std::uintptr_t start = binary->dlpi_addr + segment.p_vaddr;
    ours = ours || (segment.p_type == PT_LOAD && here >= start && here < start + segment.p_memsz);
    if (segment.p_type == PT_NOTE) notes.append(reinterpret_cast<char*>(start), segment.p_memsz);
  }
  if (ours) *static_cast<std::string*>(out) = "+" + checksum(notes);
  return ours ? 1 : 0;
}

}  // namespace

std::string this_build() {
  std::string hash;
  dl_iterate_phdr(read_build_notes, &hash);
  return HEDGEROW_VERSION + hash;
}

std::string checksum(std::string_view bytes) {
  return fmt::format("{:08x}",
                     crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

Checkpoint::Checkpoint(fs::path folder, JobIdentity job, Warn warn)
    : folder_(std::move(folder)),
      job_(std::move(job)),
      identity_(fmt::format("{}\n{}\n{}\n", job_.build, job_.model, job_.options)),
      warn_(std::move(warn)) {
  std::error_code error;
  fs::create_directories(folder_, error);
  if (error) {
    throw InputError(fmt::format("{}: cannot make the checkpoint folder: {}", folder_.string(),
                                 error.message()));
  }
  const fs::path manifest = folder_ / fmt::format("manifest{}", kExtension);
  // A damaged manifest is simply replaced, since each part names its job as well.
  const auto found = read_record(manifest);
  if (found) check_manifest(*found);
  remove_unfinished_files();
  if (found != identity_) write_record(manifest, identity_);
}

void Checkpoint::check_manifest(std::string_view manifest) const {
  const std::string_view build = take_line(manifest);
  const std::string_view model = take_line(manifest);
  const std::string_view options = take_line(manifest);
  const auto refuse = [&](const std::string& whose) {
    throw InputError(
        fmt::format("{}: this is the checkpoint of {}. Name another folder, or delete it",
                    folder_.string(), whose));
  };
  if (build == job_.build && model != job_.model)
    refuse("another model, or other parameters or data");
  if (options != job_.options) {
    const auto shown = [](std::string_view text) { return text.empty() ? "the defaults" : text; };
    refuse(fmt::format("a run with other options ({}, and now {})", shown(options),
                       shown(job_.options)));
  }
  if (build != job_.build) {
    warn_(fmt::format("{}: written by another build of Hedgerow ({}), so its steps are redone",
                      folder_.string(), build));
  }
}

void Checkpoint::remove_unfinished_files() const {
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder_, ignored)) {
    const fs::path& path = entry.path();  // NAME.checkpoint.SERIAL.part, from a killed AtomicFile
    if (path.extension() == ".part" && path.stem().stem().extension() == kExtension) {
      fs::remove(path, ignored);
    }
  }
}

fs::path Checkpoint::part_path(const std::string& key) const {
  std::string name = key.substr(0, 60);
  std::replace_if(
      name.begin(), name.end(), [](unsigned char c) { return std::isalnum(c) == 0; }, '-');
  return folder_ / fmt::format("{}-{}{}", name, checksum(key), kExtension);
}

std::optional<std::string> Checkpoint::load(const std::string& key) {
  const fs::path path = part_path(key);
  if (std::error_code ignored; !fs::exists(path, ignored)) return std::nullopt;
  auto body = read_record(path);
  if (!body) {
    warn_(fmt::format("{}: damaged, so this step is redone", path.string()));
    return std::nullopt;
  }
  const std::string owner = identity_ + key + "\n";
  if (!body->starts_with(owner)) return std::nullopt;
  body->erase(0, owner.size());
  return body;
}

void Checkpoint::save(const std::string& key, const std::string& bytes) {
  write_record(part_path(key), identity_ + key + "\n" + bytes);
}

}  // namespace hedgerow::core
