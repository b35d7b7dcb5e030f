// SPDX-License-Identifier: MIT
#include "tests/h264/openh264.h"

#include <wels/codec_api.h>

#include <array>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace castport::test {

OpenH264::OpenH264() {
    if (WelsCreateDecoder(&decoder_) != 0)
        throw std::runtime_error("cannot create OpenH264's decoder");
    WelsTraceCallback note = [](void* warnings, int /*level*/, const char* text) {
        static_cast<std::string*>(warnings)->append(text).append("\n");
    };
    void* context = &warnings_;
    int level = WELS_LOG_WARNING;
    decoder_->SetOption(DECODER_OPTION_TRACE_CALLBACK_CONTEXT, static_cast<void*>(&context));
    decoder_->SetOption(DECODER_OPTION_TRACE_CALLBACK, static_cast<void*>(&note));
    decoder_->SetOption(DECODER_OPTION_TRACE_LEVEL, &level);
    SDecodingParam parameters{};
    parameters.eEcActiveIdc = ERROR_CON_DISABLE;
    parameters.sVideoProperty.eVideoBsType = VIDEO_BITSTREAM_AVC;
    if (decoder_->Initialize(&parameters) != 0)
        throw std::runtime_error("cannot start OpenH264's decoder: " + warnings_);
}

OpenH264::~OpenH264() {
    decoder_->Uninitialize();
    WelsDestroyDecoder(decoder_);
}

Result<Yuv> OpenH264::decode(std::span<const uint8_t> picture) {
    std::array<uint8_t*, 3> planes{};
    SBufferInfo info{};
    const DECODING_STATE state = decoder_->DecodeFrameNoDelay(
        picture.data(), static_cast<int>(picture.size()), planes.data(), &info);
    if (state != dsErrorFree || !warnings_.empty())
        return fail("state " + std::to_string(state) + ": " + std::exchange(warnings_, {}));
    if (info.iBufferStatus != 1)
        return fail("no picture came out");

    const SSysMEMBuffer& layout = info.UsrData.sSystemBuffer;
    Yuv image(layout.iWidth, layout.iHeight);
    for (int plane = 0; plane < 3; ++plane) {
        for (int y = 0; y < image.height_of(plane); ++y)
            std::memcpy(image.row(plane, y), planes[plane] + y * layout.iStride[plane == 0 ? 0 : 1],
                        image.width_of(plane));
    }
    return image;
}

}  // namespace castport::test
