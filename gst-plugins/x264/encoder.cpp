// SPDX-License-Identifier: MIT
// x264's VBV aims at the cap but can miss it, so each slice is checked before it leaves:
// - A P slice that is too large is replaced by a skipped slice. x264's reference picture then
//   differs from the decoder's, so the next picture with content is an IDR picture.
// - An IDR picture has no such replacement. It waits until it is whole, and is encoded again at a
//   higher QP if it is too large.
#include "gst-plugins/x264/encoder.h"

#include <x264.h>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "gst-plugins/x264/budget.h"
#include "gst-plugins/x264/slice_syntax.h"
#include "gst-plugins/x264/sweep.h"
#include "userspace/lib/h264/annex_b.h"
#include "userspace/lib/h264/level.h"

namespace castport::x264 {
namespace {

constexpr int kMinQp = 3;
// Above H.264's limit of 51, x264 drops more and more coefficients. At this QP it drops them all.
constexpr int kMaxEmergencyQp = 69;
constexpr int kRetryQpStep = 6;
// The VBV has stopped sharpening after this many small pictures in which the QP did not fall.
constexpr int kMaxStalledPictures = 6;
constexpr double kSmallShareOfFrame = 0.1;
// A picture of the sweep takes at most this share of the credit, so a change seldom has to wait.
constexpr double kSweepShare = 0.3;
constexpr double kMaxBitsAtMinQp = 4500;  // for a macroblock of noise
constexpr int kUnlimitedKbps = 1'000'000;
constexpr int kMaxSkippedSliceBits = 8 * 24;

x264_param_t parameters(const Settings& settings) {
    const h264::Format& format = settings.format;
    x264_param_t p;
    x264_param_default_preset(&p, "ultrafast", "zerolatency");
    p.i_log_level = X264_LOG_NONE;
    p.i_csp = X264_CSP_I420;
    p.i_level_idc = format.level_idc;
    p.i_width = format.width;
    p.i_height = format.height;
    p.i_fps_num = format.fps_numerator;
    p.i_fps_den = format.fps_denominator;
    p.vui.i_sar_width = p.vui.i_sar_height = 1;
    p.vui.i_colorprim = format.primaries;
    p.vui.i_transfer = format.transfer;
    p.vui.i_colmatrix = format.matrix;
    p.vui.b_fullrange = format.full_range ? 1 : 0;
    p.b_aud = 1;
    p.b_full_recon = 1;
    p.b_repeat_headers = 1;

    // With sliced threads x264 makes one slice for each thread, and wants four rows in each slice.
    const bool threads = settings.sliced_threads && format.mb_height() / 4 >= settings.slices;
    p.b_sliced_threads = threads ? 1 : 0;
    p.i_threads = threads ? settings.slices : 1;
    p.i_slice_count = settings.slices;

    p.i_keyint_max = X264_KEYINT_MAX_INFINITE;
    p.i_frame_reference = 1;
    p.i_bframe = 0;
    p.b_cabac = 0;
    p.analyse.b_transform_8x8 = settings.high_profile ? 1 : 0;  // This makes x264 signal High.
    p.analyse.intra = p.analyse.inter = X264_ANALYSE_I4x4;      // Text takes fewer bits this way.
    p.analyse.b_mb_info = 1;
    // Sharpening consists of the lone coefficients that decimation would throw away.
    p.analyse.b_dct_decimate = 0;

    p.rc.i_rc_method = X264_RC_ABR;
    p.rc.i_qp_min = kMinQp;
    p.rc.f_vbv_buffer_init = 1;
    return p;
}

// Three planes are I420, and two are NV12.
x264_image_t image_of(std::span<const h264::InputPlane> planes) {
    x264_image_t image{.i_csp = planes.size() == 3 ? X264_CSP_I420 : X264_CSP_NV12,
                       .i_plane = static_cast<int>(planes.size())};
    for (size_t i = 0; i < planes.size(); ++i) {
        image.plane[i] = const_cast<uint8_t*>(planes[i].data);  // x264 only reads its input.
        image.i_stride[i] = static_cast<int>(planes[i].stride);
    }
    return image;
}

class Encoder final : public h264::SliceEncoder {
public:
    Encoder(const Settings& settings, const h264::Level& level)
        : settings_(settings),
          level_(level),
          budget_(Budget::Seconds(1 / settings.format.frames_per_second())),
          mb_info_(settings.format.macroblocks()) {}

