// SPDX-License-Identifier: BSD-3-Clause
#include "control/netlink.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

namespace pwoam::control {
namespace {

// Above what routing daemons use, so that their route to the same address wins.
constexpr uint32_t host_route_metric = 4096;
// Room for what TCP sends while the slow path is busy.
constexpr uint32_t tap_queue_length = 4096;

struct alignas(nlmsghdr) Buffer : std::array<char, 32768> {};

std::error_code last_error() {
    return {errno, std::generic_category()};
}

NetlinkSocket open_socket(unsigned groups) {
    NetlinkSocket socket(mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK),
                         mnl_socket_close);
    if (!socket || mnl_socket_bind(socket.get(), groups, MNL_SOCKET_AUTOPID) != 0) {
        throw std::system_error(last_error(), "cannot open a netlink socket");
    }
    return socket;
}

uint8_t family_of(const wire::IpAddress& address) {
    return address.is_v6 ? AF_INET6 : AF_INET;
}

uint8_t bits_in(const wire::IpAddress& address) {
    return address.is_v6 ? 128 : 32;
}

class Request {
public:
    template <typename Body>
    Request(uint16_t type, uint16_t flags, const Body& body) {
        header_ = mnl_nlmsg_put_header(bytes_.data());
        header_->nlmsg_type = type;
        header_->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
        std::memcpy(mnl_nlmsg_put_extra_header(header_, sizeof body), &body, sizeof body);
    }
    Request(uint16_t type, uint16_t flags, const Neighbour& neighbour, uint16_t state,
            uint8_t entry_flags)
        : Request(type, flags,
                  ndmsg{.ndm_family = family_of(neighbour.address),
                        .ndm_ifindex = static_cast<int>(neighbour.interface),
                        .ndm_state = state,
                        .ndm_flags = entry_flags}) {
        put(NDA_DST, neighbour.address.bytes());
    }
    Request(const Request&) = delete;

    void put(uint16_t type, wire::Bytes value) {
        mnl_attr_put(header_, type, value.size(), value.data());
    }
    void put(uint16_t type, uint32_t value) { mnl_attr_put_u32(header_, type, value); }
    nlmsghdr* get() const { return header_; }

private:
    alignas(nlmsghdr) std::array<char, 256> bytes_{};
    nlmsghdr* header_ = nullptr;
};

template <typename Body>
const Body& body_of(const nlmsghdr& message) {
    return *static_cast<const Body*>(mnl_nlmsg_get_payload(&message));
}

// Empty if the message has none of this type.
template <typename Body>
wire::Bytes attribute(const nlmsghdr& message, uint16_t type) {
    struct Search {
        uint16_t type;
        wire::Bytes value;
    } search{type, {}};
    const auto look = [](const nlattr* found, void* data) -> int {
        auto& wanted = *static_cast<Search*>(data);
        if (mnl_attr_get_type(found) == wanted.type) {
            wanted.value = {static_cast<const uint8_t*>(mnl_attr_get_payload(found)),
                            mnl_attr_get_payload_len(found)};
        }
        return MNL_CB_OK;
    };
    mnl_attr_parse(&message, sizeof(Body), look, &search);
    return search.value;
}

uint32_t as_number(wire::Bytes value) {
    return value.size() == 4 ? wire::load_raw<uint32_t>(value.data()) : 0;
}

std::optional<wire::IpAddress> as_address(wire::Bytes value) {
    return value.size() == 4 || value.size() == 16 ? std::optional(wire::IpAddress::from(value))
                                                   : std::nullopt;
}

NeighbourEntry parse_neighbour(const nlmsghdr& message) {
    const auto& body = body_of<ndmsg>(message);
    const auto address = as_address(attribute<ndmsg>(message, NDA_DST));
    NeighbourEntry entry{
        {static_cast<unsigned>(body.ndm_ifindex), address.value_or(wire::IpAddress{})}};
    if (message.nlmsg_type == RTM_DELNEIGH) {
        return entry;
    }
    if (const wire::Bytes mac = attribute<ndmsg>(message, NDA_LLADDR);
        mac.size() == sizeof(wire::MacAddress)) {
        std::ranges::copy(mac, entry.mac.emplace().octets.begin());
    }
    entry.is_fresh = (body.ndm_state & ~(NUD_STALE | NUD_FAILED)) != 0 ||
                     (body.ndm_flags & NTF_EXT_LEARNED) != 0;
    return entry;
}

using Take = std::function<void(const nlmsghdr&)>;

int pass_on(const nlmsghdr* message, void* data) {
    if (const Take& take = *static_cast<Take*>(data)) {
        take(*message);
    }
    return MNL_CB_OK;
}

}  // namespace

