// Text as people save it. Every reader decodes its bytes here.
#pragma once

#include <string>
#include <string_view>

namespace hedgerow::core {

// Valid UTF-8 with "\n" line ends and no byte-order mark, from UTF-8, UTF-16, UTF-32 or
// Windows-1252 with any line ends. Bytes that are not text, such as a workbook, are an InputError
// that names `source`.
std::string decode_text(std::string bytes, std::string_view source);

// Without the spaces, tabs and no-break spaces at either end.
std::string_view trim(std::string_view text);

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

// The shortest text that TOML and JSON read back as the same number.
std::string exact_text(double number);

// Changes ASCII letters only.
std::string lower_case(std::string_view text);

}  // namespace hedgerow::core
