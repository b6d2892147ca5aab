#include "support/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <memory>
#include <system_error>
#include <utility>

#include "hedgerow/error.hpp"

namespace hedgerow::core {
namespace {

std::string system_message() { return std::generic_category().message(errno); }

thread_local FilesRead* files_read = nullptr;

void note_reading(const std::filesystem::path& path) {
  if (files_read == nullptr) return;
  std::error_code ignored;
  std::filesystem::path whole = absolute(path, ignored);
  auto& paths = files_read->paths;
  if (std::ranges::find(paths, whole) == paths.end()) paths.push_back(std::move(whole));
}

// A new name survives a power cut only once its folder is on the disk. A folder that cannot be
// opened for reading, or whose file system has no such call, is left as it is.
bool sync_folder_of(const std::filesystem::path& file) {
  const std::filesystem::path folder = file.has_parent_path() ? file.parent_path() : ".";
  const int handle = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (handle < 0) return true;
  const int error = fsync(handle) == 0 ? 0 : errno;
  close(handle);
  errno = error;
  return error == 0 || error == EINVAL || error == ENOTSUP;
}

}  // namespace

FilesRead::FilesRead() : outer_(std::exchange(files_read, this)) {}

FilesRead::~FilesRead() { files_read = outer_; }

std::string read_file(const std::filesystem::path& path, std::size_t limit) {
  note_reading(path);
  // zlib passes a file that is not gzipped through unchanged.
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
  if (!file) throw InputError(fmt::format("{}: cannot read: {}", path.string(), system_message()));
  const auto too_large = [&] {
    return InputError(
        fmt::format("{}: larger than the limit of {} MB", path.string(), limit >> 20));
  };
  std::error_code unknown;
  if (const auto size = std::filesystem::file_size(path, unknown); !unknown && size > limit) {
    throw too_large();
  }
  std::string bytes;
  std::string chunk(std::size_t{1} << 16, '\0');
  for (int size = 0; (size = gzread(file.get(), chunk.data(), chunk.size())) > 0;) {
    if (bytes.size() + size > limit) throw too_large();
    bytes.append(chunk, 0, size);
  }
  int status = Z_OK;
  gzerror(file.get(), &status);
  if (status != Z_OK) {
    throw InputError(fmt::format(
        "{}: cannot read: {}", path.string(),
        status == Z_ERRNO ? system_message() : "the gzip data is damaged or cut short"));
  }
  return bytes;
}

AtomicFile::AtomicFile(std::filesystem::path path) : path_(std::move(path)) {
  static std::atomic<int> serial = 0;
  std::error_code ignored;
  const auto status = std::filesystem::status(path_, ignored);
  if (!exists(status) || is_regular_file(status)) {
    if (exists(status) && is_symlink(path_, ignored)) path_ = canonical(path_);
    temporary_ = fmt::format("{}.{}-{}.part", path_.string(), getpid(), serial++);
  }
  file_ = std::fopen((temporary_.empty() ? path_ : temporary_).c_str(), "wb");
  if (file_ == nullptr) fail();
  if (is_regular_file(status)) permissions(temporary_, status.permissions(), ignored);
}

AtomicFile::~AtomicFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!temporary_.empty()) std::remove(temporary_.c_str());
}

void AtomicFile::fail() const {
  throw InputError(fmt::format("{}: cannot write: {}", path_.string(), system_message()));
}

void AtomicFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail();
}

void AtomicFile::commit() {
  if (std::fflush(file_) != 0 || (!temporary_.empty() && fsync(fileno(file_)) != 0)) fail();
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail();
  if (temporary_.empty()) return;
  if (std::rename(temporary_.c_str(), path_.c_str()) != 0) fail();
  temporary_.clear();
  if (!sync_folder_of(path_)) fail();
}

void write_file(const std::filesystem::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace hedgerow::core
