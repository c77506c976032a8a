// SPDX-License-Identifier: BSD-3-Clause
// From a file as an editor saved it to UTF-8 text.
#pragma once

#include <string>
#include <string_view>
#include <tl/expected.hpp>

namespace pwoam::config {

inline constexpr size_t max_file_size = size_t{256} << 20;

tl::expected<std::string, std::string> read_file(const std::string& path);
// For a running daemon, which must not wait for the other end of a pipe.
tl::expected<std::string, std::string> read_regular_file(const std::string& path);

// Takes UTF-8 and UTF-16, with or without a byte-order mark. A byte that is not UTF-8 is Latin-1.
tl::expected<std::string, std::string> to_utf8(std::string_view bytes);

}  // namespace pwoam::config
