// SPDX-License-Identifier: MIT
// libva's entry points. These options make the driver offer less, or behave like a real one:
//   max-width, max-height, max-slices   with a number
//   whole-rows, low-power, constant-qp, high-profile, no-import, no-processing
//   bt601                               converts with BT.601, whichever matrix is requested
//   same-matrix, no-bars                ignores a YUV input's matrix and range, or the background
//   mesa, i965                          reports that driver's name
// These options take effect at any time:
//   fail, fail-processing               every encode, or every conversion, fails
//   stall                               conversions block until the option is cleared
//   announce                            logs every conversion of a dma-buf
#include <va/va_backend.h>
#include <va/va_backend_vpp.h>
#include <va/va_drmcommon.h>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <set>
#include <utility>

#include "tests/va/driver/h264.h"

namespace softva {
namespace {

constexpr auto kImageFormats = std::to_array<VAImageFormat>({
    {VA_FOURCC_NV12, VA_LSB_FIRST, 12},
    {VA_FOURCC_I420, VA_LSB_FIRST, 12},
    {VA_FOURCC_BGRX, VA_LSB_FIRST, 32, 24, 0xff0000, 0xff00, 0xff, 0},
});

constexpr uint32_t kDmaBufTypes =
    VA_SURFACE_ATTRIB_MEM_TYPE_DRM_PRIME | VA_SURFACE_ATTRIB_MEM_TYPE_DRM_PRIME_2;

struct Config {
    VAProfile profile;
    VAEntrypoint entrypoint;
    uint32_t rate_control = VA_RC_CQP;
};

struct Context {
    std::optional<H264Encoder> encoder;  // empty for a video processing context
    VASurfaceID target = VA_INVALID_SURFACE;
};

struct Image {
    Layout layout;
    VABufferID buffer;
};

template <typename T, VAStatus kUnknown>
class Table {
public:
    template <typename... Arguments>
    VAGenericID add(Arguments&&... arguments) {
        objects_[++last_] = std::make_shared<T>(std::forward<Arguments>(arguments)...);
        return last_;
    }
    const std::shared_ptr<T>& share(VAGenericID id) const {
        require(objects_.contains(id), "an id names no object of its kind", kUnknown);
        return objects_.at(id);
    }
    T& operator[](VAGenericID id) const { return *share(id); }
    void remove(VAGenericID id) {
        share(id);
        objects_.erase(id);
    }

private:
    std::map<VAGenericID, std::shared_ptr<T>> objects_;
    VAGenericID last_ = kUnknown << 24;  // so that no two kinds share an id
};

class Driver {
public:
    std::mutex lock;

    void profiles(VAProfile* list, int* count) {
        *count = 0;
        for (const auto profile :
             {VAProfileH264ConstrainedBaseline, VAProfileH264High, VAProfileNone}) {
            if (has(profile))
                list[(*count)++] = profile;
        }
    }

    void entrypoints(VAProfile profile, VAEntrypoint* list, int* count) {
        offer(has(profile), VA_STATUS_ERROR_UNSUPPORTED_PROFILE);
        *list = entrypoint_of(profile);
        *count = 1;
    }

    void attributes(VAProfile profile, VAEntrypoint entrypoint, VAConfigAttrib* list, int count) {
        offer(has(profile), VA_STATUS_ERROR_UNSUPPORTED_PROFILE);
        offer(entrypoint == entrypoint_of(profile), VA_STATUS_ERROR_UNSUPPORTED_ENTRYPOINT);
        for (VAConfigAttrib& attribute : std::span(list, count))
            attribute.value = value_of(profile, attribute.type);
    }

    void create_config(VAProfile profile, VAEntrypoint entrypoint, VAConfigAttrib* list, int count,
                       VAConfigID* id) {
        attributes(profile, entrypoint, nullptr, 0);
        Config config{profile, entrypoint};
        for (const VAConfigAttrib& attribute : std::span(list, count)) {
            const uint32_t offered = value_of(profile, attribute.type);
            require(offered != VA_ATTRIB_NOT_SUPPORTED && (attribute.value & ~offered) == 0,
                    "a configuration asks for what was not offered",
                    VA_STATUS_ERROR_ATTR_NOT_SUPPORTED);
            if (attribute.type == VAConfigAttribRateControl)
                config.rate_control = attribute.value;
        }
        *id = configs_.add(config);
    }

