// SPDX-License-Identifier: BSD-3-Clause
#include "api/access.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <vector>

namespace pwoam::api {
namespace {

std::vector<gid_t> supplementary_groups(int socket) {
    // The first call only learns the size.
    socklen_t size = 0;
    getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, nullptr, &size);
    std::vector<gid_t> groups(size / sizeof(gid_t));
    if (getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, groups.data(), &size) != 0) {
        groups.clear();
    }
    return groups;
}

}  // namespace

Access access_of(int socket, std::optional<uint32_t> read_group) {
    ucred client{};
    socklen_t size = sizeof client;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &client, &size) != 0) {
        return Access::none;
    }
    if (client.uid == 0 || client.uid == geteuid()) {
        return Access::full;
    }
    std::vector<gid_t> groups = supplementary_groups(socket);
    groups.push_back(client.gid);
    return read_group && std::ranges::count(groups, *read_group) != 0 ? Access::read_only
                                                                      : Access::none;
}

std::optional<std::string> folder_closed_to(uint32_t group, const std::string& socket_path) {
    std::error_code ignored;
    std::filesystem::path folder;
    for (const auto& part : std::filesystem::canonical(socket_path, ignored).parent_path()) {
        folder /= part;
        struct stat status{};
        if (stat(folder.c_str(), &status) == 0 &&
            (status.st_mode & (status.st_gid == group ? S_IXGRP : S_IXOTH)) == 0) {
            return folder.string();
        }
    }
    return std::nullopt;
}

}  // namespace pwoam::api
