// SPDX-License-Identifier: BSD-3-Clause
// Replaces the configuration file, so that a crash or a full disk leaves the old or the new whole.
#pragma once

#include <string>
#include <tl/expected.hpp>

namespace pwoam::control {

struct SaveFailure {
    bool was_edited = false;  // the file is no longer what was read, and was left alone
    std::string cause;
};

struct Saved {
    std::string path;
    bool written = false;  // not if the file held the text already
    std::string previous;  // the path of the old file, if there was one
    bool closed_to_others = false;
};

// `expected` is what the file must still hold, or null to overwrite whatever is there. It waits for
// the disk, and may be called from any thread.
tl::expected<Saved, SaveFailure> save_file(const std::string& path, const std::string& text,
                                           const std::string* expected);

}  // namespace pwoam::control