    void describe_config(VAConfigID id, VAProfile* profile, VAEntrypoint* entrypoint,
                         VAConfigAttrib* list, int* count) {
        *profile = configs_[id].profile;
        *entrypoint = configs_[id].entrypoint;
        *list = {VAConfigAttribRTFormat, value_of(*profile, VAConfigAttribRTFormat)};
        *count = 1;
    }

    void destroy_config(VAConfigID id) { configs_.remove(id); }

    void surface_attributes(VAConfigID id, VASurfaceAttrib* list, unsigned* count) {
        const bool processes = configs_[id].profile == VAProfileNone;
        std::vector<std::pair<VASurfaceAttribType, uint32_t>> values{
            {VASurfaceAttribPixelFormat, VA_FOURCC_NV12},
            {VASurfaceAttribMinWidth, kMacroblock},
            {VASurfaceAttribMinHeight, kMacroblock},
            {VASurfaceAttribMaxWidth, max_width_},
            {VASurfaceAttribMaxHeight, max_height_},
            {VASurfaceAttribMemoryType,
             VA_SURFACE_ATTRIB_MEM_TYPE_VA | (processes && imports_ ? kDmaBufTypes : 0)}};
        if (processes) {
            values.emplace_back(VASurfaceAttribPixelFormat, VA_FOURCC_I420);
            values.emplace_back(VASurfaceAttribPixelFormat, VA_FOURCC_BGRX);
        }
        const unsigned room = std::exchange(*count, values.size());
        if (list == nullptr)
            return;
        offer(room >= *count, VA_STATUS_ERROR_MAX_NUM_EXCEEDED);
        for (const auto& [type, value] : values)
            *list++ = {type,
                       VA_SURFACE_ATTRIB_GETTABLE | VA_SURFACE_ATTRIB_SETTABLE,
                       {VAGenericValueTypeInteger, {static_cast<int32_t>(value)}}};
    }

    void create_surfaces(unsigned format, unsigned width, unsigned height, VASurfaceID* ids,
                         unsigned count, VASurfaceAttrib* list, unsigned attribute_count) {
        uint32_t fourcc = format == VA_RT_FORMAT_RGB32 ? VA_FOURCC_BGRX : VA_FOURCC_NV12;
        uint32_t memory = VA_SURFACE_ATTRIB_MEM_TYPE_VA;
        const void* external = nullptr;
        for (const VASurfaceAttrib& attribute : std::span(list, attribute_count)) {
            if (attribute.type == VASurfaceAttribPixelFormat)
                fourcc = attribute.value.value.i;
            else if (attribute.type == VASurfaceAttribMemoryType)
                memory = attribute.value.value.i;
            else if (attribute.type == VASurfaceAttribExternalBufferDescriptor)
                external = attribute.value.value.p;
        }
        const Layout layout(fourcc, width, height);
        if (memory == VA_SURFACE_ATTRIB_MEM_TYPE_VA) {
            std::generate_n(ids, count, [&] { return surfaces_.add(layout); });
            return;
        }
        if (!imports_)
            log_line("declined a dma-buf");
        offer(imports_ && (memory & kDmaBufTypes) != 0, VA_STATUS_ERROR_UNSUPPORTED_MEMORY_TYPE);
        require(external != nullptr && count == 1, "an import describes one buffer");
        *ids = surfaces_.add(
            layout,
            memory == VA_SURFACE_ATTRIB_MEM_TYPE_DRM_PRIME
                ? DmaBufPicture(*static_cast<const VASurfaceAttribExternalBuffers*>(external))
                : DmaBufPicture(*static_cast<const VADRMPRIMESurfaceDescriptor*>(external)));
    }

    void destroy_surfaces(VASurfaceID* ids, int count) {
        for (const VASurfaceID id : std::span(ids, count)) {
            require(surfaces_.share(id).use_count() == 1, "a surface is let go before it is read",
                    VA_STATUS_ERROR_SURFACE_BUSY);
            surfaces_.remove(id);
            encoding_.erase(id);
        }
    }

    void sync(VASurfaceID id) {
        surfaces_[id].pixels();
        encoding_.erase(id);
    }

    // A caller that only polls never finds an encoded picture ready, as on a busy GPU.
    void surface_status(VASurfaceID id, VASurfaceStatus* status) {
        *status = surfaces_[id].busy() || !encoding_.empty() ? VASurfaceRendering : VASurfaceReady;
    }