Netlink::Netlink() : socket_(open_socket(0)) {}

std::error_code Netlink::ask(nlmsghdr* request, Take take) {
    request->nlmsg_seq = ++sequence_;
    if (mnl_socket_sendto(socket_.get(), request, request->nlmsg_len) < 0) {
        return last_error();
    }
    Buffer buffer;
    int result = MNL_CB_OK;
    while (result == MNL_CB_OK) {
        const ssize_t size = mnl_socket_recvfrom(socket_.get(), buffer.data(), buffer.size());
        if (size < 0) {
            return last_error();
        }
        // The rest of an answer that failed half way is passed over.
        if (reinterpret_cast<const nlmsghdr*>(buffer.data())->nlmsg_seq == sequence_) {
            result = mnl_cb_run(buffer.data(), size, 0, 0, pass_on, &take);
        }
    }
    return result == MNL_CB_STOP ? std::error_code() : last_error();
}

tl::expected<KernelLink, std::error_code> Netlink::link(const std::string& name) {
    Request request(RTM_GETLINK, 0, ifinfomsg{});
    mnl_attr_put_strz(request.get(), IFLA_IFNAME, name.substr(0, IFNAMSIZ).c_str());
    KernelLink found;
    const std::error_code error = ask(request.get(), [&](const nlmsghdr& message) {
        const auto& body = body_of<ifinfomsg>(message);
        found = {static_cast<unsigned>(body.ifi_index), (body.ifi_flags & IFF_RUNNING) != 0,
                 as_number(attribute<ifinfomsg>(message, IFLA_MTU)),
                 (body.ifi_flags & IFF_UP) != 0};
    });
    if (error) {
        return tl::unexpected(error);
    }
    return found;
}

std::optional<KernelRoute> Netlink::route(const wire::IpAddress& to,
                                          const std::optional<wire::IpAddress>& from,
                                          unsigned interface) {
    Request request(RTM_GETROUTE, 0,
                    rtmsg{.rtm_family = family_of(to),
                          .rtm_dst_len = bits_in(to),
                          .rtm_src_len = from ? bits_in(to) : uint8_t{0}});
    request.put(RTA_DST, to.bytes());
    request.put(RTA_OIF, interface);
    if (from) {
        request.put(RTA_SRC, from->bytes());
    }
    std::optional<KernelRoute> found;
    // An error is the answer "no route".
    std::ignore = ask(request.get(), [&](const nlmsghdr& message) {
        // RTA_VIA holds a gateway of the other family.
        const wire::Bytes via = attribute<rtmsg>(message, RTA_VIA);
        found = {as_number(attribute<rtmsg>(message, RTA_OIF)),
                 as_address(via.empty() ? attribute<rtmsg>(message, RTA_GATEWAY)
                                        : via.subspan(sizeof(sa_family_t))),
                 body_of<rtmsg>(message).rtm_type == RTN_LOCAL};
    });
    return found;
}

NeighbourEntry Netlink::entry(const Neighbour& neighbour) {
    NeighbourEntry found{neighbour};
    // An error is the answer "no entry".
    std::ignore = ask(Request(RTM_GETNEIGH, 0, neighbour, 0, 0).get(),
                      [&](const nlmsghdr& message) { found = parse_neighbour(message); });
    return found;
}

std::error_code Netlink::bring_up(unsigned interface, const wire::MacAddress& mac, unsigned mtu) {
    Request request(
        RTM_NEWLINK, 0,
        ifinfomsg{
            .ifi_index = static_cast<int>(interface), .ifi_flags = IFF_UP, .ifi_change = IFF_UP});
    request.put(IFLA_ADDRESS, mac.octets);
    request.put(IFLA_MTU, mtu);
    request.put(IFLA_TXQLEN, tap_queue_length);
    return ask(request.get());
}

