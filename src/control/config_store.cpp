// SPDX-License-Identifier: BSD-3-Clause
#include "control/config_store.hpp"

#include <spdlog/spdlog.h>

#include "config/file.hpp"
#include "control/events.hpp"
#include "datapath/clock.hpp"
#include "pwoam/text.hpp"

namespace pwoam::control {
namespace {

constexpr std::chrono::seconds rollback_retry(10);
constexpr std::chrono::milliseconds save_poll(5);
constexpr std::string_view stale =
    "the candidate was made before a reload or rollback, which it would undo; see its changes "
    "with diff, discard it, and make them again";

auto share(std::string text) {
    return std::make_shared<const std::string>(std::move(text));
}

// Of bytes that the loader has accepted.
auto text_of(const std::shared_ptr<const std::string>& bytes) {
    std::string text = config::to_utf8(*bytes).value();
    return text == *bytes ? bytes : share(std::move(text));
}

bool same(const std::shared_ptr<const std::string>& one,
          const std::shared_ptr<const std::string>& other) {
    return one == other || *one == *other;
}

std::string describe(const Changes& changes) {
    return fmt::format("{} PWs added, {} changed, {} removed", changes.added, changes.changed,
                       changes.removed);
}

}  // namespace

ConfigStore::ConfigStore(asio::io_context& io, Events& events, std::string path, std::string bytes,
                         Apply apply)
    : events_(events),
      path_(std::move(path)),
      apply_(std::move(apply)),
      file_bytes_(share(std::move(bytes))),
      file_text_(text_of(file_bytes_)),
      running_(file_text_),
      rollback_timer_(io),
      save_timer_(io) {}

ConfigStore::~ConfigStore() {
    if (!saving_ && !same(running_, file_text_)) {
        spdlog::warn("the committed changes were not saved; the next start reads {}",
                     printable(path_));
    }
}

void ConfigStore::record(std::string_view state, const std::string& reason) {
    spdlog::log(state == "refused" ? spdlog::level::warn : spdlog::level::info,
                "configuration {}: {}", state, reason);
    events_.record(EventKind::config, "", state, reason);
}

tl::expected<Changes, Refusal> ConfigStore::load_and_apply(const std::string& text,
                                                           const config::Document* document) {
    auto next = config::load_text(text, path_);
    if (next) {
        return apply_(std::move(*next));
    }
    if (document != nullptr) {
        return tl::unexpected(Refusal{.errors = document->explain(next.error())});
    }
    Refusal refusal;
    for (const config::Error& error : next.error()) {
        refusal.errors.push_back(to_string(error));
    }
    return tl::unexpected(std::move(refusal));
}

void ConfigStore::now_runs(Text text) {
    running_ = std::move(text);
    ++revision_;
    if (uncommitted() == 0) {
        discard();
    }
}

tl::expected<Changes, Refusal> ConfigStore::reload() {
    finish_save();
    reload_warnings_.clear();
    auto bytes = config::read_regular_file(path_);
    if (!bytes) {
        return tl::unexpected(
            Refusal{.errors = {to_string(config::Error{.file = path_, .cause = bytes.error()})}});
    }
    auto changes = load_and_apply(*bytes, nullptr);
    if (!changes) {
        return changes;
    }
    const bool was_unsaved = status().is_unsaved;
    file_bytes_ = share(std::move(*bytes));
    file_text_ = text_of(file_bytes_);
    if (was_unsaved && !same(running_, file_text_)) {
        replaced_ = running_;
        reload_warnings_.emplace_back(
            "the file replaced commits that were not saved; see `show config replaced`");
    }
    if (rollback_to_) {
        reload_warnings_.emplace_back("the reload cancelled the rollback of `commit confirmed`");
        end_rollback();
    }
    now_runs(file_text_);
    if (status().is_stale) {
        reload_warnings_.emplace_back(
            "the candidate is now out of date; see `diff`, then `discard`");
    }
    for (const std::string& warning : reload_warnings_) {
        spdlog::warn("{}", warning);
        events_.record(EventKind::config, "", "warning", warning);
    }
    return changes;
}

const config::Document& ConfigStore::candidate() {
    if (!candidate_) {
        candidate_base_ = running_;
        return candidate_.emplace(*running_, path_, config::max_file_size).document();
    }
    return candidate_->document();
}

config::Edited ConfigStore::edit(const std::function<config::Edited(config::Candidate&)>& change) {
    if (status().is_stale) {
        return tl::unexpected(
            config::EditFailure{config::EditFailure::Kind::refused, std::string(stale)});
    }
    candidate();
    ++revision_;
    return change(*candidate_);
}

size_t ConfigStore::uncommitted() const {
    return candidate_ ? candidate_->document().change_count() : 0;
}

size_t ConfigStore::discard() {
    const size_t count = uncommitted();
    candidate_.reset();
    candidate_base_.reset();
    ++revision_;
    return count;
}

tl::expected<ConfigStore::Committed, Refusal> ConfigStore::commit(
    std::optional<Duration> rollback_after) {
    if (status().is_stale) {
        return tl::unexpected(Refusal{false, {std::string(stale)}});
    }
    Committed committed;
    const Text before = running_;
    if (uncommitted() != 0) {
        Text text = share(candidate().text());
        const auto changes = load_and_apply(*text, &candidate());
        if (!changes) {
            record("refused", fmt::format("the commit changed nothing; errors: {}",
                                          changes.error().errors.size()));
            return tl::unexpected(changes.error());
        }
        committed.changes = *changes;
        discard();
        now_runs(std::move(text));
        record("committed", describe(*changes));
    }
    if (!rollback_after) {
        committed.confirmed = confirm();
    } else if (committed.changes || rollback_to_) {
        rollback_to_ = rollback_to_ ? rollback_to_ : before;
        rollback_at_ = datapath::now() + *rollback_after;
        rollback_timer_.after(*rollback_after, [this] { roll_back(); });
        record("unconfirmed", "rolls back in " + format_duration(*rollback_after));
    }
    return committed;
}

bool ConfigStore::confirm() {
    if (!rollback_to_) {
        return false;
    }
    end_rollback();
    record("confirmed", "the commit stays");
    return true;
}

void ConfigStore::end_rollback() {
    rollback_timer_.cancel();
    rollback_to_.reset();
}

void ConfigStore::roll_back() {
    const auto changes = load_and_apply(*rollback_to_, nullptr);
    if (!changes) {
        // A device or a secret's file has gone. Whoever is locked out still needs the rollback.
        const std::string reason =
            fmt::format("the rollback failed, and is tried again in {}: {}",
                        format_duration(rollback_retry), changes.error().errors.front());
        spdlog::error("{}", reason);
        events_.record(EventKind::config, "", "refused", reason);
        rollback_at_ = datapath::now() + rollback_retry;
        rollback_timer_.after(rollback_retry, [this] { roll_back(); });
        return;
    }
    replaced_ = running_;
    now_runs(std::exchange(rollback_to_, nullptr));
    const std::string reason = "the commit was not confirmed; " + describe(*changes);
    spdlog::warn("configuration rolled back: {}", reason);
    events_.record(EventKind::config, "", "rolled-back", reason);
}

void ConfigStore::save(bool force, std::function<void(const SaveResult&)> done) {
    if (rollback_to_ || saving_) {
        done(tl::unexpected(SaveFailure{.cause = saving_ ? "another save is under way"
                                                         : "a commit awaits `confirm`"}));
        return;
    }
    save_result_ = std::async(std::launch::async,
                              [path = path_, text = running_, old = force ? nullptr : file_bytes_] {
                                  return save_file(path, *text, old.get());
                              });
    saving_ = running_;
    on_saved_ = std::move(done);
    save_timer_.every(save_poll, [this] {
        if (save_result_.wait_for(Duration::zero()) == std::future_status::ready) {
            finish_save();
        }
    });
}

void ConfigStore::finish_save() {
    if (!saving_) {
        return;
    }
    const SaveResult result = save_result_.get();
    const Text text = std::exchange(saving_, nullptr);
    if (result && (result->written || !same(text, file_text_))) {
        file_bytes_ = file_text_ = text;
        record("saved", "wrote " + printable(result->path));
    } else if (!result) {
        record("refused", "the save failed: " + result.error().cause);
    }
    const auto done = std::exchange(on_saved_, nullptr);
    save_timer_.cancel();
    done(result);
}

ConfigStore::Status ConfigStore::status() const {
    Status status{.uncommitted = uncommitted(),
                  .is_stale = candidate_ && !same(candidate_base_, running_),
                  .is_unsaved = !same(running_, file_text_)};
    if (rollback_to_) {
        status.rollback_in = std::max<Duration>(rollback_at_ - datapath::now(), Duration::zero());
    }
    return status;
}

config::syntax::ShownFile* ConfigStore::shown(Source source) {
    const Text& text = source == Source::replaced ? replaced_ : running_;
    if (!text) {
        return nullptr;
    }
    if (shown_of_ != std::pair(revision_, source)) {
        shown_of_ = {revision_, source};
        shown_text_ = source == Source::candidate && candidate_ ? share(candidate().text()) : text;
        shown_ = config::syntax::ShownFile(*shown_text_);
    }
    return &shown_;
}

}  // namespace pwoam::control
