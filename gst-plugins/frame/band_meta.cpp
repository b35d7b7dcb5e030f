// SPDX-License-Identifier: MIT
#include "gst-plugins/frame/band_meta.h"

#include "gst-plugins/frame/register_meta.h"

namespace castport {
namespace {

struct BandMeta {
    GstMeta meta;
    std::shared_ptr<BandConversion>* conversion;
};

std::shared_ptr<BandConversion>& conversion_of(GstMeta* meta) {
    return *reinterpret_cast<BandMeta*>(meta)->conversion;
}

gboolean init_band_meta(GstMeta* meta, gpointer conversion, GstBuffer* /*buffer*/) {
    reinterpret_cast<BandMeta*>(meta)->conversion =
        static_cast<std::shared_ptr<BandConversion>*>(conversion);
    return TRUE;
}

void free_band_meta(GstMeta* meta, GstBuffer* /*buffer*/) {
    conversion_of(meta)->finish();
    delete &conversion_of(meta);
}

gboolean copy_band_meta(GstBuffer* /*to*/, GstMeta* meta, GstBuffer* /*from*/, GQuark /*type*/,
                        gpointer /*data*/) {
    conversion_of(meta)->finish();
    return TRUE;
}

// Because of the memory tag, a filter that writes a new picture does not pass on the encoder's
// request for this meta.
const GstMetaInfo* band_meta_info() {
    static const GstMetaInfo* const info =
        register_meta("CastportBandMeta", GST_META_TAG_MEMORY_STR, sizeof(BandMeta), init_band_meta,
                      free_band_meta, copy_band_meta);
    return info;
}

}  // namespace

GType band_meta_api() {
    return band_meta_info()->api;
}

void add_band_meta(GstBuffer* buffer, std::shared_ptr<BandConversion> conversion) {
    gst_buffer_add_meta(buffer, band_meta_info(), new std::shared_ptr(std::move(conversion)));
}

std::shared_ptr<BandConversion> band_conversion(GstBuffer* buffer) {
    GstMeta* meta = gst_buffer_get_meta(buffer, band_meta_api());
    return meta != nullptr ? conversion_of(meta) : nullptr;
}

}  // namespace castport