    Result<> encode(const Picture& picture, const Deliver& deliver) override {
        deliver_ = &deliver;
        since_ = Clock::now();
        if (picture.fill_rows)
            add_damage(picture.fill_rows(0, settings_.format.height));
        add_damage(picture.damage);
        budget_.set_rate(
            std::min(picture.kbps, settings_.high_profile ? level_.kbps * 5 / 4 : level_.kbps));
        budget_.advance(picture.elapsed);

        const bool can_pay = budget_.covers_vbv();
        Result<> sent;
        if (slice_ends_.empty() || picture.repair != Repair::None || (needs_idr_ && can_pay))
            sent = send_idr(picture.planes);
        else if (can_pay && !sharpening_.sweep)
            sent = send_p(picture.planes);
        else if (can_pay && !sharpening_.sweep->done())
            sent = send_sweep(picture.planes);
        else
            send_skipped();
        ++frame_num_;
        return sent;
    }

private:
    using Clock = std::chrono::steady_clock;

    struct CodedSlice {
        std::vector<uint8_t> annex_b;
        int end_mb;
        SliceSyntax::Header header;
    };
    // One call of x264_encoder_encode().
    struct Run {
        bool idr = false;
        double bits_left = 0;
        std::vector<uint8_t> headers;
        std::map<int, CodedSlice> slices;  // those not yet sent, by first macroblock
        int next_mb = 0;                   // to send
        int coded_mbs = 0;
        SliceSyntax::Header first_header;
        double bits = 0;
        bool unknown_syntax = false;
    };

    // The progress since the last damage or IDR picture.
    struct Sharpening {
        int lowest_qp = kMaxEmergencyQp;  // since the last picture that was not small
        int stalled_pictures = 0;
        std::optional<Sweep> sweep;
    };

    void add_damage(std::span<const Rect> damage) {
        const h264::Format& format = settings_.format;
        for (const Rect& rect : damage) {
            const int left = std::max(rect.x1, 0);
            const int right = std::min(rect.x2, format.width);
            const int top = std::max(rect.y1, 0);
            const int bottom = std::min(rect.y2, format.height);
            if (left >= right || top >= bottom)
                continue;
            for (int row = top / 16; row * 16 < bottom; ++row)
                std::fill_n(&mb_info_[row * format.mb_width() + left / 16],
                            (right + 15) / 16 - left / 16, 0);
            sharpening_ = {};
        }
    }

    // x264 is opened only for the first picture, so that the VBV starts full at the real bit rate.
    Result<> configure(int vbv_kbps, int vbv_kbit) {
        const std::array vbv{vbv_kbps, vbv_kbit};
        if (std::exchange(vbv_, vbv) == vbv && x264_)
            return {};
        x264_param_t p = parameters(settings_);
        p.rc.i_bitrate = p.rc.i_vbv_max_bitrate = vbv_kbps;
        p.rc.i_vbv_buffer_size = vbv_kbit;
        p.nalu_process = [](x264_t* thread, x264_nal_t* nal, void* self) {
            static_cast<Encoder*>(self)->take_unit(thread, *nal);
        };
        if (!x264_)
            x264_.reset(x264_encoder_open(&p));
        else if (x264_encoder_reconfig(x264_.get(), &p) < 0)
            return fail("libx264 refused a bit rate of " + std::to_string(budget_.kbps()) +
                        " kbit/s");
        if (!x264_)
            return fail("libx264 cannot encode pictures of " + std::to_string(p.i_width) + "x" +
                        std::to_string(p.i_height));
        return {};
    }

    double max_picture_bits() const {
        return std::min(
            budget_.credit_bits(),
            static_cast<double>(level_.max_picture_bits(settings_.format.macroblocks())));
    }

    Result<> send_idr(const h264::InputPlanes& screen) {
        // Consecutive IDR pictures must differ in idr_pic_id, and x264 counts the unsent ones too.
        const bool follows_idr = frame_num_ == 1;
        frame_num_ = 0;
        sharpening_ = {};
        for (std::optional<int> qp;;) {
            if (Result<> ran = run(screen, true, qp); !ran)
                return ran;
            const SliceSyntax::Header& header = run_.first_header;
            if (run_.bits > max_picture_bits() && qp != kMaxEmergencyQp)
                qp = std::min(qp.value_or(header.qp) + kRetryQpStep, kMaxEmergencyQp);
            else if (!follows_idr || header.idr_pic_id != idr_pic_id_)
                break;
        }
        idr_pic_id_ = run_.first_header.idr_pic_id;
        needs_idr_ = false;
        slice_ends_.clear();
        for (const auto& [first_mb, slice] : run_.slices)
            slice_ends_.push_back(slice.end_mb);
        send_ready_slices();
        return {};
    }

