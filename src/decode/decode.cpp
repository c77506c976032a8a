// SPDX-License-Identifier: BSD-3-Clause
#include "decode/decode.hpp"

#include <fmt/format.h>
#include <pcap/pcap.h>

#include <memory>
#include <ostream>

#include "decode/dissector.hpp"
#include "decode/link.hpp"

namespace pwoam::decode {
namespace {

using Capture = std::unique_ptr<pcap_t, decltype(&pcap_close)>;

tl::expected<Capture, std::string> open_capture(const std::string& path) {
    FILE* file = std::fopen(path.c_str(), "rb");
    if (file == nullptr) {
        return tl::unexpected(fmt::format("cannot open {}: {}", path, std::strerror(errno)));
    }
    std::array<char, PCAP_ERRBUF_SIZE> cause{};
    Capture capture(
        pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, cause.data()),
        pcap_close);
    if (!capture) {
        std::fclose(file);
        return tl::unexpected(
            fmt::format("{} is not a pcap or pcapng capture: {}", path, cause.data()));
    }
    return capture;
}

// Unsigned, because a damaged file can hold any time.
uint64_t nanoseconds(const timeval& time) {
    return static_cast<uint64_t>(time.tv_sec) * 1'000'000'000 + time.tv_usec;
}

}  // namespace

tl::expected<void, std::string> decode_file(const std::string& path, bool json, std::ostream& out,
                                            const std::function<bool()>& stop) {
    const auto capture = open_capture(path);
    if (!capture) {
        return tl::unexpected(capture.error());
    }
    const int link_type = pcap_datalink(capture->get());
    const LinkReader read_link = link_reader(link_type);
    if (read_link == nullptr) {
        return tl::unexpected(fmt::format("{} has a link type that cannot be decoded: {}", path,
                                          pcap_datalink_val_to_description_or_dlt(link_type)));
    }

    const bool is_pipe = std::ftell(pcap_file(capture->get())) < 0;
    uint64_t messages = 0;
    uint64_t errors = 0;
    const Sink sink = [&](const Place& place, const Record& record) {
        if (place.frame != 0) {
            ++(record.kind == "error" ? errors : messages);
        }
        out << (json ? to_json(place, record) : to_text(place, record));
    };
    Dissector dissector(sink);
    Place place;
    uint64_t start = 0;
    pcap_pkthdr* header = nullptr;
    const uint8_t* bytes = nullptr;
    int result = 0;
    while (out && !stop() && (result = pcap_next_ex(capture->get(), &header, &bytes)) == 1) {
        start = place.frame == 0 ? nanoseconds(header->ts) : start;
        place = {place.frame + 1, static_cast<int64_t>(nanoseconds(header->ts) - start)};
        if (const auto payload = read_link({bytes, header->caplen})) {
            dissector.read(place, *payload);
        } else {
            sink(place, error("the frame ends inside its link header"));
        }
        if (is_pipe) {
            out.flush();  // the capture may still be running
        }
    }
    dissector.finish();
    if (result == PCAP_ERROR && !stop()) {
        sink({place.frame + 1, place.time_ns},
             error(
                 fmt::format("cannot read the rest of the file: {}", pcap_geterr(capture->get()))));
    }
    dissector.summarise();
    sink({}, {"totals", {{"frames", place.frame}, {"messages", messages}, {"errors", errors}}});
    return {};
}

}  // namespace pwoam::decode
