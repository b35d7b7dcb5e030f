// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/thread_pool.h"

#include <system_error>

namespace castport::h264 {

ThreadPool::ThreadPool(int threads) {
    try {
        for (int i = 0; i < threads; ++i)
            threads_.emplace_back(&ThreadPool::serve, this);
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
    }
}

ThreadPool::~ThreadPool() {
    {
        const std::scoped_lock lock(mutex_);
        closing_ = true;
    }
    offered_.notify_all();
    for (std::thread& thread : threads_)
        thread.join();
}

void ThreadPool::start(std::function<void()> job) {
    {
        const std::scoped_lock lock(mutex_);
        job_ = std::move(job);
        offers_ = threads_.size();
    }
    offered_.notify_all();
}

void ThreadPool::finish() {
    std::unique_lock lock(mutex_);
    offers_ = 0;
    finished_.wait(lock, [this] { return running_ == 0; });
}

void ThreadPool::serve() {
    std::unique_lock lock(mutex_);
    for (;;) {
        offered_.wait(lock, [this] { return closing_ || offers_ > 0; });
        if (closing_)
            return;
        --offers_;
        ++running_;
        lock.unlock();
        job_();
        lock.lock();
        --running_;
        finished_.notify_one();
    }
}

}  // namespace castport::h264
