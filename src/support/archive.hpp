// Values as bytes, for messages between ranks and for checkpoints. A struct takes part by listing
// its members: void fields(auto& archive) { archive(a, b, c); }
#pragma once

#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "hedgerow/error.hpp"

namespace hedgerow::core {

class Archive {
 public:
  template <class T>
  static std::string pack(const T& value) {
    Archive archive;
    archive.item(const_cast<T&>(value));  // one traversal serves both ways; writing only reads
    return std::move(archive.out_);
  }

  template <class T>
  static T unpack(std::string_view bytes) {
    Archive archive;
    archive.reading_ = true;
    archive.in_ = bytes;
    T value{};
    archive.item(value);
    return value;
  }

  void operator()(auto&... members) { (item(members), ...); }

 private:
  template <class T>
  static constexpr bool kPlain = std::is_arithmetic_v<T> || std::is_enum_v<T>;

  void require(std::uint64_t size) const {
    if (size > in_.size()) throw InputError("stored data is cut short");
  }

  void bytes(void* data, std::size_t size) {
    if (size == 0) return;
    if (reading_) {
      require(size);
      std::memcpy(data, in_.data(), size);
      in_.remove_prefix(size);
    } else {
      out_.append(static_cast<const char*>(data), size);
    }
  }

  template <class T>
  void item(std::optional<T>& value) {
    bool present = value.has_value();
    item(present);
    if (present) item(reading_ ? value.emplace() : *value);
  }

  template <class T>
  void item(T& value) {
    if constexpr (kPlain<T>) {
      bytes(&value, sizeof value);
    } else if constexpr (requires { typename T::value_type; }) {
      std::uint64_t size = value.size();
      item(size);
      if (reading_) {
        require(size);
        value.resize(size);
      }
      if constexpr (kPlain<typename T::value_type>) {
        bytes(value.data(), size * sizeof(typename T::value_type));
      } else {
        for (auto& element : value) item(element);
      }
    } else {
      value.fields(*this);
    }
  }

  bool reading_ = false;
  std::string out_;
  std::string_view in_;
};

}  // namespace hedgerow::core
