// SPDX-License-Identifier: BSD-3-Clause
// The daemon's answers as text for people. Each throws if the JSON lacks what it shows.
#pragma once

#include <string>

#include "api/protocol.hpp"
#include "shell/table.hpp"

namespace pwoam::shell::views {

using api::Json;

std::string summary(const Json& result);
std::string pw(const Json& result);
std::string ldp(const Json& result);
std::string l2tp(const Json& result);
std::string cleared(const Json& result);
std::string ports(const Json& result);
std::string workers(const Json& result);
std::string counters(const Json& result);
std::string reload(const Json& result);
std::string faults(const Json& result);

// A list that arrives in pages.
struct List {
    std::vector<Column> columns;
    Row (*row)(const Json& item) = nullptr;
    std::string_view when_empty;
};

List pw_list();
List bfd_list();

}  // namespace pwoam::shell::views