    void create_context(VAConfigID config_id, int width, int height, int /*flag*/,
                        VASurfaceID* /*targets*/, int /*count*/, VAContextID* id) {
        const Config& config = configs_[config_id];
        const H264Encoder::Limits limits{static_cast<uint32_t>(width),
                                         static_cast<uint32_t>(height), max_slices_, whole_rows_,
                                         config.rate_control != VA_RC_CQP};
        require(limits.width <= max_width_ && limits.height <= max_height_,
                "a picture is larger than was offered", VA_STATUS_ERROR_RESOLUTION_NOT_SUPPORTED);
        *id = contexts_.add();
        if (config.profile != VAProfileNone)
            contexts_[*id].encoder.emplace(limits);
    }

    void destroy_context(VAContextID id) { contexts_.remove(id); }

    void create_buffer(VAContextID context, VABufferType type, unsigned size, unsigned count,
                       void* data, VABufferID* id) {
        contexts_.share(context);
        Buffer buffer{type, std::vector<uint8_t>(size_t{size} * count)};
        if (data != nullptr)
            std::memcpy(buffer.data.data(), data, buffer.data.size());
        *id = buffers_.add(std::move(buffer));
    }

    void map(VABufferID id, void** address) {
        Buffer& buffer = buffers_[id];
        *address = buffer.type == VAEncCodedBufferType ? static_cast<void*>(&buffer.segment)
                                                       : buffer.data.data();
    }

    void unmap(VABufferID id) { buffers_.share(id); }
    void destroy_buffer(VABufferID id) { buffers_.remove(id); }

    void begin(VAContextID id, VASurfaceID target) {
        Context& context = contexts_[id];
        require(context.target == VA_INVALID_SURFACE, "a picture begins inside another");
        surfaces_.share(target);
        context.target = target;
        if (context.encoder)
            context.encoder->begin();
    }

    void render(VAContextID id, VABufferID* buffers, int count) {
        Context& context = contexts_[id];
        Surface& target = surfaces_[context.target];
        for (const VABufferID buffer_id : std::span(buffers, count)) {
            const Buffer& buffer = buffers_[buffer_id];
            if (context.encoder) {
                context.encoder->take(buffer);
                continue;
            }
            offer(!option("fail-processing"), VA_STATUS_ERROR_OPERATION_FAILED);
            require(buffer.type == VAProcPipelineParameterBufferType,
                    "processing takes only a pipeline", VA_STATUS_ERROR_UNSUPPORTED_BUFFERTYPE);
            const auto pipeline = buffer.as<VAProcPipelineParameterBuffer>();
            target.convert_from(surfaces_.share(pipeline.surface), pipeline);
        }
    }

    void end(VAContextID id) {
        Context& context = contexts_[id];
        const VASurfaceID target_id = std::exchange(context.target, VA_INVALID_SURFACE);
        Surface& target = surfaces_[target_id];
        if (!context.encoder)
            return;
        offer(!option("fail"), VA_STATUS_ERROR_ENCODING_ERROR);
        Buffer& coded = buffers_[context.encoder->coded_buffer()];
        const std::vector<uint8_t> stream = context.encoder->encode(
            target, [this](VASurfaceID surface) -> Surface& { return surfaces_[surface]; });
        require(coded.type == VAEncCodedBufferType && stream.size() <= coded.data.size(),
                "the coded buffer cannot hold the picture", VA_STATUS_ERROR_NOT_ENOUGH_BUFFER);
        std::ranges::copy(stream, coded.data.begin());
        coded.segment = {.size = static_cast<uint32_t>(stream.size()), .buf = coded.data.data()};
        encoding_.insert(target_id);
    }

    void create_image(VAImageFormat* format, int width, int height, VAImage* image) {
        const Layout layout(format->fourcc, width, height);
        const VABufferID buffer =
            buffers_.add(Buffer{VAImageBufferType, std::vector<uint8_t>(layout.size)});
        *image = {.image_id = images_.add(Image{layout, buffer}),
                  .format = *format,
                  .buf = buffer,
                  .width = static_cast<uint16_t>(width),
                  .height = static_cast<uint16_t>(height),
                  .data_size = layout.size,
                  .num_planes = layout.planes,
                  .pitches = {layout.pitches[0], layout.pitches[1], layout.pitches[2]},
                  .offsets = {0, layout.offsets[1], layout.offsets[2]}};
    }

    void destroy_image(VAImageID id) {
        buffers_.remove(images_[id].buffer);
        images_.remove(id);
    }

