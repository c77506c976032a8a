// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/packet_sockets.hpp"

#include <linux/filter.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/socket.h>

#include <array>
#include <filesystem>

namespace pwoam::datapath {
namespace {

bool is_packet_socket_on(int descriptor, unsigned interface) {
    sockaddr_ll address{};
    socklen_t size = sizeof address;
    return getsockname(descriptor, reinterpret_cast<sockaddr*>(&address), &size) == 0 &&
           address.sll_family == AF_PACKET && address.sll_ifindex == static_cast<int>(interface);
}

// PACKET_IGNORE_OUTGOING does nothing for a socket in a fan-out group, as these are.
void ignore_outgoing(int socket) {
    std::array<sock_filter, 4> program{{
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, static_cast<uint32_t>(SKF_AD_OFF + SKF_AD_PKTTYPE)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
    }};
    const sock_fprog filter{program.size(), program.data()};
    if (setsockopt(socket, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) != 0) {
        throw std::system_error(errno, std::generic_category(), "cannot filter the packet socket");
    }
}

}  // namespace

PacketSockets::PacketSockets(const std::string& interface) {
    const unsigned index = if_nametoindex(interface.c_str());
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
        if (const int descriptor = std::stoi(entry.path().filename());
            is_packet_socket_on(descriptor, index)) {
            ignore_outgoing(descriptor);
            sockets_.push_back(descriptor);
        }
    }
}

void PacketSockets::clear_errors() const {
    for (const int socket : sockets_) {
        int error = 0;
        socklen_t size = sizeof error;
        getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size);
    }
}

uint64_t PacketSockets::missed() {
    for (const int socket : sockets_) {
        tpacket_stats since_last_read{};
        socklen_t size = sizeof since_last_read;
        getsockopt(socket, SOL_PACKET, PACKET_STATISTICS, &since_last_read, &size);
        missed_ += since_last_read.tp_drops;
    }
    return missed_;
}

}  // namespace pwoam::datapath
