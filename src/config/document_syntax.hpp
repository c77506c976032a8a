// SPDX-License-Identifier: BSD-3-Clause
// Where things are in TOML text that the loader has accepted. toml++ keeps neither comments nor
// layout, which an edit must not disturb. Other text gives nonsense, but never a fault.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pwoam::config::syntax {

// A [header], a `key = value`, or an item of a list. The views point into the scanned text.
struct Statement {
    enum class Kind { pair, table, table_in_list };

    Kind kind = Kind::pair;
    std::string key;  // dotted, without quotes
    std::string_view value;
    std::string_view lines;  // whole, with the comment and the line end
};

class Scanner {
public:
    explicit Scanner(std::string_view text) : text_(text) {}

    std::optional<Statement> next();
    // What a list or an inline table holds.
    static std::vector<Statement> items_of(std::string_view value);

private:
    bool at_one_of(std::string_view letters) const;
    void skip(std::string_view letters);
    void skip_line();
    void skip_space_and_comments();
    void skip_string();
    std::string take_key();
    std::string_view take_value();

    std::string_view text_;
    size_t at_ = 0;
};

// The text of a string. Any other value is returned as it is.
std::string unquoted(std::string_view value);
// A string that is safe to print, if `text` is UTF-8.
std::string in_quotes(std::string_view text);
std::optional<int64_t> integer(std::string_view value);

// On one line, without comments, and with secrets concealed. `path` is from the top of the file.
std::string shown_value(const std::string& path, std::string_view value);

// The same for a whole file, made only as far as it is asked for. Comments go, as one may hold a
// former secret.
class ShownFile {
public:
    explicit ShownFile(std::string_view text) : scanner_(text) {}

    // Whole lines from the start: at least `size` bytes, unless the file ends first.
    const std::string& up_to(size_t size);

private:
    Scanner scanner_;
    std::string table_;
    std::string shown_;
};

std::string shown_file(std::string_view text);
bool holds_secret(std::string_view text);

}  // namespace pwoam::config::syntax
