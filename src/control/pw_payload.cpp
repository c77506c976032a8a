// SPDX-License-Identifier: BSD-3-Clause
#include "control/pw_payload.hpp"

#include "pwoam/wire/writer.hpp"

namespace pwoam::control {

Payload payload_of(const datapath::Message& message) {
    return {message.bytes[0], message.bytes.subspan(1)};
}

void send_payload(datapath::Datapath& datapath, const Pw& pw, Payload payload) {
    wire::Buffer message(1 + payload.bytes.size(), payload.flags);
    std::ranges::copy(payload.bytes, message.begin() + 1);
    datapath.send_message(pw.session().worker, {pw.session().id, wire::ChannelType::data}, message);
}

}  // namespace pwoam::control
