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

#include "userspace/lib/base/result.h"
#include "userspace/lib/base/wait.h"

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

// A flag that wait_for() can wait for. Throws std::system_error if no descriptor is left.
class Event {
public:
    Event();
    void set() const;
    void clear() const;
    int fd() const { return fd_.get(); }

private:
    Fd fd_;
};

// One descriptor that is readable while any of the given ones is. They must outlive this object.
// Throws std::system_error if no descriptor is left.
class AnyOf {
public:
    AnyOf(std::initializer_list<int> fds);
    int fd() const { return fd_.get(); }

private:
    Fd fd_;
};

Result<> write_all(int fd, std::string_view bytes);

// Fails with EFBIG rather than read more than `limit_bytes`.
Result<std::string> read_file(const std::string& path, size_t limit_bytes);
// Whether to wait for a FIFO to get a reader. If not, a FIFO with no reader gives EAGAIN.
enum class AwaitReader : bool { No, Yes };
Result<Fd> create_file(const std::string& path, AwaitReader await = AwaitReader::Yes);

}  // namespace castport
