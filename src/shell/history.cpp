// SPDX-License-Identifier: BSD-3-Clause
#include "shell/history.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "pwoam/text.hpp"
#include "shell/commands.hpp"

namespace pwoam::shell {
namespace {

namespace fs = std::filesystem;

// Empty if there is no home.
fs::path history_path() {
    if (const char* state = std::getenv("XDG_STATE_HOME"); state != nullptr && state[0] == '/') {
        return fs::path(state) / "pwoam/history";
    }
    const char* home = std::getenv("HOME");
    return home != nullptr && home[0] == '/' ? fs::path(home) / ".local/state/pwoam/history" : "";
}

bool write_privately(const fs::path& path, int mode, const std::string& text) {
    fs::path folder;
    for (const fs::path& part : path.parent_path()) {
        mkdir((folder /= part).c_str(), 0700);
    }
    const int file =
        open(path.c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC | mode, 0600);
    if (file < 0) {
        return false;
    }
    struct stat status{};
    const bool written = fstat(file, &status) == 0 && S_ISREG(status.st_mode) &&
                         status.st_uid == geteuid() && fchmod(file, 0600) == 0 &&
                         write(file, text.data(), text.size()) == std::ssize(text);
    close(file);
    return written;
}

bool names_secret(const Word& word) {
    static constexpr std::array<std::string_view, 3> keys{"secret", "password", "cookie"};
    const std::string text = lower_case(word.text);
    const std::string last_part = text.substr(text.find_last_of("._") + 1);
    return std::ranges::any_of(keys, [&](auto key) { return text.find(key) != text.npos; }) ||
           nearest_word(last_part, keys).has_value();
}

}  // namespace

std::vector<std::string> load_history() {
    const fs::path path = history_path();
    std::vector<std::string> lines;
    std::error_code error;
    if (!fs::is_regular_file(path, error)) {
        return lines;
    }
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
        lines.push_back(line);
    }
    if (const auto excess = std::ssize(lines) - history_lines; excess > 0) {
        lines.erase(lines.begin(), lines.begin() + excess);
        std::string text;
        for (const std::string& line : lines) {
            text += line + '\n';
        }
        const fs::path shorter = path.string() + '.' + std::to_string(getpid());
        if (write_privately(shorter, O_EXCL, text)) {
            fs::rename(shorter, path, error);
        }
        fs::remove(shorter, error);
    }
    return lines;
}

void store_in_history(std::string_view line) {
    if (const fs::path path = history_path(); !path.empty() && !may_hold_secret(line)) {
        write_privately(path, O_APPEND, std::string(line) + '\n');
    }
}

bool may_hold_secret(std::string_view line) {
    const Line scanned = scan(line);
    return std::ranges::any_of(scanned.words, names_secret) || !parse(commands(), scanned.words);
}

}  // namespace pwoam::shell
