// SPDX-License-Identifier: BSD-3-Clause
#include "shell/completion.hpp"

#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "pwoam/text.hpp"
#include "shell/commands.hpp"
#include "shell/context.hpp"
#include "shell/help.hpp"
#include "shell/interrupt.hpp"
#include "shell/table.hpp"

namespace pwoam::shell {
namespace {

constexpr size_t most_names = 100;

// Acts as Ctrl-C after a second, whatever the call that is waiting for the daemon.
class Deadline {
public:
    Deadline() {
        struct sigaction action{};
        action.sa_handler = [](int) { interrupted = 1; };
        sigaction(SIGALRM, &action, &before_);
        alarm(1);
    }
    Deadline(const Deadline&) = delete;
    Deadline& operator=(const Deadline&) = delete;
    ~Deadline() {
        alarm(0);
        sigaction(SIGALRM, &before_, nullptr);
        interrupted = 0;
    }

private:
    struct sigaction before_{};
};

std::span<const Word> ended_words(const Line& line) {
    return std::span(line.words).first(line.words.size() - (line.in_word ? 1 : 0));
}

std::string open_word(const Line& line) {
    return line.in_word ? line.words.back().text : "";
}

bool edits_candidate(const Command& command) {
    const std::string_view verb = command.terms.front().keywords.front();
    return verb == "add" || verb == "set" || verb == "delete" || verb == "shutdown" || verb == "no";
}

Completions names(Context& context, const Next& next, const std::string& start) {
    const Offer offer = next.term->offer;
    Json params{{"prefix", start}};
    params["kind"] = offer == Offer::pw     ? "pw"
                     : offer == Offer::peer ? "peer"
                     : offer == Offer::port ? "port"
                                            : "template";
    const bool from_candidate = offer == Offer::pw_template ||
                                (offer != Offer::port && edits_candidate(*next.so_far.command));
    if (!from_candidate) {
        params["limit"] = most_names;
    }
    const auto result = context.daemon.call(from_candidate ? "config.names" : "complete", params);
    if (!result) {
        return {};
    }
    return {result->at("names").get<std::vector<std::string>>(), result->value("more", false)};
}

Completions rest(Context& context, const Next& next) {
    std::vector<std::string> words;
    const Arguments& arguments = next.so_far.arguments;
    if (const auto typed = arguments.find(next.term->key); typed != arguments.end()) {
        std::istringstream joined(typed->second);
        for (std::string word; std::getline(joined, word, '\0');) {
            words.push_back(word);
        }
    }
    return {next.term->offer_rest(context, arguments, words)};
}

Completions offered(const Next& next, const std::string& start, const std::string& socket_path) {
    std::ostringstream unseen;
    Context context{.daemon = Client(socket_path), .out = unseen, .errors = unseen};
    try {
        if (next.term->offer_rest != nullptr) {
            return rest(context, next);
        }
        if (next.term->offer == Offer::file) {
            return complete_file(start);
        }
        return next.term->offer == Offer::nothing ? Completions{} : names(context, next, start);
    } catch (const Json::exception&) {
        return {};
    }
}

void tidy(Completions& found) {
    std::erase_if(found.words, [](const std::string& word) { return printable(word) != word; });
    std::ranges::sort(found.words);
    found.words.erase(std::ranges::unique(found.words).begin(), found.words.end());
}

// All keys would overflow the screen, so "bfd." stands for its table until it has been typed.
void fold_tables(Completions& keys, size_t typed) {
    std::set<std::string> tables;
    for (std::string& key : keys.words) {
        if (const size_t dot = key.find('.', typed); dot != std::string::npos) {
            tables.insert(key.substr(0, dot));
            key.resize(dot + 1);
        }
    }
    std::erase_if(keys.words, [&](const std::string& key) {
        return key.size() > typed && tables.contains(key);
    });
}

Completions values(const Prospect& prospect, const std::string& start,
                   const std::string& socket_path) {
    const Deadline deadline;
    Completions all;
    std::set<Offer> asked;
    for (const Next& next : prospect.next) {
        const bool is_rest = next.term->offer_rest != nullptr;
        if (!next.is_value || (!is_rest && !asked.insert(next.term->offer).second)) {
            continue;
        }
        Completions found = offered(next, start, socket_path);
        if (is_rest) {
            fold_tables(found, start.size());
        }
        all.more = all.more || found.more;
        for (const std::string& word : found.words) {
            if (word.starts_with(start) || (is_rest && word.starts_with(lower_case(start)))) {
                all.words.push_back(word);
            }
        }
    }
    tidy(all);
    return all;
}

}  // namespace

std::string Completions::common_start() const {
    if (words.empty() || more) {
        return "";
    }
    const std::string& first = words.front();
    auto size = static_cast<size_t>(std::ranges::mismatch(first, words.back()).in1 - first.begin());
    while (size > 0 && (static_cast<unsigned char>(first[size]) & 0xc0) == 0x80) {
        --size;
    }
    return first.substr(0, size);
}

Completions complete_file(const std::string& start) {
    const std::string folder = start.substr(0, start.rfind('/') + 1);
    const std::string_view stem = std::string_view(start).substr(folder.size());
    Completions found;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder.empty() ? "." : folder, error), end;
         entry != end; entry.increment(error)) {
        const std::string name = entry->path().filename();
        if (name.starts_with(stem) && (!stem.empty() || !name.starts_with('.'))) {
            found.words.push_back(folder + name + (entry->is_directory(error) ? "/" : ""));
        }
    }
    tidy(found);
    return found;
}

