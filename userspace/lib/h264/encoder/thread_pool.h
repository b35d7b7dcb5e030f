// SPDX-License-Identifier: MIT
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace castport::h264 {

// Threads that all run the same job when asked, and sleep otherwise.
class ThreadPool {
public:
    explicit ThreadPool(int threads);
    ThreadPool(const ThreadPool&) = delete;
    ThreadPool& operator=(const ThreadPool&) = delete;
    ~ThreadPool();

    // Offers the job to every thread. The job must not throw.
    void start(std::function<void()> job);
    // Withdraws the offer, and waits for the threads that took it.
    void finish();

private:
    void serve();

    std::mutex mutex_;
    std::condition_variable offered_;
    std::condition_variable finished_;
    std::function<void()> job_;
    size_t offers_ = 0;
    int running_ = 0;
    bool closing_ = false;
    std::vector<std::thread> threads_;
};

}  // namespace castport::h264
