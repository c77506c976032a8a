// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/identity.hpp"

namespace pwoam::ping {
namespace {

constexpr size_t number_size = 4;

uint32_t number_of(const AttachmentId& aii) {
    return aii.value.size() < number_size
               ? 0
               : wire::load32(wire::Bytes(aii.value).last(number_size).data());
}

void step(AttachmentId& aii, uint32_t steps) {
    if (aii.value.size() >= number_size) {
        wire::store32(std::span(aii.value).last(number_size).data(), number_of(aii) + steps);
    }
}

void write_all_but_number(wire::Writer& writer, const AttachmentId& aii) {
    writer.u8(aii.type);
    writer.bytes(
        wire::Bytes(aii.value).first(aii.value.size() - std::min(aii.value.size(), number_size)));
}

std::string as_text(wire::Bytes bytes) {
    return {bytes.begin(), bytes.end()};
}

bool is_ours(const Identity& pw, const wire::IpAddress& address) {
    return address == pw.local || address == pw.router_id;
}

bool names(const Fec128& fec, const Identity& pw) {
    return fec.sender == pw.peer && is_ours(pw, fec.remote) && fec.pw_id == pw.pw_id &&
           fec.pw_type == pw.pw_type;
}

bool names(const Fec129& fec, const Identity& pw) {
    if (!pw.attachments) {
        return false;
    }
    const auto& [agi, local_aii, remote_aii] = *pw.attachments;
    const bool same_group = fec.agi == agi || (fec.agi.value.empty() && agi.value.empty());
    return fec.sender == pw.peer && is_ours(pw, fec.remote) && fec.pw_type == pw.pw_type &&
           same_group && fec.source_aii == remote_aii && fec.target_aii == local_aii;
}

// Over IPv6 neither end knows the other's node ID.
bool names(const StaticFec& fec, const Identity& pw) {
    const auto& [service, source, destination] = fec;
    const bool nodes_agree =
        pw.peer.is_v6
            ? destination.node_id == wire::IpAddress{} || destination.node_id == pw.router_id
            : source.node_id == pw.peer && is_ours(pw, destination.node_id);
    const bool global_ids_agree =
        destination.global_id == 0 || pw.global_id == 0 || destination.global_id == pw.global_id;
    return nodes_agree && global_ids_agree && source.ac_id == pw.pw_id &&
           destination.ac_id == pw.pw_id;
}

}  // namespace

Identity Identity::stepped(uint32_t steps) const {
    Identity other = *this;
    other.pw_id += steps;
    if (other.attachments) {
        step(other.attachments->local_aii, steps);
        step(other.attachments->remote_aii, steps);
    }
    return other;
}

Fec128 Identity::fec128() const {
    return {local, peer, pw_id, pw_type};
}

Fec129 Identity::fec129() const {
    return {
        local, peer, pw_type, attachments->agi, attachments->local_aii, attachments->remote_aii};
}

StaticFec Identity::static_fec() const {
    return {.source = {global_id, router_id.is_v6 ? wire::IpAddress{} : router_id, pw_id},
            .destination = {peer_global_id, peer.is_v6 ? wire::IpAddress{} : peer, pw_id}};
}

bool Identity::is_named_by(const Fec& fec) const {
    return std::visit([&](const auto& form) { return names(form, *this); }, fec);
}

Directory::Key Directory::key_of(const Fec128& fec) {
    return {as_text(fec.sender.value_or(wire::IpAddress{}).bytes()), fec.pw_id};
}

Directory::Key Directory::key_of(const Fec129& fec) {
    wire::Writer shared;
    shared.bytes(fec.sender.bytes());
    shared.bytes(fec.agi.value);
    write_all_but_number(shared, fec.source_aii);
    write_all_but_number(shared, fec.target_aii);
    shared.u32(number_of(fec.source_aii) - number_of(fec.target_aii));
    return {as_text(shared.view()), number_of(fec.target_aii)};
}

// A sender that does not know our node ID is one that we reach over IPv6.
Directory::Key Directory::key_of(const StaticFec& fec) {
    const bool anonymous = fec.destination.node_id == wire::IpAddress{};
    return {anonymous ? "" : as_text(fec.source.node_id.bytes()), fec.destination.ac_id};
}

void Directory::add(const Identity& first, uint32_t count) {
    const Run run{first, count};
    runs_.emplace(key_of(Fec128{.sender = first.peer, .pw_id = first.pw_id}), run);
    if (first.peer.is_v6) {
        runs_.emplace(key_of(StaticFec{.destination = {.ac_id = first.pw_id}}), run);
    }
    if (const auto& ids = first.attachments) {
        runs_.emplace(key_of(Fec129{.sender = first.peer,
                                    .agi = ids->agi,
                                    .source_aii = ids->remote_aii,
                                    .target_aii = ids->local_aii}),
                      run);
    }
}

bool Directory::has(const Fec& fec) const {
    const Key key = std::visit([](const auto& form) { return key_of(form); }, fec);
    const auto after = runs_.upper_bound(key);
    if (after == runs_.begin()) {
        return false;
    }
    const auto& [start, run] = *std::prev(after);
    const uint32_t member = key.second - start.second;
    return member < run.count && run.first.stepped(member).is_named_by(fec);
}

}  // namespace pwoam::ping