    Result<> send_p(const h264::InputPlanes& screen) {
        if (Result<> ran = run(screen, false, std::nullopt); !ran)
            return ran;
        const int qp = run_.first_header.qp;
        if (run_.bits > kSmallShareOfFrame * budget_.bits_per_frame() +
                            kMaxSkippedSliceBits * static_cast<double>(slice_ends_.size()))
            sharpening_ = {};
        else if (qp < sharpening_.lowest_qp)
            sharpening_ = {.lowest_qp = qp};
        else if (++sharpening_.stalled_pictures == kMaxStalledPictures)
            sharpening_.sweep.emplace(settings_.format, screen, reconstruction_);
        return {};
    }

    Result<> send_sweep(const h264::InputPlanes& screen) {
        // A larger VBV buffer fills only after a picture, so the first picture sharpens nothing.
        const bool vbv_is_unlimited = vbv_[0] == kUnlimitedKbps;
        const double count = std::max(1.0, kSweepShare * max_picture_bits() / kMaxBitsAtMinQp);
        return run(sharpening_.sweep->next(vbv_is_unlimited ? static_cast<size_t>(count) : 0,
                                           screen, reconstruction_, mb_info_),
                   false, kMinQp);
    }

    void send_skipped() {
        int first_mb = 0;
        for (const int end_mb : slice_ends_) {
            send(skipped_slice(first_mb, end_mb), false);
            first_mb = end_mb;
        }
    }

    CodedSlice skipped_slice(int first_mb, int end_mb) const {
        return {syntax_.skipped_slice(first_mb, end_mb - first_mb, frame_num_),
                end_mb,
                {.qp = last_qp_, .all_skipped = true}};
    }

    Result<> run(std::span<const h264::InputPlane> planes, bool idr, std::optional<int> qp) {
        const bool sweeps = sharpening_.sweep.has_value();
        if (Result<> configured = sweeps ? configure(kUnlimitedKbps, kUnlimitedKbps)
                                         : configure(budget_.vbv_kbps(), budget_.vbv_kbit());
            !configured)
            return configured;

        x264_picture_t in;
        x264_picture_init(&in);
        in.img = image_of(planes);
        in.i_pts = runs_++;
        in.i_type = idr ? X264_TYPE_IDR : X264_TYPE_P;
        in.i_qpplus1 = qp ? *qp + 1 : X264_QP_AUTO;
        // x264 skips a constant macroblock unless the QP has fallen, which sharpens a still screen.
        in.prop.mb_info = mb_info_.data();
        in.opaque = this;

        run_ = {.idr = idr, .bits_left = max_picture_bits()};
        x264_picture_t out;
        x264_nal_t* units = nullptr;
        int count = 0;
        const int status = x264_encoder_encode(x264_.get(), &units, &count, &in, &out);
        const std::scoped_lock lock(lock_);
        if (status < 0 || run_.coded_mbs != settings_.format.macroblocks())
            return fail("libx264 failed to encode a picture");
        if (run_.unknown_syntax || out.img.i_csp != X264_CSP_NV12)
            return fail("Castport cannot read the output of this libx264. Use another encoder");
        if (sweeps)
            budget_.refill_vbv();
        else
            budget_.count_in_vbv(run_.bits);
        std::ranges::fill(mb_info_, X264_MBINFO_CONSTANT);
        reconstruction_ = {
            {{out.img.plane[0], out.img.i_stride[0]}, {out.img.plane[1], out.img.i_stride[1]}}};
        return {};
    }

