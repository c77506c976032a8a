// SPDX-License-Identifier: BSD-3-Clause
// The three forms of the configuration, as text: the file, what runs, and the candidate. Every
// change of what runs, by reload, commit or rollback, goes through here and through the loader.
#pragma once

#include <future>

#include "config/candidate.hpp"
#include "config/document_syntax.hpp"
#include "control/config_file.hpp"
#include "control/event_loop.hpp"
#include "control/views.hpp"

namespace pwoam::control {

class Events;

class ConfigStore {
public:
    using Apply = std::function<tl::expected<Changes, Refusal>(config::Config)>;
    using SaveResult = tl::expected<Saved, SaveFailure>;

    // `replaced` is what ran before the latest reload or rollback that dropped unsaved changes.
    enum class Source { running, candidate, replaced };

    struct Status {
        size_t uncommitted = 0;  // entries
        bool is_stale = false;   // what runs has changed under the candidate
        bool is_unsaved = false;
        std::optional<Duration> rollback_in;
    };
    struct Committed {
        std::optional<Changes> changes;  // none if there was nothing to commit
        bool confirmed = false;          // an earlier commit
    };

    // `bytes` are those of the file, from which the running configuration was loaded.
    ConfigStore(asio::io_context& io, Events& events, std::string path, std::string bytes,
                Apply apply);
    ~ConfigStore();

    tl::expected<Changes, Refusal> reload();
    // What the latest reload did to changes that were not in the file.
    const std::vector<std::string>& reload_warnings() const { return reload_warnings_; }

    config::Edited edit(const std::function<config::Edited(config::Candidate&)>& change);
    const config::Document& candidate();
    // Returns how many entries had changes.
    size_t discard();

    tl::expected<Committed, Refusal> commit(std::optional<Duration> rollback_after);
    // False if no commit awaits it.
    bool confirm();

    // `done` is called once. The disk is waited for on another thread, as it can take seconds.
    void save(bool force, std::function<void(const SaveResult&)> done);

    Status status() const;
    // Changes whenever a text that shown() gives may have.
    uint64_t revision() const { return revision_; }
    // With secrets concealed. Null if nothing was replaced. It holds until the next call.
    config::syntax::ShownFile* shown(Source source);

private:
    using Text = std::shared_ptr<const std::string>;

    tl::expected<Changes, Refusal> load_and_apply(const std::string& text,
                                                  const config::Document* document);
    void now_runs(Text text);
    void roll_back();
    void end_rollback();
    void finish_save();
    size_t uncommitted() const;
    void record(std::string_view state, const std::string& reason);

    Events& events_;
    std::string path_;
    Apply apply_;
    Text file_bytes_;  // as last read or written
    Text file_text_;
    Text running_;
    Text replaced_;
    std::vector<std::string> reload_warnings_;

    std::optional<config::Candidate> candidate_;
    Text candidate_base_;

    Text rollback_to_;
    Time rollback_at_{};
    Timer rollback_timer_;

    Text saving_;
    std::future<SaveResult> save_result_;
    std::function<void(const SaveResult&)> on_saved_;
    Timer save_timer_;

    uint64_t revision_ = 1;
    std::pair<uint64_t, Source> shown_of_{};
    Text shown_text_;
    config::syntax::ShownFile shown_{""};
};

}  // namespace pwoam::control
