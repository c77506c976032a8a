// SPDX-License-Identifier: BSD-3-Clause
// From a key and a value as they are typed in the shell, without quotes or brackets, to TOML.
#pragma once

#include "config/document_entry.hpp"
#include "config/keys.hpp"
#include "config/table.hpp"

namespace pwoam::config {

// `path` may be in any case. The errors of both are safe to print, and quote no secret.
Parsed<const Key*> typed_key(std::string_view kind, std::string_view path);

// Refuses what the loader would refuse whatever the other keys are. A relative path starts from
// the folder of `file_name`.
Parsed<Setting> typed_setting(std::string_view kind, std::string_view path, std::string_view typed,
                              const std::string& file_name);

}  // namespace pwoam::config