    // With sliced threads, several threads call this at once, and in any order.
    void take_unit(x264_t* thread, x264_nal_t& nal) {
        constexpr uint8_t kConstrainedHighFlags = 0x0c;
        std::vector<uint8_t> bytes(nal.i_payload * 3 / 2 + 5 + 64);  // as x264.h demands
        x264_nal_encode(thread, bytes.data(), &nal);
        bytes.resize(nal.i_payload);
        const size_t start_code_bytes = nal.b_long_startcode != 0 ? 4 : 3;
        std::vector<uint8_t> unit = h264::unescape(std::span(bytes).subspan(start_code_bytes));
        const h264::NalType type = h264::type_of(unit);
        if (type == h264::NalType::Sei)  // The only SEI is x264's list of options.
            return;

        const std::scoped_lock lock(lock_);
        if (type == h264::NalType::Sps) {
            run_.unknown_syntax |= !syntax_.read_sps(unit);
            // x264 keeps to Constrained High with these settings, but does not signal it.
            if (settings_.high_profile)
                unit.at(2) = kConstrainedHighFlags;
        } else if (type == h264::NalType::Pps) {
            run_.unknown_syntax |= !syntax_.read_pps(unit);
        } else if (type == h264::NalType::Slice) {
            syntax_.set_frame_num(unit, frame_num_);
        }
        bytes.resize(start_code_bytes);
        h264::escape(unit, bytes);
        run_.bits += 8.0 * static_cast<double>(bytes.size());
        if (!h264::is_slice(type)) {
            run_.headers.insert(run_.headers.end(), bytes.begin(), bytes.end());
            return;
        }

        const int macroblocks = nal.i_last_mb + 1 - nal.i_first_mb;
        const SliceSyntax::Header header = syntax_.read_header(unit, macroblocks);
        if (nal.i_first_mb == 0) {
            bytes.insert(bytes.begin(), run_.headers.begin(), run_.headers.end());
            run_.first_header = header;
        }
        run_.coded_mbs += macroblocks;
        run_.slices[nal.i_first_mb] = {std::move(bytes), nal.i_last_mb + 1, header};
        if (!run_.idr)
            send_ready_slices();
    }

    void send_ready_slices() {
        while (auto node = run_.slices.extract(run_.next_mb)) {
            CodedSlice& slice = node.mapped();
            const auto later_slices =
                slice_ends_.end() - std::ranges::upper_bound(slice_ends_, slice.end_mb);
            const double bits = 8.0 * static_cast<double>(slice.annex_b.size()) +
                                kMaxSkippedSliceBits * static_cast<double>(later_slices);
            if (!run_.idr && !slice.header.all_skipped && bits > run_.bits_left) {
                slice = skipped_slice(run_.next_mb, slice.end_mb);
                needs_idr_ = true;
            }
            run_.bits_left -= 8.0 * static_cast<double>(slice.annex_b.size());
            run_.next_mb = slice.end_mb;
            send(slice, run_.idr);
        }
    }

    void send(const CodedSlice& slice, bool idr) {
        budget_.spend(8.0 * static_cast<double>(slice.annex_b.size()));
        last_qp_ = slice.header.qp;
        (*deliver_)({.annex_b = slice.annex_b,
                     .last = slice.end_mb == settings_.format.macroblocks(),
                     .idr = idr,
                     .has_content = !slice.header.all_skipped,
                     .qp = slice.header.qp,
                     .took = std::chrono::ceil<std::chrono::microseconds>(Clock::now() - since_)});
        since_ = Clock::now();
    }

    Settings settings_;
    h264::Level level_;
    Budget budget_;
    SliceSyntax syntax_;
    std::vector<uint8_t> mb_info_;  // Damage gathers here until x264 encodes a picture.
    std::vector<int> slice_ends_;   // in macroblocks; empty before the first picture
    int64_t runs_ = 0;
    uint32_t frame_num_ = 0;
    uint32_t idr_pic_id_ = 0;
    int last_qp_ = 0;
    bool needs_idr_ = false;
    Sharpening sharpening_;
    std::array<int, 2> vbv_{};     // the VBV's rate and size
    Nv12Planes reconstruction_{};  // of the last picture, in x264's memory

    const Deliver* deliver_ = nullptr;
    Clock::time_point since_;  // when work on the next slice began
    Run run_;
    std::mutex lock_;  // x264's threads hold it while they use any other member.
    std::unique_ptr<x264_t, void (*)(x264_t*)> x264_{nullptr, x264_encoder_close};
};

}  // namespace

Result<std::unique_ptr<h264::SliceEncoder>> open_encoder(const Settings& settings) {
    const h264::Level* level = h264::Level::find(settings.format.level_idc);
    if (level == nullptr)
        return fail("H.264 has no level with level_idc " +
                    std::to_string(settings.format.level_idc));
    return std::make_unique<Encoder>(settings, *level);
}

}  // namespace castport::x264
