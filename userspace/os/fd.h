// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "userspace/os/result.h"

namespace castport {

// Owns a file descriptor.
class Fd {
public:
    Fd() = default;
    explicit Fd(int fd) : fd_(fd) {}
    Fd(Fd&& other) noexcept : fd_(other.release()) {}
    Fd& operator=(Fd&& other) noexcept {
        reset(other.release());
        return *this;
    }
    ~Fd() { reset(); }

    int get() const { return fd_; }
    explicit operator bool() const { return fd_ >= 0; }
    [[nodiscard]] int release() { return std::exchange(fd_, -1); }
    void reset(int fd = -1);

private:
    int fd_ = -1;
};

// Owns a shared mapping of a descriptor.
class Mapping {
public:
    enum class Access { Read, ReadWrite };
    static Result<Mapping> map(int fd, size_t size, Access access);

    Mapping() = default;
    Mapping(Mapping&& other) noexcept : bytes_(std::exchange(other.bytes_, {})) {}
    Mapping& operator=(Mapping&& other) noexcept {
        std::swap(bytes_, other.bytes_);
        return *this;
    }
    ~Mapping();

    std::span<uint8_t> bytes() const { return bytes_; }

private:
    std::span<uint8_t> bytes_;
};

// A flag that poll() can wait for. Throws std::system_error if the process is out of descriptors.
class Event {
public:
    Event();
    void set() const;
    void clear() const;
    int fd() const { return fd_.get(); }

private:
    Fd fd_;
};

// Readable while any of some descriptors is, which must outlive it. Throws like an Event.
class AnyOf {
public:
    AnyOf(std::initializer_list<int> fds);
    int fd() const { return fd_.get(); }

private:
    Fd fd_;
};

bool wait_readable(int fd, std::chrono::milliseconds timeout);
Result<> write_all(int fd, std::string_view bytes);

// Fails with EFBIG rather than read more than `limit_bytes`.
Result<std::string> read_file(const std::string& path, size_t limit_bytes);
// A FIFO that has no reader is waited for, or else gives EAGAIN.
enum class AwaitReader : bool { No, Yes };
Result<Fd> create_file(const std::string& path, AwaitReader await = AwaitReader::Yes);

}  // namespace castport
