#include "formats/common/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "hedgerow/error.hpp"

namespace hedgerow::core {
namespace {

using namespace std::string_view_literals;

constexpr char32_t kReplacement = 0xFFFD;

void append_utf8(char32_t code, std::string& out) {
  if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) code = kReplacement;
  const int following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<char32_t, 4> kLead = {0x00, 0xC0, 0xE0, 0xF0};
  out += static_cast<char>(kLead[following] | code >> (6 * following));
  for (int i = following - 1; i >= 0; --i) {
    out += static_cast<char>(0x80 | (code >> (6 * i) & 0x3F));
  }
}

// The length of the well-formed UTF-8 sequence of several bytes at the start, or 0.
std::size_t utf8_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const std::size_t length = lead < 0xC2 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (length == 0 || lead > 0xF4 || length > text.size()) return 0;
  char32_t code = lead & (0x7F >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xC0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3F);
  }
  const bool overlong = code < (length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000);
  return overlong || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000) ? 0 : length;
}

char32_t from_windows_1252(unsigned char byte) {
  constexpr std::u16string_view kFrom0x80 =
      u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(kFrom0x80.size() == 32);
  return byte < 0xA0 ? kFrom0x80[byte - 0x80] : byte;
}

bool is_ascii(char byte) { return (byte & 0x80) == 0; }

// Keeps what is UTF-8 and reads any other byte as Windows-1252, so files pasted together work too.
std::string from_bytes(std::string_view bytes) {
  std::string out;
  out.reserve(bytes.size());
  while (!bytes.empty()) {
    std::size_t length = is_ascii(bytes[0]) ? 1 : utf8_length(bytes);
    if (length > 0) {
      out += bytes.substr(0, length);
    } else {
      append_utf8(from_windows_1252(static_cast<unsigned char>(bytes[0])), out);
      length = 1;
    }
    bytes.remove_prefix(length);
  }
  return out;
}

struct WideEncoding {
  std::size_t width = 0;  // bytes a unit
  bool big_endian = false;
};

// By the byte-order mark or, without one, by the zeros that pad ASCII characters.
WideEncoding wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {4, true};
  if (bytes.starts_with("\xFF\xFE")) return {2, false};
  if (bytes.starts_with("\xFE\xFF")) return {2, true};
  const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 256);
  std::array<std::size_t, 2> zeros = {0, 0};
  for (std::size_t i = 0; i < 2 * pairs; ++i) zeros[i % 2] += bytes[i] == 0;
  if (2 * zeros[1] > pairs && zeros[0] == 0) return {2, false};
  if (2 * zeros[0] > pairs && zeros[1] == 0) return {2, true};
  return {};
}

std::string from_wide(std::string_view bytes, WideEncoding encoding, std::string_view source) {
  if (bytes.size() % encoding.width != 0) {
    throw InputError(fmt::format("{}: the file is UTF-{} and ends in the middle of a character",
                                 source, 8 * encoding.width));
  }
  const auto unit = [&](std::size_t at) {
    char32_t code = 0;
    for (std::size_t i = 0; i < encoding.width; ++i) {
      const std::size_t next = encoding.big_endian ? i : encoding.width - 1 - i;
      code = code << 8 | static_cast<unsigned char>(bytes[at + next]);
    }
    return code;
  };
  std::string out;
  for (std::size_t at = 0; at < bytes.size(); at += encoding.width) {
    char32_t code = unit(at);
    const bool high_surrogate = encoding.width == 2 && code >> 10 == 0xD800 >> 10;
    if (high_surrogate && at + 2 < bytes.size() && unit(at + 2) >> 10 == 0xDC00 >> 10) {
      at += 2;
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit(at) & 0x3FF));
    }
    append_utf8(code, out);
  }
  return out;
}

void unify_line_ends(std::string& text) {
  if (text.find('\r') == std::string::npos) return;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '\r') {
      text[kept++] = text[i];
      continue;
    }
    // "\r\r\n" is what a second conversion makes of "\r\n".
    const std::string_view rest = std::string_view(text).substr(i + 1);
    if (!rest.starts_with('\n') && !rest.starts_with("\r\n")) text[kept++] = '\n';
  }
  text.resize(kept);
}

}  // namespace

std::string decode_text(std::string bytes, std::string_view source) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(fmt::format(
        "{}: this is a workbook or an archive, not text; save the sheet as CSV", source));
  }
  if (const auto wide = wide_encoding(bytes); wide.width > 0) {
    bytes = from_wide(bytes, wide, source);
  } else if (!std::all_of(bytes.begin(), bytes.end(), is_ascii)) {
    bytes = from_bytes(bytes);
  }
  std::size_t start = 0;
  while (std::string_view(bytes).substr(start).starts_with("\xEF\xBB\xBF")) start += 3;
  bytes.erase(0, start);
  // Old DOS programs end a file with Ctrl-Z, and some pad it with zeros.
  while (bytes.ends_with('\x1A') || bytes.ends_with('\0')) bytes.pop_back();
  if (bytes.find('\0') != std::string::npos) {
    throw InputError(fmt::format("{}: this is not a text file: it holds zero bytes", source));
  }
  unify_line_ends(bytes);
  return bytes;
}

std::string_view trim(std::string_view text) {
  constexpr std::array kSpaces = {" "sv,      "\t"sv,     "\n"sv,    "\u00A0"sv,
                                  "\u202F"sv, "\u200B"sv, "\uFEFF"sv};
  const auto plain = [](char c) { return c > ' ' && is_ascii(c); };
  std::size_t before = 0;
  while (before != text.size() && !(text.empty() || (plain(text.front()) && plain(text.back())))) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string exact_text(double number) {
  // "-0" would be read as an integer, and lose its sign.
  return number == 0 && std::signbit(number) ? "-0.0" : fmt::format("{}", number);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

}  // namespace hedgerow::core
