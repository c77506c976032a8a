// SPDX-License-Identifier: BSD-3-Clause
#include "config/secrets.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "config/keys.hpp"

namespace pwoam::config {
namespace {

constexpr size_t max_secret_file_size = 4096;

Parsed<std::string> read_secret_file(const std::string& path) {
    const auto refuse = [&](std::string_view cause) {
        return tl::unexpected(fmt::format("cannot read {}: {}", path, cause));
    };
    // Opening a device can have effects, and a pipe would hold up a reload.
    struct stat facts{};
    if (stat(path.c_str(), &facts) == 0 && !S_ISREG(facts.st_mode)) {
        return refuse("it is not a regular file");
    }
    const int file = open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (file < 0) {
        return refuse(std::generic_category().message(errno));
    }
    std::string bytes(max_secret_file_size + 1, '\0');
    const ssize_t size = read(file, bytes.data(), bytes.size());
    const int failure = errno;
    close(file);
    if (size < 0) {
        return refuse(std::generic_category().message(failure));
    }
    bytes.resize(static_cast<size_t>(size));
    if (bytes.size() > max_secret_file_size) {
        return refuse(fmt::format("it is larger than {} bytes", max_secret_file_size));
    }
    if (constexpr std::string_view mark = "\ufeff"; bytes.starts_with(mark)) {
        bytes.erase(0, mark.size());
    }
    if (bytes.ends_with('\n')) {
        bytes.resize(bytes.size() - (bytes.ends_with("\r\n") ? 2 : 1));
    }
    // More likely a failed deployment than a wish for no authentication.
    if (bytes.empty()) {
        return refuse("it is empty");
    }
    return bytes;
}

}  // namespace

std::optional<std::string> read_secret(
    Table& table, SecretKeys keys, const std::string& config_file,
    const std::function<Parsed<std::string>(std::string_view)>& check) {
    const auto accept = [&](std::string_view secret) -> Parsed<std::string> {
        if (secret == concealed_secret) {
            return tl::unexpected(fmt::format(
                R"("{}" is what `show config` prints in place of a secret; write the secret )"
                "itself, or name a file that holds it with {}",
                concealed_secret, keys.in_file));
        }
        return check(secret);
    };
    std::optional<std::string> secret;
    table.optional(keys.in_place, secret, [&](const Value& value) -> Parsed<std::string> {
        return value.kind == Value::Kind::text ? accept(value.text)
                                               : wrong_type(value, "text in quotes");
    });
    table.optional(keys.in_file, secret, [&](const Value& value) -> Parsed<std::string> {
        if (table.has(keys.in_place)) {
            return tl::unexpected(fmt::format("cannot be given together with {}", keys.in_place));
        }
        if (value.kind != Value::Kind::text || value.text.empty() ||
            value.text.find('\0') != std::string_view::npos) {
            return wrong_type(value, "a path in quotes");
        }
        return read_secret_file(std::filesystem::path(config_file).parent_path() / value.text)
            .and_then(accept);
    });
    return secret;
}

}  // namespace pwoam::config
