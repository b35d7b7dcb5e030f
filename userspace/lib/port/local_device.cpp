// SPDX-License-Identifier: MIT
#include "userspace/lib/port/local_device.h"

#include "userspace/lib/port/local_screen.h"

namespace castport {
namespace {

// Keeps its device alive, as the kernel's open file does.
class Context : public castport_context {
public:
    explicit Context(std::shared_ptr<LocalDevice::Core> core)
        : castport_context{}, core_(std::move(core)) {}
    Context(const Context&) = delete;
    Context& operator=(const Context&) = delete;
    ~Context() {
        if (created_)
            castport_context_destroy(this);
    }

    int create() {
        const int result = castport_context_create(this, core_.get(), &core_->limits);
        created_ = result == 0;
        return result;
    }

private:
    std::shared_ptr<LocalDevice::Core> core_;
    bool created_ = false;
};

class LocalPort : public Port {
public:
    LocalPort(LocalDevice::Core& core, std::shared_ptr<Context> context)
        : core_(core), context_(std::move(context)) {}
    LocalPort(const LocalPort&) = delete;
    LocalPort& operator=(const LocalPort&) = delete;
    // The port closes now, though a send_message() on another thread may keep its memory alive.
    ~LocalPort() override {
        castport_context_revoke(context_.get());
        core_.stop_polling(context_.get());
    }

    int control(unsigned long request, void* argument) override {
        return castport_context_ioctl(context_.get(), request,
                                      reinterpret_cast<uintptr_t>(argument));
    }
    int poll_fd() override { return core_.poll_fd(context_.get()); }

private:
    LocalDevice::Core& core_;  // the context keeps it alive
    std::shared_ptr<Context> context_;
};

void complete_message(void* cookie, int status, const void* reply, uint32_t reply_size) {
    const std::unique_ptr<LocalDevice::MessageDone> done(
        static_cast<LocalDevice::MessageDone*>(cookie));
    if (*done)
        (*done)(status, {static_cast<const uint8_t*>(reply), reply_size});
}

}  // namespace

LocalDevice::LocalDevice(const LocalConfig& config)
    : core_(std::make_shared<Core>(config)), screen_(std::make_unique<Screen>(core_)) {}

LocalDevice::~LocalDevice() {
    revoke();
}

Result<std::unique_ptr<Port>> LocalDevice::open() {
    auto context = std::make_shared<Context>(core_);
    if (const int error = context->create())
        return fail_errno("cannot open the in-process port", -error);
    const std::scoped_lock guard(core_->current_mutex);
    core_->current = context;
    return std::make_unique<LocalPort>(*core_, std::move(context));
}

void LocalDevice::revoke() {
    castport_port_revoke(core_.get());
}

const Event& LocalDevice::hotplug() const {
    return core_->hotplug;
}

castport_status LocalDevice::status() const {
    castport_status status;
    castport_port_status(core_.get(), &status);
    return status;
}

void LocalDevice::commit(const LocalCommit& commit) {
    castport_mode mode = commit.mode;
    if (commit.buffer && mode.width != 0) {
        mode.width = commit.buffer->layout().width;
        mode.height = commit.buffer->layout().height;
        if ((commit.rotation & CASTPORT_ROTATE_90_OR_270) != 0)
            std::swap(mode.width, mode.height);
    }
    const LocalPlane primary{
        .buffer = commit.buffer, .damage = commit.damage, .rotation = commit.rotation};
    // Every reader takes this plane, provided that the buffer is XRGB8888 or ARGB8888.
    std::ignore = commit_planes({.mode = mode, .planes = {primary}, .scaling = commit.scaling});
}

Result<> LocalDevice::commit_planes(const LocalPlanesCommit& commit) {
    return screen_->commit(commit);
}

int LocalDevice::send_message(std::span<const uint8_t> data, uint32_t reply_room,
                              MessageDone done) {
    std::unique_lock guard(core_->current_mutex);
    const auto context = core_->current.lock();
    guard.unlock();
    if (!context)
        return -ENODEV;
    if (data.size() > CASTPORT_MAX_MESSAGE_SIZE)
        return -EINVAL;

    auto* cookie = new MessageDone(std::move(done));
    const int result = castport_context_send(context.get(), data.data(), data.size(), reply_room,
                                             complete_message, cookie);
    if (result != 0)
        delete cookie;
    return result;
}

}  // namespace castport
