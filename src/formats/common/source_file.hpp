// A file that has been read, so that parsers need no file system.
#pragma once

#include <string>

namespace hedgerow::core {

struct SourceFile {
  std::string name;   // for messages
  std::string bytes;  // in any encoding of formats/text.hpp
};

}  // namespace hedgerow::core
