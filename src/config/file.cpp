// SPDX-License-Identifier: BSD-3-Clause
#include "config/file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <new>
#include <system_error>

namespace pwoam::config {
namespace {

tl::unexpected<std::string> system_failure(std::string_view action) {
    return tl::unexpected(fmt::format("{}: {}", action, std::generic_category().message(errno)));
}

// Without a byte-order mark UTF-16 shows by a zero byte, because TOML starts with ASCII.
std::string_view encoding_of(std::string_view bytes) {
    if (bytes.starts_with("\xff\xfe") || bytes.substr(0, 2).find('\0') == 1) {
        return "UTF-16LE";
    }
    return bytes.starts_with("\xfe\xff") || bytes.starts_with('\0') ? "UTF-16BE" : "UTF-8";
}

void append_latin1(std::string& text, unsigned char byte) {
    text += static_cast<char>(0xc0 | byte >> 6);
    text += static_cast<char>(0x80 | (byte & 0x3f));
}

tl::unexpected<std::string> too_large() {
    return tl::unexpected(fmt::format("the file is larger than {} MiB", max_file_size >> 20));
}

tl::expected<std::string, std::string> read_all(int file, bool may_be_stream) {
    struct stat status{};
    if (fstat(file, &status) != 0) {
        return system_failure("cannot read the file");
    }
    if (!may_be_stream && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)) {
        return tl::unexpected<std::string>("it is a pipe or a device, not a regular file");
    }
    if (static_cast<size_t>(status.st_size) > max_file_size) {
        return too_large();
    }
    std::string bytes;
    bytes.reserve(status.st_size);
    std::array<char, 1 << 16> block{};
    // A pipe has no size to ask for, so the limit is also applied while reading.
    while (const ssize_t size = TEMP_FAILURE_RETRY(read(file, block.data(), block.size()))) {
        if (size < 0) {
            return system_failure("cannot read the file");
        }
        if (bytes.size() + size > max_file_size) {
            return too_large();
        }
        bytes.append(block.data(), size);
    }
    return bytes;
}

tl::expected<std::string, std::string> read_path(const std::string& path, bool may_be_stream) {
    const int file =
        open(path.c_str(), O_RDONLY | O_NOCTTY | O_CLOEXEC | (may_be_stream ? 0 : O_NONBLOCK));
    if (file < 0) {
        return system_failure("cannot open the file");
    }
    tl::expected<std::string, std::string> bytes;
    try {
        bytes = read_all(file, may_be_stream);
    } catch (const std::bad_alloc&) {
        bytes = tl::unexpected<std::string>("there is not enough memory to read the file");
    }
    close(file);
    return bytes;
}

}  // namespace

tl::expected<std::string, std::string> read_file(const std::string& path) {
    return read_path(path, true);
}

tl::expected<std::string, std::string> read_regular_file(const std::string& path) {
    return read_path(path, false);
}

tl::expected<std::string, std::string> to_utf8(std::string_view bytes) {
    const std::string encoding(encoding_of(bytes));
    iconv_t opened = iconv_open("UTF-8", encoding.c_str());
    if (reinterpret_cast<intptr_t>(opened) == -1) {
        return system_failure("cannot convert from " + encoding);
    }
    const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);

    std::string text;
    std::array<char, 1 << 16> block{};
    char* input = const_cast<char*>(bytes.data());  // iconv only reads it
    size_t left = bytes.size();
    while (left > 0) {
        char* output = block.data();
        size_t room = block.size();
        const bool broken =
            iconv(converter.get(), &input, &left, &output, &room) == SIZE_MAX && errno != E2BIG;
        text.append(block.data(), output);
        if (broken && encoding != "UTF-8") {
            return tl::unexpected(fmt::format("the file starts as {} but is not so at byte {}",
                                              encoding, bytes.size() - left));
        }
        if (broken) {
            append_latin1(text, static_cast<unsigned char>(*input++));
            --left;
        }
    }
    if (text.find('\0') != std::string::npos) {
        return tl::unexpected<std::string>("the file is not text in UTF-8, UTF-16 or Latin-1");
    }
    constexpr std::string_view byte_order_mark = "\ufeff";
    // All of them: toml++ would skip a second, which the scanner that conceals secrets does not.
    size_t start = 0;
    while (std::string_view(text).substr(start).starts_with(byte_order_mark)) {
        start += byte_order_mark.size();
    }
    text.erase(0, start);
    return text;
}

}  // namespace pwoam::config