Completions complete(const Line& line, const std::string& socket_path) {
    const auto prospect = look_ahead(commands(), ended_words(line));
    if (!prospect || line.in_comment) {
        return {};
    }
    const std::string start = open_word(line);
    Completions found = values(*prospect, start, socket_path);
    const bool quoted = line.in_word && line.words.back().quoted;
    for (const Next& next : prospect->next) {
        if (!quoted && !next.is_value && next.word != "?" &&
            next.word.starts_with(lower_case(start))) {
            found.words.emplace_back(next.word);
        }
    }
    tidy(found);
    return found;
}

Outcome<std::string> explain(const Line& line, const std::string& socket_path) {
    const auto prospect = look_ahead(commands(), ended_words(line));
    if (!prospect) {
        return tl::unexpected(prospect.error());
    }
    const std::string start = open_word(line);
    const std::vector<Choice> all = choices(*prospect, start);
    if (all.empty()) {
        // Nothing starts like that, and the parser says so best.
        return look_ahead(commands(), line.words).map([](const Prospect&) {
            return std::string();
        });
    }
    Completions found = values(*prospect, start, socket_path);
    // `?` is for the syntax; Tab lists the names in full.
    constexpr size_t most_examples = 12;
    const bool are_keys = std::ranges::any_of(
        prospect->next, [](const Next& next) { return next.term->offer_rest != nullptr; });
    if (!are_keys && found.words.size() > most_examples) {
        found.words.resize(most_examples);
        found.more = true;
    }
    return choices_text(all) + (found.words.empty() ? "" : '\n' + listing(found));
}

std::string escape(std::string_view word) {
    std::string text;
    for (const char letter : word) {
        const auto byte = static_cast<unsigned char>(letter);
        const bool plain = byte >= 0x80 || std::isalnum(byte) != 0 ||
                           std::string_view("-_./:=@,+%").find(letter) != std::string_view::npos;
        text += plain ? std::string{letter} : std::string{'\\', letter};
    }
    return text;
}

std::string listing(const Completions& completions) {
    std::vector<std::string> words = completions.words;
    if (completions.more) {
        words.emplace_back("...");
    }
    size_t width = 0;
    for (const std::string& word : words) {
        width = std::max(width, display_width(word));
    }
    const size_t across = std::max<size_t>(79 / (width + 2), 1);
    std::string text;
    for (size_t i = 0; i < words.size(); ++i) {
        const bool ends_line = (i + 1) % across == 0 || i + 1 == words.size();
        text += "  " + words[i];
        text += ends_line ? "\n" : std::string(width - display_width(words[i]), ' ');
    }
    return text;
}

}  // namespace pwoam::shell
