// SPDX-License-Identifier: MIT
#include "userspace/lib/base/fd.h"

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

namespace castport {

void Fd::reset(int fd) {
    if (fd_ >= 0)
        close(fd_);
    fd_ = fd;
}

Result<Mapping> Mapping::map(int fd, size_t size, Access access) {
    const int protection = access == Access::Read ? PROT_READ : PROT_READ | PROT_WRITE;
    void* address = mmap(nullptr, size, protection, MAP_SHARED, fd, 0);
    if (address == MAP_FAILED)
        return fail_errno("cannot map a buffer");
    Mapping mapping;
    mapping.bytes_ = {static_cast<uint8_t*>(address), size};
    return mapping;
}

Mapping::~Mapping() {
    if (!bytes_.empty())
        munmap(bytes_.data(), bytes_.size());
}

Event::Event() : fd_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
    if (!fd_)
        throw std::system_error(errno, std::generic_category(), "cannot create an eventfd");
}

void Event::set() const {
    eventfd_write(fd_.get(), 1);
}

void Event::clear() const {
    eventfd_t count = 0;
    eventfd_read(fd_.get(), &count);
}

AnyOf::AnyOf(std::initializer_list<int> fds) : fd_(epoll_create1(EPOLL_CLOEXEC)) {
    for (const int fd : fds) {
        epoll_event event{.events = EPOLLIN};
        if (!fd_ || (fd >= 0 && epoll_ctl(fd_.get(), EPOLL_CTL_ADD, fd, &event) < 0))
            throw std::system_error(errno, std::generic_category(), "cannot watch a descriptor");
    }
}

Result<> write_all(int fd, std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t written = TEMP_FAILURE_RETRY(write(fd, bytes.data(), bytes.size()));
        if (written < 0)
            return fail_errno("cannot write");
        bytes.remove_prefix(static_cast<size_t>(written));
    }
    return {};
}

Result<std::string> read_file(const std::string& path, size_t limit_bytes) {
    const std::string what = "cannot read " + path;
    const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file)
        return fail_errno(what);
    std::string content;
    std::array<char, 65536> block;
    for (;;) {
        const ssize_t count = TEMP_FAILURE_RETRY(read(file.get(), block.data(), block.size()));
        if (count < 0)
            return fail_errno(what);
        if (count == 0)
            return content;
        content.append(block.data(), static_cast<size_t>(count));
        if (content.size() > limit_bytes)
            return fail(what + ": it is over " + std::to_string(limit_bytes) + " bytes", EFBIG);
    }
}

Result<Fd> create_file(const std::string& path, AwaitReader await) {
    const std::string what = "cannot write " + path;
    const int flags = O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC;
    Fd file(open(path.c_str(), await == AwaitReader::Yes ? flags : flags | O_NONBLOCK, 0666));
    if (!file) {
        const int code = errno;
        struct stat status {};
        const bool is_fifo = stat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode);
        return fail_errno(what, code == ENXIO && is_fifo ? EAGAIN : code);
    }
    fcntl(file.get(), F_SETFL, flags);
    return file;
}

}  // namespace castport
