// SPDX-License-Identifier: BSD-3-Clause
// The forms of a port's `device`.
#pragma once

#include "config/table.hpp"

namespace pwoam::config {

// A relative memif path starts from the folder of `config_file`.
Parsed<Device> parse_device(const Value& value, const std::string& config_file);

// Equal for two devices that cannot both be opened; nothing if any number of ports may use it.
std::optional<std::string> exclusive_resource(const Device& device);

}  // namespace pwoam::config
