// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/encoder.h"

#include <x264.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "gst-plugins/x264/scrolled_picture.h"
#include "gst-plugins/x264/stand_in.h"

namespace castport {
namespace {

using Type = RateControl::Plan::Type;

constexpr uint8_t kConstrainedHighFlags = 0x0c;

int macroblocks_of(const SliceEncoder::Settings& s) {
    return ((s.width + 15) / 16) * ((s.height + 15) / 16);
}

x264_param_t parameters(const SliceEncoder::Settings& s) {
    x264_param_t p;
    x264_param_default_preset(&p, "ultrafast", "zerolatency");
    p.i_log_level = X264_LOG_NONE;
    p.i_csp = X264_CSP_I420;
    p.i_level_idc = s.level_idc;
    p.i_width = s.width;
    p.i_height = s.height;
    p.i_fps_num = s.fps_numerator;
    p.i_fps_den = s.fps_denominator;
    p.vui.i_sar_width = p.vui.i_sar_height = 1;
    p.vui.i_colorprim = s.primaries;
    p.vui.i_transfer = s.transfer;
    p.vui.i_colmatrix = s.matrix;
    p.vui.b_fullrange = s.full_range;
    p.b_aud = 1;
    p.b_full_recon = 1;
    p.b_repeat_headers = 1;

    // With sliced threads x264 makes one slice for each, and wants four rows in it.
    const int rows = (s.height + 15) / 16;
    p.b_sliced_threads = s.sliced_threads && s.slices > 1 && rows / 4 >= s.slices;
    p.i_threads = p.b_sliced_threads ? s.slices : 1;
    p.i_slice_count = s.slices;

    p.i_keyint_max = X264_KEYINT_MAX_INFINITE;
    p.i_frame_reference = 1;
    p.i_bframe = 0;
    p.b_cabac = 0;
    p.analyse.b_transform_8x8 = s.high_profile;  // this is what makes x264 say High
    p.analyse.intra = X264_ANALYSE_I4x4;         // for text, in IDR pictures only
    p.analyse.b_mb_info = 1;
    // Sharpening consists of the lone coefficients that this would throw away.
    p.analyse.b_dct_decimate = 0;

    // Each picture brings its QP. x264 clamps that to the span of its I and B pictures' QPs, which
    // these factors widen to all that there are.
    p.rc.i_rc_method = X264_RC_CQP;
    p.rc.i_qp_constant = 26;
    p.rc.f_ip_factor = p.rc.f_pb_factor = 0.01F;
    return p;
}

}  // namespace

int SliceEncoder::lowest_level(const Settings& settings, int kbps) {
    constexpr int kLowestInWifiDisplay = 31;
    const int64_t size = macroblocks_of(settings);
    const int64_t per_second = size * settings.fps_numerator / settings.fps_denominator;
    const x264_level_t* level = x264_levels;
    while (level[1].level_idc != 0 &&
           (level->level_idc < kLowestInWifiDisplay || level->frame_size < size ||
            level->mbps < per_second || level->bitrate < kbps))
        ++level;
    return level->level_idc;
}

SliceEncoder::SliceEncoder(const Settings& settings, int level_kbps)
    : settings_(settings),
      macroblocks_(macroblocks_of(settings)),
      level_kbps_(level_kbps),
      scene_(settings.width, settings.height),
      scroll_finder_(settings.width, settings.height),
      rate_(RateControl::Seconds(1.0 * settings.fps_denominator / settings.fps_numerator)),
      x264_(nullptr, x264_encoder_close) {}

Result<std::unique_ptr<SliceEncoder>> SliceEncoder::open(const Settings& settings) {
    const x264_level_t* level = x264_levels;
    while (level->level_idc != 0 && level->level_idc != settings.level_idc)
        ++level;
    if (level->level_idc == 0)
        return fail("The level asked for is none of H.264's");
    std::unique_ptr<SliceEncoder> encoder(new SliceEncoder(
        settings, settings.high_profile ? level->bitrate * 5 / 4 : level->bitrate));

    x264_param_t p = parameters(settings);
    p.nalu_process = [](x264_t* /*thread*/, x264_nal_t* nal, void* self) {
        static_cast<SliceEncoder*>(self)->take_nal(*nal);
    };
    encoder->x264_.reset(x264_encoder_open(&p));
    if (!encoder->x264_) {
        return fail("libx264 cannot encode pictures of " + std::to_string(settings.width) + "x" +
                    std::to_string(settings.height));
    }
    return encoder;
}

void SliceEncoder::take_nal(x264_nal_t& nal) {
    // The only SEI is x264's list of options.
    if (nal.i_type == NAL_SEI)
        return;
    const std::span rbsp(nal.p_payload, static_cast<size_t>(nal.i_payload));
    if (nal.i_type == NAL_SPS)
        can_repeat_ = writer_.read_sps(rbsp);
    else if (nal.i_type == NAL_PPS)
        can_repeat_ = can_repeat_ && writer_.read_pps(rbsp);
    else if (nal.i_type == NAL_SLICE)
        writer_.renumber(rbsp);
    std::vector<uint8_t> bytes(nal.i_payload * 3 / 2 + 5 + 64);  // as x264.h demands
    x264_nal_encode(x264_.get(), bytes.data(), &nal);
    bytes.resize(nal.i_payload);
    // x264 keeps to Constrained High with these settings, but does not say so.
    if (nal.i_type == NAL_SPS && settings_.high_profile)
        bytes.at(nal.b_long_startcode ? 6 : 5) = kConstrainedHighFlags;

    const std::scoped_lock lock(lock_);
    attempt_.bits += 8.0 * bytes.size();
    if (nal.i_type == NAL_SLICE || nal.i_type == NAL_SLICE_IDR) {
        attempt_.waiting[nal.i_first_mb] = {std::move(bytes), nal.i_last_mb + 1};
        deliver_in_order();
    } else {
        attempt_.headers.insert(attempt_.headers.end(), bytes.begin(), bytes.end());
    }
}

void SliceEncoder::deliver_in_order() {
    Attempt& a = attempt_;
    while (auto node = a.waiting.extract(a.next_macroblock)) {
        std::vector<uint8_t>& bytes = node.mapped().annex_b;
        if (a.next_macroblock == 0) {
            bytes.insert(bytes.begin(), a.headers.begin(), a.headers.end());
            a.rejected = a.bits > a.most_bits;
            slice_ends_.clear();
        }
        a.next_macroblock = node.mapped().next_macroblock;
        slice_ends_.push_back(a.next_macroblock);
        if (a.rejected)
            continue;
        const auto took = std::chrono::ceil<std::chrono::microseconds>(Clock::now() - a.since);
        (*a.deliver)({std::move(bytes), a.next_macroblock == macroblocks_, a.plan, took});
        a.since = Clock::now();
    }
}

Result<> SliceEncoder::run(std::array<Plane, 3> planes, std::span<uint8_t> constant_flags) {
    const RateControl::Plan plan = attempt_.plan;
    std::vector<uint8_t> stand_in;
    if (plan.type == Type::Inter && plan.qp < last_qp_ && plan.qp < scene_.coarsest_resting_qp()) {
        const int width = settings_.width;
        stand_in = make_stand_in(width, settings_.height, constant_flags, planes, decoded());
        const uint8_t* luma = stand_in.data();
        const size_t sixth = stand_in.size() / 6;
        planes = {{{luma, width}, {luma + 4 * sixth, width / 2}, {luma + 5 * sixth, width / 2}}};
    }

    // Text takes fewer bits this way, but the search is too slow for pictures in motion.
    if (std::exchange(sharpening_, plan.only_sharpens) != plan.only_sharpens) {
        x264_param_t changed = parameters(settings_);
        changed.analyse.inter = sharpening_ ? X264_ANALYSE_I4x4 : 0;
        x264_encoder_reconfig(x264_.get(), &changed);
    }

    x264_picture_t in;
    x264_picture_init(&in);
    in.img.i_csp = X264_CSP_I420;
    in.img.i_plane = 3;
    for (size_t i = 0; i < planes.size(); ++i) {
        in.img.plane[i] = const_cast<uint8_t*>(planes[i].data);
        in.img.i_stride[i] = static_cast<int>(planes[i].stride);
    }
    in.i_pts = runs_++;
    in.i_type = plan.type == Type::Idr ? X264_TYPE_IDR : X264_TYPE_P;
    in.i_qpplus1 = plan.qp + 1;
    // x264 skips a constant macroblock unseen, as long as the QP has not fallen.
    in.prop.mb_info = constant_flags.data();
    in.opaque = this;

    x264_picture_t out;
    x264_nal_t* nals = nullptr;
    int count = 0;
    if (x264_encoder_encode(x264_.get(), &nals, &count, &in, &out) < 0 ||
        attempt_.next_macroblock != macroblocks_)
        return fail("libx264 failed to encode a picture");
    if (!can_repeat_)
        return fail("libx264 writes a kind of stream in which we cannot repeat a picture");
    reference_ = Reference(
        {{{out.img.plane[0], out.img.i_stride[0]}, {out.img.plane[1], out.img.i_stride[1]}}},
        scene_.columns(), scene_.rows());
    last_qp_ = plan.qp;
    return {};
}

// x264 copies a picture in which all is constant, and gives the copy new borders. It is not sent.
Result<> SliceEncoder::renew_borders(const Picture& picture) {
    std::vector<uint8_t> flags(macroblocks_, X264_MBINFO_CONSTANT);
    attempt_ = {.plan = {Type::Inter, last_qp_, sharpening_}, .most_bits = 0};
    return run(picture.planes, flags);
}

void SliceEncoder::write_scroll(const Picture& picture, const Scroll& scroll,
                                RateControl::Plan plan, const Deliver& deliver,
                                Clock::time_point since) {
    ScrolledPicture scrolled(scroll, picture.planes, settings_.width, settings_.height, reference_);
    double bits = 0;
    int first = 0;
    for (const int end : slice_ends_) {
        // The slices so far may take the share that they have of the fresh macroblocks.
        const auto fresh = std::ranges::lower_bound(scroll.fresh, static_cast<uint32_t>(end)) -
                           scroll.fresh.begin();
        const double most_bits =
            rate_.largest_picture_bits() * (0.1 + 0.9 * static_cast<double>(fresh + 1) /
                                                      static_cast<double>(scroll.fresh.size() + 1));
        std::vector<uint8_t> bytes = scrolled.slice(writer_, first, end, plan.qp);
        while (bits + 8.0 * bytes.size() > most_bits && plan.qp < RateControl::kCoarsestQp) {
            plan.qp = std::min(plan.qp + 6, RateControl::kCoarsestQp);
            bytes = scrolled.slice(writer_, first, end, plan.qp);
        }
        bits += 8.0 * bytes.size();
        deliver({std::move(bytes), end == macroblocks_, plan,
                 std::chrono::ceil<std::chrono::microseconds>(Clock::now() - since)});
        since = Clock::now();
        first = end;
    }
    scrolled.update_reference();
    rate_.sent(scroll, plan.qp, bits, scene_);
}

// A skipped or patched picture. Returns its bits.
double SliceEncoder::write(const Picture& picture, RateControl::Plan plan, const Deliver& deliver,
                           Clock::time_point since) {
    std::vector<SliceWriter::Patch> patches;
    if (plan.type == Type::Patch) {
        for (const int index : scene_.work()) {
            Samples samples =
                read_macroblock(picture.planes, settings_.width, settings_.height, index);
            // The first edition of H.264 forbids a sample of 0.
            std::ranges::replace(samples, 0, 1);
            reference_.write(index, samples);
            patches.push_back({index, samples});
        }
        std::ranges::sort(patches, {}, &SliceWriter::Patch::macroblock);
    }
    double bits = 0;
    int first = 0;
    for (const int end : slice_ends_) {
        std::vector<uint8_t> bytes = writer_.slice(std::exchange(first, end), end, patches);
        bits += 8.0 * bytes.size();
        deliver({std::move(bytes), end == macroblocks_, plan,
                 std::chrono::ceil<std::chrono::microseconds>(Clock::now() - since)});
        since = Clock::now();
    }
    return bits;
}

Result<> SliceEncoder::encode(const Picture& picture, const Deliver& deliver) {
    const Clock::time_point start = Clock::now();
    const bool is_first = runs_ == 0;
    const Rect all{0, 0, settings_.width, settings_.height};
    scene_.add_damage(is_first ? std::span(&all, 1) : picture.damage, picture.planes[0],
                      decoded()[0]);
    rate_.advance(picture.elapsed, 1000.0 * std::min(picture.kbps, level_kbps_));

    const bool needs_idr = is_first || picture.force_idr;
    const std::optional<Scroll> scroll =
        Reference::is_writable() ? scroll_finder_.find(scene_, picture.planes) : std::nullopt;
    const auto for_scroll =
        scroll && !needs_idr ? rate_.plan_scroll(scene_, *scroll) : std::nullopt;
    RateControl::Plan plan{};
    if (for_scroll) {
        plan = *for_scroll;
        write_scroll(picture, *scroll, plan, deliver, start);
    } else {
        plan = needs_idr ? rate_.plan_idr(scene_) : rate_.plan_inter(scene_);
        if (plan.type == Type::Skip || plan.type == Type::Patch)
            attempt_.bits = write(picture, plan, deliver, start);
        else if (Result<> coded = code(picture, plan, deliver, start); !coded)
            return coded;
        rate_.sent(plan, attempt_.bits, scene_);
    }
    last_was_idr_ = plan.type == Type::Idr;
    writer_.count(last_was_idr_);
    if (scene_.work().empty())
        scroll_finder_.coded();
    return {};
}

// Changes the plan where the picture comes out too large.
Result<> SliceEncoder::code(const Picture& picture, RateControl::Plan& plan, const Deliver& deliver,
                            Clock::time_point start) {
    if (plan.type == Type::Inter && reference_.has_stale_borders()) {
        if (Result<> renewed = renew_borders(picture); !renewed)
            return renewed;
    }
    for (bool is_retry = false;; is_retry = true) {
        attempt_ = {.plan = plan, .deliver = &deliver, .most_bits = INFINITY, .since = start};
        // Two IDR pictures in a row must differ in idr_pic_id, which x264 alternates.
        if (plan.type == Type::Idr && idr_id_is_taken_)
            attempt_.most_bits = 0;
        else if (plan.qp < RateControl::kCoarsestQp)
            attempt_.most_bits = rate_.largest_picture_bits();
        if (Result<> ran = run(picture.planes, scene_.constant_flags()); !ran)
            return ran;
        if (!attempt_.rejected)
            return {};

        // x264 now refers to a picture that the decoder will never see. Only an IDR mends that.
        rate_.rejected(plan, attempt_.bits, scene_);
        if (plan.type == Type::Idr && last_was_idr_)
            idr_id_is_taken_ = !idr_id_is_taken_;
        const int finest = std::min(plan.qp + (is_retry ? 3 : 0), RateControl::kCoarsestQp);
        plan = {Type::Idr, std::max(finest, rate_.plan_idr(scene_).qp)};
    }
}

}  // namespace castport