    void get_image(VASurfaceID from, int x, int y, unsigned /*width*/, unsigned /*height*/,
                   VAImageID to) {
        require(x == 0 && y == 0, "only whole images are copied");
        copy_pixels(surfaces_[from].layout(), surfaces_[from].pixels(), images_[to].layout,
                    buffers_[images_[to].buffer].data.data());
    }

    void put_image(VASurfaceID to, VAImageID from, int x, int y, unsigned width, unsigned height,
                   int to_x, int to_y, unsigned to_width, unsigned to_height) {
        require((x | y | to_x | to_y) == 0 && width == to_width && height == to_height,
                "only whole images are copied");
        copy_pixels(images_[from].layout, buffers_[images_[from].buffer].data.data(),
                    surfaces_[to].layout(), surfaces_[to].pixels());
    }

    void filters(VAContextID id, VAProcFilterType* /*list*/, unsigned* count) {
        contexts_.share(id);
        *count = 0;
    }

    void pipeline_caps(VAContextID id, VABufferID* /*filters*/, unsigned /*count*/,
                       VAProcPipelineCaps* caps) {
        contexts_.share(id);
        caps->input_color_standards = caps->output_color_standards = standards_.data();
        caps->num_input_color_standards = caps->num_output_color_standards = standards_.size();
    }

private:
    bool has(VAProfile profile) const {
        return profile == VAProfileH264High || (profile == VAProfileNone && processes_) ||
               (profile == VAProfileH264ConstrainedBaseline && has_baseline_);
    }

    VAEntrypoint entrypoint_of(VAProfile profile) const {
        return profile == VAProfileNone ? VAEntrypointVideoProc : entrypoint_;
    }

    uint32_t value_of(VAProfile profile, VAConfigAttribType type) const {
        if (profile == VAProfileNone)
            return type == VAConfigAttribRTFormat ? VA_RT_FORMAT_YUV420 | VA_RT_FORMAT_RGB32
                                                  : VA_ATTRIB_NOT_SUPPORTED;
        switch (type) {
        case VAConfigAttribRTFormat:
            return VA_RT_FORMAT_YUV420;
        case VAConfigAttribRateControl:
            return rate_controls_;
        case VAConfigAttribEncPackedHeaders:
            return VA_ENC_PACKED_HEADER_SEQUENCE | VA_ENC_PACKED_HEADER_PICTURE |
                   VA_ENC_PACKED_HEADER_MISC | VA_ENC_PACKED_HEADER_RAW_DATA;
        case VAConfigAttribEncMaxRefFrames:
            return 1;
        case VAConfigAttribEncQualityRange:
            return 7;
        case VAConfigAttribEncMaxSlices:
            return max_slices_;
        case VAConfigAttribEncSliceStructure:
            return whole_rows_ ? VA_ENC_SLICE_STRUCTURE_ARBITRARY_ROWS
                               : VA_ENC_SLICE_STRUCTURE_ARBITRARY_MACROBLOCKS;
        default:
            return VA_ATTRIB_NOT_SUPPORTED;
        }
    }

    uint32_t max_width_ = option("max-width").value_or(4096);
    uint32_t max_height_ = option("max-height").value_or(4096);
    uint32_t max_slices_ = option("max-slices").value_or(32);
    bool whole_rows_ = option("whole-rows").has_value();
    VAEntrypoint entrypoint_ = option("low-power") ? VAEntrypointEncSliceLP : VAEntrypointEncSlice;
    uint32_t rate_controls_ = option("constant-qp") ? VA_RC_CQP : VA_RC_CQP | VA_RC_CBR | VA_RC_VBR;
    bool has_baseline_ = !option("high-profile");
    bool imports_ = !option("no-import");
    bool processes_ = !option("no-processing");
    std::array<VAProcColorStandardType, 3> standards_{
        VAProcColorStandardBT601, VAProcColorStandardBT709, VAProcColorStandardSRGB};

    std::set<VASurfaceID> encoding_;  // the pictures that nobody has waited for yet

