// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/trace_writer.h"

#include "userspace/lib/trace/row.h"

namespace castport {
namespace {

// A crash loses this much of the trace.
constexpr std::chrono::milliseconds kFlushPeriod{200};

}  // namespace

TraceWriter::TraceWriter(Port& port, Fd file, Supervisor& supervisor)
    : port_(port),
      file_(std::move(file)),
      supervisor_(supervisor),
      thread_(&TraceWriter::run, this) {}

TraceWriter::~TraceWriter() {
    closing_.set();
    thread_.join();
}

void TraceWriter::run() {
    for (;;) {
        const bool closing = wait_readable(closing_.fd(), {});
        const auto batch = port_.read_log(port_wait(kFlushPeriod, {closing_.fd()}));
        if (batch && !batch->records.empty()) {
            if (const auto written = write(*batch); !written)
                return supervisor_.end_with_failure(
                    Outcome::failure("cannot write the trace: " +
                                     std::generic_category().message(written.error().code) +
                                     "; choose another place for it"));
        } else if (closing) {
            return;
        } else if (batch || batch.error().code != ETIMEDOUT) {
            // A stopped or revoked port does not wait.
            wait_readable(closing_.fd(), kFlushPeriod);
        }
    }
}

Result<> TraceWriter::write(const LogBatch& batch) {
    std::string text;
    if (batch.lost != 0)
        text = trace::Row{.time_us = batch.records.front().time_ns / 1000,
                          .event = trace::EventType::RowsLost,
                          .detail = "lost=" + std::to_string(batch.lost)}
                   .to_csv();
    for (const castport_log_record& record : batch.records) {
        if (const auto row = trace::Row::from(record))
            text += row->to_csv();
    }
    return write_all(file_.get(), text);
}

}  // namespace castport
