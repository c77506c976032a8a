// SPDX-License-Identifier: BSD-3-Clause
#pragma once

#include <cstdlib>
#include <filesystem>
#include <system_error>

namespace pwoam::datapath {

// A private folder for names that DPDK insists on creating. It goes at the end of the scope, so
// a daemon that is killed later leaves nothing behind.
class TemporaryFolder {
public:
    TemporaryFolder() {
        // TMPDIR may be too long for a socket's name, and /tmp may be read-only.
        for (const char* parent : {"/tmp", "/dev/shm", "/run"}) {
            path_ = std::string(parent) + "/pwoam-XXXXXX";
            if (mkdtemp(path_.data()) != nullptr) {
                return;
            }
        }
        throw std::system_error(errno, std::generic_category(), "cannot make a folder in /tmp");
    }
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;
    ~TemporaryFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    const std::string& path() const { return path_; }

private:
    std::string path_;
};

}  // namespace pwoam::datapath