    Table<Config, VA_STATUS_ERROR_INVALID_CONFIG> configs_;
    Table<Context, VA_STATUS_ERROR_INVALID_CONTEXT> contexts_;
    Table<Surface, VA_STATUS_ERROR_INVALID_SURFACE> surfaces_;
    Table<Buffer, VA_STATUS_ERROR_INVALID_BUFFER> buffers_;
    Table<Image, VA_STATUS_ERROR_INVALID_IMAGE> images_;
};

template <auto kMethod, typename... Arguments>
VAStatus call(VADriverContextP context, Arguments... arguments) {
    Driver& driver = *static_cast<Driver*>(context->pDriverData);
    const std::scoped_lock lock(driver.lock);
    try {
        (driver.*kMethod)(arguments...);
        return VA_STATUS_SUCCESS;
    } catch (const Refusal& refusal) {
        if (refusal.broken_rule != nullptr)
            log_line(std::string("refused: ") + refusal.broken_rule);
        return refusal.status;
    }
}

// libva requires these entry points, although the tests never use them.
template <typename... Arguments>
void leave_out(VAStatus (*&entry)(Arguments...)) {
    entry = [](Arguments...) { return VAStatus{VA_STATUS_ERROR_UNIMPLEMENTED}; };
}

void fill(VADriverVTable& table) {
    table.vaTerminate = [](VADriverContextP context) {
        delete static_cast<Driver*>(context->pDriverData);
        return VAStatus{VA_STATUS_SUCCESS};
    };
    table.vaQueryImageFormats = [](VADriverContextP, VAImageFormat* list, int* count) {
        std::ranges::copy(kImageFormats, list);
        *count = kImageFormats.size();
        return VAStatus{VA_STATUS_SUCCESS};
    };
    table.vaQueryConfigProfiles = call<&Driver::profiles>;
    table.vaQueryConfigEntrypoints = call<&Driver::entrypoints>;
    table.vaGetConfigAttributes = call<&Driver::attributes>;
    table.vaCreateConfig = call<&Driver::create_config>;
    table.vaQueryConfigAttributes = call<&Driver::describe_config>;
    table.vaDestroyConfig = call<&Driver::destroy_config>;
    table.vaQuerySurfaceAttributes = call<&Driver::surface_attributes>;
    table.vaCreateSurfaces2 = call<&Driver::create_surfaces>;
    table.vaDestroySurfaces = call<&Driver::destroy_surfaces>;
    table.vaSyncSurface = call<&Driver::sync>;
    table.vaQuerySurfaceStatus = call<&Driver::surface_status>;
    table.vaCreateContext = call<&Driver::create_context>;
    table.vaDestroyContext = call<&Driver::destroy_context>;
    table.vaCreateBuffer = call<&Driver::create_buffer>;
    table.vaMapBuffer = call<&Driver::map>;
    table.vaUnmapBuffer = call<&Driver::unmap>;
    table.vaDestroyBuffer = call<&Driver::destroy_buffer>;
    table.vaBeginPicture = call<&Driver::begin>;
    table.vaRenderPicture = call<&Driver::render>;
    table.vaEndPicture = call<&Driver::end>;
    table.vaCreateImage = call<&Driver::create_image>;
    table.vaDestroyImage = call<&Driver::destroy_image>;
    table.vaGetImage = call<&Driver::get_image>;
    table.vaPutImage = call<&Driver::put_image>;
    [](auto&... entries) {
        (leave_out(entries), ...);
    }(table.vaCreateSurfaces, table.vaBufferSetNumElements, table.vaPutSurface, table.vaDeriveImage,
      table.vaSetImagePalette, table.vaQuerySubpictureFormats, table.vaCreateSubpicture,
      table.vaDestroySubpicture, table.vaSetSubpictureImage, table.vaSetSubpictureChromakey,
      table.vaSetSubpictureGlobalAlpha, table.vaAssociateSubpicture, table.vaDeassociateSubpicture,
      table.vaQueryDisplayAttributes, table.vaGetDisplayAttributes, table.vaSetDisplayAttributes);
}

}  // namespace
}  // namespace softva

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming): libva's name for it
extern "C" [[gnu::visibility("default")]] VAStatus __vaDriverInit_1_0(VADriverContextP context) {
    using namespace softva;
    context->pDriverData = new Driver;
    context->str_vendor = option("mesa")   ? "Mesa Gallium driver, as softva"
                          : option("i965") ? "Intel i965 driver for softva"
                                           : "softva";
    context->max_profiles = 3;
    context->max_entrypoints = 1;
    context->max_attributes = 1;
    context->max_image_formats = kImageFormats.size();
    context->max_subpic_formats = 1;
    context->max_display_attributes = 1;
    fill(*context->vtable);
    context->vtable_vpp->vaQueryVideoProcFilters = call<&Driver::filters>;
    context->vtable_vpp->vaQueryVideoProcPipelineCaps = call<&Driver::pipeline_caps>;
    return VA_STATUS_SUCCESS;
}
