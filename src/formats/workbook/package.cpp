// unity: alone
#include "formats/workbook/package.hpp"

#include <expat.h>
#include <fmt/format.h>
#include <minizip/unzip.h>

#include <exception>
#include <new>

#include "hedgerow/error.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMaxXmlDepth = 64;
// Expat holds a tag whole, and scans it again with each piece that arrives.
constexpr std::size_t kMaxTagBytes = std::size_t{4} << 20;
constexpr unsigned kPieceBytes = 1U << 18;

std::string_view local_name(std::string_view name) { return name.substr(name.rfind(':') + 1); }

struct Memory {
  std::string_view bytes;
  std::size_t at = 0;
};

// The callbacks are generic, since the types of their numbers differ between versions of minizip.
zlib_filefunc_def reading(Memory& memory) {
  zlib_filefunc_def calls{};
  calls.opaque = &memory;
  calls.zopen_file = [](void* opaque, auto, auto) { return opaque; };
  calls.zread_file = [](void* opaque, void*, void* out, auto size) -> decltype(size) {
    Memory& file = *static_cast<Memory*>(opaque);
    const std::size_t count = file.bytes.copy(static_cast<char*>(out), size, file.at);
    file.at += count;
    return count;
  };
  calls.ztell_file = [](void* opaque, void*) {
    return static_cast<long>(static_cast<Memory*>(opaque)->at);
  };
  calls.zseek_file = [](void* opaque, void*, auto offset, int origin) -> long {
    Memory& file = *static_cast<Memory*>(opaque);
    const std::size_t base = origin == ZLIB_FILEFUNC_SEEK_SET   ? 0
                             : origin == ZLIB_FILEFUNC_SEEK_CUR ? file.at
                                                                : file.bytes.size();
    if (base + offset > file.bytes.size()) return -1;
    file.at = base + offset;
    return 0;
  };
  calls.zclose_file = [](void*, void*) { return 0; };
  calls.zerror_file = [](void*, void*) { return 0; };
  return calls;
}

// An exception must not pass through Expat, so it waits here.
struct Parse {
  const Package& package;
  XmlHandler& handler;
  XML_Parser parser;
  std::exception_ptr error;
  int depth = 0;
  std::size_t pending = 0;  // bytes since the last event

  template <class Event>
  static void handle(void* data, const Event& event) {
    Parse& parse = *static_cast<Parse*>(data);
    parse.pending = 0;
    try {
      if (!parse.error) event(parse);
    } catch (...) {
      parse.error = std::current_exception();
      XML_StopParser(parse.parser, XML_FALSE);
    }
  }

  void listen() {
    XML_SetUserData(parser, this);
    XML_SetStartElementHandler(parser, [](void* data, const char* name, const char** attributes) {
      handle(data, [&](Parse& parse) {
        if (++parse.depth > kMaxXmlDepth) {
          parse.package.fail(
              fmt::format("its XML is nested beyond the limit of {} levels", kMaxXmlDepth));
        }
        parse.handler.open(local_name(name), {attributes});
      });
    });
    XML_SetEndElementHandler(parser, [](void* data, const char* name) {
      handle(data, [&](Parse& parse) {
        --parse.depth;
        parse.handler.close(local_name(name));
      });
    });
    XML_SetCharacterDataHandler(parser, [](void* data, const char* text, int size) {
      handle(data, [&](Parse& parse) {
        parse.handler.text({text, static_cast<std::size_t>(size)});
      });
    });
    // Entities could unpack without limit, and no workbook declares any.
    XML_SetStartDoctypeDeclHandler(parser, [](void* data, const char*, const char*, const char*,
                                              int) {
      handle(data, [](Parse& parse) { parse.package.fail("its XML declares a document type"); });
    });
  }
};

}  // namespace

std::string_view XmlHandler::Attributes::operator[](std::string_view name) const {
  for (const char** pair = pairs; *pair != nullptr; pair += 2) {
    if (local_name(pair[0]) == name) return pair[1];
  }
  return {};
}

struct Package::Archive {
  Memory memory;
  std::unique_ptr<void, int (*)(unzFile)> zip{nullptr, unzClose};
};

Package::Package(std::string_view bytes, std::string source, std::size_t limit)
    : archive_(std::make_unique<Archive>()), source_(std::move(source)), limit_(limit) {
  archive_->memory.bytes = bytes;
  zlib_filefunc_def calls = reading(archive_->memory);
  archive_->zip.reset(unzOpen2("", &calls));
  if (!archive_->zip) fail("the workbook is damaged or cut short");
}

Package::~Package() = default;

void Package::fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", source_, cause));
}

bool Package::read(const std::string& part, XmlHandler& handler) {
  unzFile zip = archive_->zip.get();
  if (unzLocateFile(zip, part.c_str(), 0) != UNZ_OK) return false;
  const auto damaged = [&] {
    fail(fmt::format("the workbook is damaged: {} cannot be unpacked", part));
  };
  if (unzOpenCurrentFile(zip) != UNZ_OK) damaged();
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate(nullptr),
                                                                       XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  Parse parse{*this, handler, parser.get()};
  parse.listen();
  std::string piece(kPieceBytes, '\0');
  for (int size = 1; size > 0;) {
    size = unzReadCurrentFile(zip, piece.data(), kPieceBytes);
    if (size < 0) damaged();
    unpacked_ += size;
    parse.pending += size;
    if (unpacked_ > limit_)
      fail(fmt::format("it unpacks to more than the limit of {} MiB", limit_ >> 20));
    if (parse.pending > kMaxTagBytes) {
      fail(fmt::format("its XML has a tag beyond the limit of {} MiB", kMaxTagBytes >> 20));
    }
    const XML_Status status = XML_Parse(parser.get(), piece.data(), size, size == 0 ? 1 : 0);
    if (parse.error) std::rethrow_exception(parse.error);
    if (status != XML_STATUS_OK) {
      fail(fmt::format("the workbook is damaged: in {}, {}", part,
                       XML_ErrorString(XML_GetErrorCode(parser.get()))));
    }
  }
  if (unzCloseCurrentFile(zip) != UNZ_OK) damaged();  // the checksum
  return true;
}

}  // namespace hedgerow::core
