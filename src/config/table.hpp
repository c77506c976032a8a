// SPDX-License-Identifier: BSD-3-Clause
// Typed reading of TOML tables. Each fault is recorded with its line and key, and reading goes on.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <vector>

#include "config/load.hpp"

namespace pwoam::config {

struct Value {
    enum class Kind { text, integer, boolean, fraction, list, table, date };

    Kind kind = Kind::text;
    unsigned line = 0;
    std::string_view text;   // lives as long as the document
    int64_t integer = 0;     // a boolean too
    bool concealed = false;  // wrong_type() does not quote it
};

// A parser is any callable from a Value to a Parsed; values.hpp has the common ones.
template <typename Type>
using Parsed = tl::expected<Type, std::string>;

// "expected WANTED, found ...".
tl::unexpected<std::string> wrong_type(const Value& value, std::string_view wanted);

// Asking for a key is what makes it known, so a reader asks for all of its keys, calls finish(),
// and only then checks one key against another. Keys must be string literals.
class Table {
public:
    using Reader = std::function<void(Table&)>;
    struct Source;

    // Gives the top table of UTF-8 `text` to `read`, unless the syntax is wrong. The errors come
    // back in the order found, without a file name.
    static std::vector<Error> parse(std::string_view text, const Reader& read);

    // Leaves `into` alone, and returns false, if the key is absent or its value is refused.
    template <typename Into, typename Parser>
    bool optional(std::string_view key, Into& into, const Parser& parser) {
        const std::optional<Value> value = find(key);
        return value && accept(key, *value, parser, [&](auto parsed) { into = std::move(parsed); });
    }

    template <typename Into, typename Parser>
    bool required(std::string_view key, Into& into, const Parser& parser) {
        require(key);
        return optional(key, into, parser);
    }

    // A single value counts as a list of one.
    template <typename Item, typename Parser>
    void list(std::string_view key, std::vector<Item>& into, const Parser& parser,
              size_t most = SIZE_MAX) {
        for (const Value& value : find_list(key, most)) {
            accept(key, value, parser, [&](Item item) { into.push_back(std::move(item)); });
        }
    }

    // Calls `read` on the table at `key`, if there is one. A fault within makes `key` unsound.
    void table(std::string_view key, const Reader& read);
    // Calls `read` on each [[key]]. A single [key] counts as a list of one.
    void tables(std::string_view key, size_t most, const Reader& read);

    // Makes a key known ahead of reading it.
    void allow(std::string_view key) { known_.push_back(key); }
    // Has finish() report the key if it is absent.
    void require(std::string_view key);
    // Values read from now on, here and in tables within, may be secrets.
    void conceal() { concealed_ = true; }

    // For a template, which is a part of a table: from now on, here and in tables within, only
    // unknown keys and refused values are reported.
    void take_as_fragment() { is_fragment_ = true; }
    // For inherit(). It lasts as long as the document.
    std::shared_ptr<const Source> source() const;
    // From now on, a key that is absent, but for `name`, is taken from the template. Tables within
    // merge in the same way. The template's unknown keys are not reported again.
    void inherit(const Source& from_template);
    bool is_inherited(std::string_view key) const;
    // Of the whole document, so far.
    size_t error_count() const { return errors_.size(); }

    // Reports unknown and missing keys. A misspelt key is not reported as missing too.
    void finish();

    bool has(std::string_view key) const;
    bool has_table(std::string_view key) const;
    // Whether no fault so far concerns any of the keys. Checks that depend on a key ask this first,
    // so that one mistake gives one error.
    template <typename... Keys>
    bool sound(const Keys&... keys) const {
        return (!is_faulty(keys) && ...);
    }

    // The key's line, or the table's if the key is absent.
    unsigned line(std::string_view key) const;
    void error(std::string_view key, std::string cause);

private:
    Table(const Source& source, std::string prefix, std::vector<Error>& errors)
        : source_(source), prefix_(std::move(prefix)), errors_(errors) {}

    template <typename Parser, typename Store>
    bool accept(std::string_view key, const Value& value, const Parser& parser, Store store) {
        auto parsed = parser(value);
        if (!parsed) {
            error_at(value.line, key, std::move(parsed.error()));
            return false;
        }
        store(std::move(*parsed));
        return true;
    }

    std::optional<Value> find(std::string_view key);
    std::vector<Value> find_list(std::string_view key, size_t most);
    void read_child(std::string_view key, const Source& child, const Source* inherited,
                    const Reader& read);
    const Source& holder_of(std::string_view key) const;
    void report_unknown(std::string_view key);
    bool is_faulty(std::string_view key) const;
    void error_at(unsigned line, std::string_view key, std::string cause);

    const Source& source_;
    std::string prefix_;
    std::vector<Error>& errors_;
    std::vector<std::string_view> known_;
    std::vector<std::string_view> required_;
    std::vector<std::string_view> faulty_;
    const Source* inherited_ = nullptr;
    const Source* template_ = nullptr;  // of which `inherited_` is a part
    unsigned heir_line_ = 0;            // of the table that names the template
    bool concealed_ = false;
    bool is_fragment_ = false;
};

}  // namespace pwoam::config
