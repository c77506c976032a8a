// SPDX-License-Identifier: BSD-3-Clause
// Writes the frames that the daemon streams to a pcap file, with the user's own rights.
#include <fcntl.h>
#include <fmt/format.h>
#include <pcap/pcap.h>
#include <sys/stat.h>
#include <unistd.h>

#include <charconv>
#include <cstring>
#include <memory>
#include <nlohmann/json.hpp>
#include <ostream>

#include "pwoam/text.hpp"
#include "shell/interrupt.hpp"
#include "shell/tools.hpp"

namespace pwoam::shell {
namespace {

// A PW without checks may be silent for ever.
constexpr std::chrono::years patience{100};

// Once a write has failed, the later ones do nothing.
class PcapFile {
public:
    explicit PcapFile(std::string path) : path_(std::move(path)) {}

    void open() {
        // Private, because frames hold L2TPv3 cookies and BFD's simple passwords.
        const int descriptor =
            path_ == "-" ? dup(STDOUT_FILENO)
                         : ::open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
        if (descriptor < 0) {
            error_ = errno;
            return;
        }
        if (struct stat old{};
            path_ != "-" && fstat(descriptor, &old) == 0 && S_ISREG(old.st_mode)) {
            fchmod(descriptor, old.st_mode & S_IRWXU);  // it may have existed
        }
        FILE* file = fdopen(descriptor, "w");
        dumper_.reset(file == nullptr ? nullptr : pcap_dump_fopen(format_.get(), file));
        flush();
    }

    void add(int64_t unix_ns, std::string_view hex) {
        if (error_ != 0) {
            return;
        }
        std::vector<u_char> bytes(hex.size() / 2);
        for (size_t i = 0; i < bytes.size(); ++i) {
            std::from_chars(hex.data() + 2 * i, hex.data() + 2 * i + 2, bytes[i], 16);
        }
        constexpr int64_t second = 1'000'000'000;
        const auto size = static_cast<bpf_u_int32>(bytes.size());
        const pcap_pkthdr header{{unix_ns / second, unix_ns % second}, size, size};
        pcap_dump(reinterpret_cast<u_char*>(dumper_.get()), &header, bytes.data());
    }

    void flush() {
        if (error_ == 0 && (!dumper_ || pcap_dump_flush(dumper_.get()) != 0 ||
                            ferror(pcap_dump_file(dumper_.get())) != 0)) {
            error_ = errno != 0 ? errno : EIO;
        }
    }

    bool is_open() const { return dumper_ != nullptr; }
    int error() const { return error_; }

private:
    std::string path_;
    std::unique_ptr<pcap_t, void (*)(pcap_t*)> format_{
        pcap_open_dead_with_tstamp_precision(DLT_EN10MB, 65535, PCAP_TSTAMP_PRECISION_NANO),
        pcap_close};
    std::unique_ptr<pcap_dumper_t, void (*)(pcap_dumper_t*)> dumper_{nullptr, pcap_dump_close};
    int error_ = 0;
};

struct Tally {
    uint64_t received = 0;
    uint64_t sent = 0;
    uint64_t lost = 0;
    Json stopped = nullptr;
};

// The daemon judges the count, and explains what is wrong with one that is no number.
Json parameters(const Arguments& arguments) {
    Json params{{"name", arguments.at("name")}};
    if (const auto given = arguments.find("count"); given != arguments.end()) {
        const std::string& text = given->second;
        uint64_t count = 0;
        const auto read = std::from_chars(text.data(), text.data() + text.size(), count);
        params["count"] = read.ptr == text.data() + text.size() ? count : 0;
    }
    return params;
}

std::string summary(const Arguments& arguments, const Tally& tally, bool json) {
    const uint64_t frames = tally.received + tally.sent;
    if (json) {
        return to_text({{"name", arguments.at("name")},
                        {"file", arguments.at("file")},
                        {"frames", frames},
                        {"received", tally.received},
                        {"sent", tally.sent},
                        {"lost", tally.lost},
                        {"stopped", tally.stopped}}) +
               '\n';
    }
    std::string text = fmt::format("Captured {} frame{}: {} received, {} sent.\n", frames,
                                   frames == 1 ? "" : "s", tally.received, tally.sent);
    if (tally.lost != 0) {
        text += fmt::format("{} more came too fast to be captured.\n", tally.lost);
    }
    if (!tally.stopped.is_null()) {
        text += fmt::format("Stopped early: {}.\n", printable(tally.stopped.get<std::string>()));
    }
    return text;
}

}  // namespace

Outcome<> capture(Context& context, const Arguments& arguments) {
    const std::string& path = arguments.at("file");
    if (path == "-" && isatty(STDOUT_FILENO) != 0) {
        return fail(ExitCode::usage, "a pcap is not for a terminal: name a file, or use a pipe");
    }
    context.out.flush();
    PcapFile file(path);
    Tally tally;
    const auto on_notification = [&](std::string_view method, const Json& params) {
        if (method == "capture.started") {
            // Not sooner, so that a mistyped name destroys no earlier capture.
            file.open();
            if (!context.json && file.error() == 0) {
                context.errors << fmt::format("Capturing {} OAM frames of {}; Ctrl-C stops.\n",
                                              params.at("count").get<uint64_t>(),
                                              printable(arguments.at("name")))
                               << std::flush;
            }
        } else if (method == "capture.frames") {
            for (const Json& frame : params.at("frames")) {
                file.add(frame.at("time_ns").get<int64_t>(), frame.at("hex").get<std::string>());
                ++(frame.at("direction") == "tx" ? tally.sent : tally.received);
            }
            tally.lost = params.at("lost").get<uint64_t>();
            file.flush();
        }
        if (file.error() != 0) {
            interrupted = 1;  // ends the call
        }
    };
    const InterruptScope scope;
    const auto result =
        context.daemon.call("capture", parameters(arguments), patience, {on_notification, {}});
    if (file.error() != 0) {
        interrupted = 0;
        return fail(ExitCode::failed,
                    fmt::format("cannot write {}: {}", path, std::strerror(file.error())));
    }
    if (!result && !file.is_open()) {
        return tl::unexpected(result.error());
    }
    if (result) {
        tally.lost = result->at("lost").get<uint64_t>();
        tally.stopped = result->at("stopped");
    } else {
        tally.stopped = result.error().message;
    }
    (path == "-" ? context.errors : context.out) << summary(arguments, tally, context.json);
    if (!tally.stopped.is_null() && interrupted == 0) {
        context.verdict = ExitCode::failed;
    }
    return {};
}

}  // namespace pwoam::shell
