// SPDX-License-Identifier: MIT
// How the driver adapts to encoders other than Castport's own.
#include <gtest/gtest.h>

#include "tests/support/media.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"
#include "userspace/driver/media/encoder_control.h"
#include "userspace/lib/h264/annex_b.h"
#include "userspace/lib/h264/colour.h"

namespace castport::test {
namespace {

class Colour : public testing::Test {
protected:
    // Two IDR pictures from ffmpeg's libx264.
    std::vector<uint8_t> encode(const std::string& parameters) {
        const Finished made =
            run({"ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=72x40", "-frames:v", "2",
                 "-g", "1", "-c:v", "libx264", "-x264-params", parameters, "-f", "h264", "-"});
        EXPECT_EQ(made.status, 0) << made.err;
        return {made.out.begin(), made.out.end()};
    }
    std::string file(std::string_view name, const std::vector<uint8_t>& stream) {
        return scratch_.write(name, std::string(stream.begin(), stream.end()));
    }

    Scratch scratch_;
};

TEST_F(Colour, EverySpsComesToSayBt709AndThePicturesStayTheSame) {
    for (const char* parameters : {"cabac=0:8x8dct=0:weightp=0",
                                   "interlaced=1:overscan=show:sar=17/13", "videoformat=pal"}) {
        const std::vector<uint8_t> stream = encode(parameters);
        const std::string after = file("after.h264", h264::signal_bt709(stream));
        const std::vector<int> matrices = h264_syntax(after, "matrix_coefficients");
        EXPECT_GE(matrices.size(), 2U);
        EXPECT_EQ(matrices, std::vector<int>(matrices.size(), 1)) << parameters;
        EXPECT_TRUE(decode_last_picture(after, Pixels::I420).data ==
                    decode_last_picture(file("before.h264", stream), Pixels::I420).data);
    }
}

TEST_F(Colour, AnSpsWithoutAVuiGetsOne) {
    // Constrained Baseline, 16x16.
    const std::vector<uint8_t> bare{0, 0, 1, 0x67, 0x42, 0xc0, 0x0a, 0xda, 0x79};
    const std::vector<uint8_t> signalled{0,    0,    1,    0x67, 0x42, 0xc0, 0x0a,
                                         0xda, 0x7a, 0x6a, 0x02, 0x02, 0x02, 0x04};
    EXPECT_EQ(h264::signal_bt709(bare), signalled);
}

TEST_F(Colour, AnSpsThatNamesItsMatrixOrIsCutShortIsLeftAlone) {
    const std::vector<uint8_t> stream = encode("colormatrix=smpte170m");
    for (size_t size = 0; size < 64; ++size) {
        const std::vector<uint8_t> part(stream.data(), stream.data() + size);
        EXPECT_EQ(h264::signal_bt709(part), part) << size;
    }
}

TEST(Slices, EachTakesWhatLiesBeforeItAndEmptyUnitsAreNone) {
    const std::vector<uint8_t> picture{0, 0, 1, 0x67, 9, 0, 0, 1, 0x65, 9, 0,
                                       0, 0, 1, 0x65, 9, 0, 0, 1, 0,    0, 1};
    const h264::PictureLayout layout = h264::find_slices(picture);
    EXPECT_TRUE(layout.idr);
    EXPECT_EQ(layout.slice_ends, (std::vector<size_t>{10, picture.size()}));
}

// An encoder that, like vah264enc, makes an IDR picture whenever its rate is set.
class RestartingEncoder : public testing::Test {
protected:
    RestartingEncoder() { control_.after_picture(true); }

    // Returns the bit rate at each IDR picture among the next `count` pictures.
    std::vector<uint32_t> idrs_in(int count) {
        rates_.clear();
        for (int i = 0; i < count; ++i) {
            const size_t before = rates_.size();
            control_.before_picture();
            control_.after_picture(rates_.size() != before);
        }
        return rates_;
    }

    std::vector<uint32_t> rates_;
    driver::Encoder encoder_{
        .set_bitrate = [this](GstElement*, uint32_t kbps) { rates_.push_back(kbps); },
        .restarts_on_new_rate = true};
    driver::EncoderControl control_{encoder_, {{.mode = {640, 360, 30}}, 8000}, nullptr, nullptr};
};

using Rates = std::vector<uint32_t>;

TEST_F(RestartingEncoder, ASmallChangeOfRateWaitsForAnIdrThatIsWantedAnyway) {
    for (const uint32_t kbps : {8500, 7800}) {
        control_.request_bitrate(kbps);
        EXPECT_EQ(idrs_in(300), Rates{});
    }
    control_.request_idr();
    EXPECT_EQ(idrs_in(1), Rates{7800});
}

TEST_F(RestartingEncoder, TheRateFallsAtOnceAndRisesAfterThreeSeconds) {
    idrs_in(1);
    control_.request_bitrate(4000);
    EXPECT_EQ(idrs_in(1), Rates{4000});
    control_.request_bitrate(6000);
    EXPECT_EQ(idrs_in(90), Rates{});
    EXPECT_EQ(control_.kbps(), 4000U);
    EXPECT_EQ(idrs_in(1), Rates{6000});
}

TEST_F(RestartingEncoder, APeriodicRepairIsAnIdr) {
    idrs_in(1);
    control_.request_repair();
    EXPECT_EQ(idrs_in(1), Rates{8000});
}

TEST_F(RestartingEncoder, AnIdrNeverFollowsAnother) {
    control_.request_idr();
    EXPECT_EQ(idrs_in(1), Rates{});
    EXPECT_EQ(idrs_in(1), Rates{8000});
}

}  // namespace
}  // namespace castport::test
