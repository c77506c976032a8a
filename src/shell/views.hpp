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
std::string ac(const Json& result);
std::string links(const Json& result);
std::string tunnel(const Json& result);

// Parts of a PW's page.
std::string circuit(const Json& ac);
std::string location_field(const Json& pw);
std::string defect_fields(const Json& pw);
std::string oam_fields(const Json& oam);

// A list that arrives in pages.
struct List {
    std::vector<Column> columns;
    Row (*row)(const Json& item) = nullptr;
    std::string_view when_empty;
    // A member of the first page that comes before the list, and its view.
    const char* preface_key = nullptr;
    std::string (*preface)(const Json& page) = nullptr;
};

List pw_list();
List bfd_list();
List defect_list();
List ac_list();

}  // namespace pwoam::shell::views