std::error_code Netlink::set_enabled(const std::string& name, bool enabled) {
    Request request(RTM_NEWLINK, 0,
                    ifinfomsg{.ifi_flags = enabled ? unsigned{IFF_UP} : 0U, .ifi_change = IFF_UP});
    mnl_attr_put_strz(request.get(), IFLA_IFNAME, name.substr(0, IFNAMSIZ).c_str());
    return ask(request.get());
}

std::error_code Netlink::change_address(Change change, unsigned interface,
                                        const config::Prefix& prefix) {
    const bool add = change == Change::add;
    Request request(
        add ? RTM_NEWADDR : RTM_DELADDR, add ? NLM_F_CREATE | NLM_F_EXCL : 0,
        ifaddrmsg{.ifa_family = family_of(prefix.address),
                  .ifa_prefixlen = prefix.length,
                  .ifa_flags = static_cast<uint8_t>(prefix.address.is_v6 ? IFA_F_NODAD : 0),
                  .ifa_index = interface});
    request.put(IFA_LOCAL, prefix.address.bytes());
    request.put(IFA_ADDRESS, prefix.address.bytes());
    return ask(request.get());
}

std::error_code Netlink::change_host_route(Change change, const Neighbour& to) {
    const bool add = change == Change::add;
    Request request(add ? RTM_NEWROUTE : RTM_DELROUTE, add ? NLM_F_CREATE | NLM_F_EXCL : 0,
                    rtmsg{.rtm_family = family_of(to.address),
                          .rtm_dst_len = bits_in(to.address),
                          .rtm_table = RT_TABLE_MAIN,
                          .rtm_protocol = RTPROT_STATIC,
                          .rtm_scope = RT_SCOPE_LINK,
                          .rtm_type = RTN_UNICAST});
    request.put(RTA_DST, to.address.bytes());
    request.put(RTA_OIF, to.interface);
    request.put(RTA_PRIORITY, host_route_metric);
    return ask(request.get());
}

std::error_code Netlink::pin(const Neighbour& neighbour, const wire::MacAddress& mac) {
    Request request(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, neighbour, NUD_PERMANENT, 0);
    request.put(NDA_LLADDR, mac.octets);
    return ask(request.get());
}

std::error_code Netlink::forget(const Neighbour& neighbour) {
    return ask(Request(RTM_DELNEIGH, 0, neighbour, 0, 0).get());
}

std::error_code Netlink::use(const Neighbour& neighbour) {
    return ask(Request(RTM_NEWNEIGH, NLM_F_CREATE, neighbour, NUD_NONE, NTF_USE).get());
}

NetlinkEvents::NetlinkEvents(asio::io_context& io, Handlers handlers)
    : handlers_(std::move(handlers)),
      socket_(open_socket(RTMGRP_LINK | RTMGRP_NEIGH | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE |
                          RTMGRP_IPV4_RULE | RTMGRP_IPV6_IFADDR | RTMGRP_IPV6_ROUTE)),
      watch_(io, mnl_socket_get_fd(socket_.get())) {
    watch_.while_readable([this] { read(); });
}

void NetlinkEvents::read() {
    constexpr int per_turn = 1024;
    bool links = false;
    bool routes = false;
    Take take = [&](const nlmsghdr& message) {
        const uint16_t type = message.nlmsg_type;
        if (type == RTM_NEWNEIGH || type == RTM_DELNEIGH) {
            handlers_.neighbour_changed(parse_neighbour(message));
        } else {
            // A link that goes down takes its IPv4 routes along, with no event for them.
            links |= type == RTM_NEWLINK || type == RTM_DELLINK;
            routes = true;
        }
    };
    Buffer buffer;
    for (int count = 0; count < per_turn; ++count) {
        const ssize_t size = mnl_socket_recvfrom(socket_.get(), buffer.data(), buffer.size());
        if (size >= 0) {
            mnl_cb_run(buffer.data(), size, 0, 0, pass_on, &take);
        } else if (errno == ENOBUFS || errno == ENOSPC) {
            links = routes = true;
        } else {
            break;
        }
    }
    if (links) {
        handlers_.links_changed();
    }
    if (routes) {
        handlers_.routes_changed();
    }
}

}  // namespace pwoam::control
