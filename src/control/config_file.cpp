// SPDX-License-Identifier: BSD-3-Clause
#include "control/config_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "config/document_syntax.hpp"
#include "config/file.hpp"
#include "control/descriptor.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

using Step = tl::expected<void, SaveFailure>;

tl::unexpected<SaveFailure> failure(std::string_view action, const std::string& path) {
    const std::string cause = std::generic_category().message(errno);
    return tl::unexpected(
        SaveFailure{.cause = fmt::format("cannot {} {}: {}", action, printable(path), cause)});
}

// A file under a fixed name, so that the next save removes what a killed one left.
class Draft {
public:
    explicit Draft(std::string target) : target_(std::move(target)), path_(target_ + ".saving") {
        unlink(path_.c_str());
    }
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;
    ~Draft() { unlink(path_.c_str()); }

    Step write(std::string_view bytes, const struct stat& like, bool is_private) const {
        const Descriptor file(open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
        if (!file) {
            return failure("create", path_);
        }
        while (!bytes.empty()) {
            const ssize_t size = ::write(file.get(), bytes.data(), bytes.size());
            if (size < 0 && errno != EINTR) {
                return failure("write", path_);
            }
            bytes.remove_prefix(size < 0 ? 0 : size);
        }
        // A group that could read only what everyone could was not chosen to know secrets.
        mode_t mode = like.st_mode & (is_private && (like.st_mode & S_IRWXO) != 0 ? 0700 : 0777);
        if (fchown(file.get(), static_cast<uid_t>(-1), like.st_gid) != 0) {
            mode = (mode & ~S_IRWXG) | (mode & S_IRWXO) << 3;  // another group is just others
        }
        if (fchmod(file.get(), mode) != 0) {
            return failure("set the mode of", path_);
        }
        // Without the privilege to give it away, the file becomes the daemon's.
        if (fchown(file.get(), like.st_uid, static_cast<gid_t>(-1)) != 0 && errno != EPERM &&
            errno != EINVAL) {
            return failure("set the owner of", path_);
        }
        return fsync(file.get()) == 0 ? Step() : failure("write", path_);
    }

    Step install() const {
        return rename(path_.c_str(), target_.c_str()) == 0 ? Step() : failure("replace", target_);
    }

private:
    std::string target_;
    std::string path_;
};

// The old file may have been edited into something that is not TOML.
bool may_hold_secret(const std::string& bytes) {
    const std::string text = lower_case(config::to_utf8(bytes).value_or("secret"));
    return text.find("secret") != text.npos || text.find("password") != text.npos;
}

Step sync_folder(const std::string& path) {
    const std::string folder = std::filesystem::path(path).parent_path();
    const Descriptor opened(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    return opened && fsync(opened.get()) == 0 ? Step() : failure("flush", folder);
}

}  // namespace

tl::expected<Saved, SaveFailure> save_file(const std::string& path, const std::string& text,
                                           const std::string* expected) {
    std::error_code error;
    const std::string resolved = std::filesystem::weakly_canonical(path, error);
    Saved saved{.path = error ? path : resolved};
    const auto refuse = [&](bool was_edited, std::string_view cause) {
        return tl::unexpected(
            SaveFailure{was_edited, fmt::format("{} {}", printable(saved.path), cause)});
    };
    struct stat old{};
    const bool exists = stat(saved.path.c_str(), &old) == 0;
    if (!exists && errno != ENOENT) {
        return failure("examine", saved.path);
    }
    if (!exists && expected != nullptr) {
        return refuse(true, "was removed");
    }
    if (!exists) {
        old.st_mode = S_IFREG | 0600;
        old.st_uid = geteuid();
        old.st_gid = getegid();
    }
    if (!S_ISREG(old.st_mode)) {
        return refuse(false, "is not a regular file");
    }
    const auto before = exists ? config::read_regular_file(saved.path) : std::string();
    if (!before) {
        return refuse(false, "cannot be copied: " + before.error());
    }
    if (config::to_utf8(*before) == text) {
        return saved;
    }
    constexpr std::string_view edited = "was edited";
    if (expected != nullptr && *before != *expected) {
        return refuse(true, edited);
    }
    const bool is_private = config::syntax::holds_secret(text);
    saved.written = true;
    saved.previous = exists ? saved.path + ".previous" : "";
    saved.closed_to_others = is_private && (old.st_mode & S_IRWXO) != 0;

    // Both are on the disk before either takes its place.
    const Draft next(saved.path);
    const Draft previous(saved.path + ".previous");
    return next.write(text, old, is_private)
        .and_then([&] {
            return exists ? previous.write(*before, old, is_private || may_hold_secret(*before))
                          : Step();
        })
        .and_then([&]() -> Step {
            // The disk may have taken seconds.
            if (exists && config::read_regular_file(saved.path) != before) {
                return refuse(true, edited);
            }
            return exists ? previous.install() : Step();
        })
        .and_then([&] { return next.install(); })
        .and_then([&] { return sync_folder(saved.path); })
        .map([&] { return saved; });
}

}  // namespace pwoam::control
