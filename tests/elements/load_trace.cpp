// SPDX-License-Identifier: MIT
#include "tests/elements/load_trace.h"

#include <sys/mman.h>
#include <ucontext.h>

#include <csignal>
#include <new>
#include <stdexcept>

namespace castport::test {

TracedMemory::TracedMemory(size_t size) {
    void* pages = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        throw std::bad_alloc();
    bytes_ = {static_cast<uint8_t*>(pages), size};
}

TracedMemory::~TracedMemory() {
    munmap(bytes_.data(), bytes_.size());
}

#ifdef __x86_64__

namespace {

constexpr greg_t kTrapFlag = 0x100;

// For the signal handlers, which must not allocate.
struct Recording {
    std::span<uint8_t> memory;
    std::span<Load> loads;
    size_t count;
} recording;

// MOVNTDQA is opcode 2A of the map 0F 38, in the legacy encoding or after a three-byte VEX prefix
// or an EVEX prefix.
size_t streamed_bytes(const uint8_t* code) {
    if (code[0] == 0x62)
        return (code[1] & 7) != 2 || code[4] != 0x2a ? 0 : 16 << (code[3] >> 5 & 3);
    if (code[0] == 0xc4)
        return (code[1] & 0x1f) != 2 || code[3] != 0x2a ? 0 : (code[2] & 4) != 0 ? 32 : 16;
    if (code[0] != 0x66)
        return 0;
    code += (code[1] & 0xf0) == 0x40 ? 2 : 1;  // past a REX prefix
    return code[0] == 0x0f && code[1] == 0x38 && code[2] == 0x2a ? 16 : 0;
}

void protect(int access) {
    mprotect(recording.memory.data(), recording.memory.size(), access);
}

void before_load(int /*signal*/, siginfo_t* info, void* context) {
    const size_t offset = reinterpret_cast<uintptr_t>(info->si_addr) -
                          reinterpret_cast<uintptr_t>(recording.memory.data());
    if (offset >= recording.memory.size()) {
        std::signal(SIGSEGV, SIG_DFL);  // a real fault, which recurs when the handler returns
        return;
    }
    greg_t* registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
    if (recording.count < recording.loads.size())
        recording.loads[recording.count] = {
            offset, streamed_bytes(reinterpret_cast<const uint8_t*>(registers[REG_RIP]))};
    ++recording.count;
    protect(PROT_READ);
    registers[REG_EFL] |= kTrapFlag;
}

void after_load(int /*signal*/, siginfo_t* /*info*/, void* context) {
    protect(PROT_NONE);
    static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_EFL] &= ~kTrapFlag;
}

class SignalHandler {
public:
    SignalHandler(int signal, void (*handler)(int, siginfo_t*, void*)) : signal_(signal) {
        struct sigaction action {};
        action.sa_sigaction = handler;
        action.sa_flags = SA_SIGINFO;
        sigaction(signal, &action, &before_);
    }
    SignalHandler(const SignalHandler&) = delete;
    SignalHandler& operator=(const SignalHandler&) = delete;
    ~SignalHandler() { sigaction(signal_, &before_, nullptr); }

private:
    int signal_;
    struct sigaction before_ {};
};

}  // namespace

bool TracedMemory::is_supported() {
    return true;
}

std::vector<Load> TracedMemory::trace(const std::function<void()>& action) const {
    std::vector<Load> loads(bytes_.size());
    recording = {bytes_, loads, 0};
    const SignalHandler fault(SIGSEGV, before_load);
    const SignalHandler step(SIGTRAP, after_load);
    protect(PROT_NONE);
    action();
    protect(PROT_READ | PROT_WRITE);
    if (recording.count > loads.size())
        throw std::runtime_error("there were more loads than bytes");
    loads.resize(recording.count);
    return loads;
}

#else

bool TracedMemory::is_supported() {
    return false;
}

std::vector<Load> TracedMemory::trace(const std::function<void()>& /*action*/) const {
    throw std::logic_error("loads cannot be traced on this processor");
}

#endif

}  // namespace castport::test
