// SPDX-License-Identifier: MIT
#include "userspace/driver/media/packet_writer.h"

#include <cerrno>
#include <utility>

#include "userspace/driver/logs.h"
#include "userspace/lib/base/wait.h"

namespace castport::driver {
namespace {

// AF41, which Wi-Fi sends in its access class for video.
constexpr int kVideoDscp = 34;

}  // namespace

PacketWriter::PacketWriter(const Fd& socket, const Endpoint& to)
    : socket_(socket.get()), to_(to.to_sockaddr()) {
    const int type_of_service = kVideoDscp << 2;
    setsockopt(socket_, IPPROTO_IP, IP_TOS, &type_of_service, sizeof type_of_service);
    // A connected socket can lose sight of IP_UNICAST_IF when the routes change, and a VPN would
    // then take the stream. connect() also fails while the link has no route. In both cases each
    // packet carries the address.
    is_connected_ = !InterfaceBinding::of(socket_).receives_on_any &&
                    connect(socket_, reinterpret_cast<sockaddr*>(&to_), sizeof to_) == 0;
}

bool PacketWriter::write(GstBufferList* packets) {
    map(packets);
    const bool sent = send(messages_);
    for (GstMapInfo& info : maps_)
        gst_memory_unmap(info.memory, &info);
    return sent;
}

// A packet's header and payload are separate memories. Mapping the buffer would copy them into one.
void PacketWriter::map(GstBufferList* packets) {
    maps_.clear();
    pieces_.clear();
    messages_.assign(gst_buffer_list_length(packets), {});
    for (guint i = 0; i < messages_.size(); ++i) {
        GstBuffer* packet = gst_buffer_list_get(packets, i);
        messages_[i].msg_hdr.msg_iovlen = gst_buffer_n_memory(packet);
        for (guint piece = 0; piece < messages_[i].msg_hdr.msg_iovlen; ++piece) {
            GstMapInfo& info = maps_.emplace_back();
            if (!gst_memory_map(gst_buffer_peek_memory(packet, piece), &info, GST_MAP_READ))
                g_error("Cannot map system memory");
            pieces_.push_back({info.data, info.size});
        }
    }
    iovec* next = pieces_.data();
    for (mmsghdr& message : messages_) {
        msghdr& header = message.msg_hdr;
        header.msg_iov = std::exchange(next, next + header.msg_iovlen);
        if (!is_connected_) {
            header.msg_name = &to_;
            header.msg_namelen = sizeof to_;
        }
    }
}

bool PacketWriter::send(std::span<mmsghdr> messages) const {
    bool has_failed = false;
    while (!messages.empty()) {
        int done = sendmmsg(socket_, messages.data(), messages.size(), MSG_DONTWAIT);
        if (done < 0 && errno == EAGAIN) {
            if (wait_for({{socket_, POLLOUT}, cancelled_.fd()}).has(cancelled_.fd()))
                return false;
            has_failed = false;
            continue;
        }
        // An error may be about an earlier packet, such as one that found the sink's port closed.
        // So a packet is given up only when it has failed twice.
        if (done < 0 && !std::exchange(has_failed, true))
            continue;
        if (done < 0) {
            kPipelineLog.debug("{}", fail_errno("a packet was not sent").value().message);
            done = 1;
        }
        has_failed = false;
        messages = messages.subspan(done);
    }
    return true;
}

}  // namespace castport::driver
