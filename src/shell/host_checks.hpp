// SPDX-License-Identifier: BSD-3-Clause
// What a host should offer pwoamd, judged from /proc, /sys and /dev. Nothing is changed.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace pwoam::shell {

using CpuSet = std::set<unsigned>;

// The kernel's form: "2,4-7".
std::optional<CpuSet> parse_cpus(std::string_view text);

struct HostCheck {
    // With advice the daemon runs, if less well. A problem stops something that was set up.
    enum Level { ok, advice, problem };

    std::string_view name;
    Level level = ok;
    std::string found;
    std::vector<std::string> changes;
};

struct Host {
    std::filesystem::path root = "/";
    CpuSet workers;  // empty if they are not pinned, or not known
    // Then it is not this user's rights that count.
    bool daemon_runs = false;
};

std::vector<HostCheck> check_host(const Host& host);

}  // namespace pwoam::shell
