// SPDX-License-Identifier: MIT
// The real snd-aloop, set up by the files that we install. For the guest only.

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/inotify.h>
#include <unistd.h>

#include <cmath>
#include <fstream>

#include "tests/support/sink.h"

namespace castport::test {
namespace {

const std::string kData = CASTPORT_AUDIO_DATA;
constexpr int kAmplitude = 10000;

std::string shell(const std::string& command) {
    const Finished finished = run({"sh", "-ec", command});
    if (finished.status != 0)
        throw std::runtime_error(command + ": " + finished.err);
    return finished.out;
}

class SoundCard : public testing::Test {
protected:
    void SetUp() override {
        ASSERT_EQ(access("/dev/castport0", F_OK), 0) << "this test runs in the guest";
    }
    void TearDown() override {
        session_.reset();
        run({"modprobe", "-r", "snd-aloop"});
    }

    static void load_card() { shell("modprobe -C " + kData + "/castport-audio.conf snd-aloop"); }

    void connect(const std::string& audio) {
        const std::string offer =
            scratch_.write("m3",
                           "wfd_video_formats: 00 00 01 01 0 0 40 00 0000 0000 00 none none\n"
                           "wfd_audio_codecs: LPCM 00000002 00\n");
        session_.emplace(Arguments{"--audio", audio, "--set", "patience=10"},
                         Arguments{"--m3", offer});
    }

    // 1 kHz, with one gain for each channel.
    Arguments player(const std::string& device, int rate, int seconds,
                     const std::vector<double>& gains = {1, 1}) const {
        std::vector<int16_t> second;
        for (int i = 0; i < rate; ++i) {
            for (const double gain : gains)
                second.push_back(
                    static_cast<int16_t>(gain * kAmplitude * std::sin(2 * M_PI * 1000 * i / rate)));
        }
        const std::string file = scratch_.write(
            "tone", {reinterpret_cast<const char*>(second.data()), second.size() * 2});
        Arguments argv{"aplay",
                       "-D",
                       device,
                       "-t",
                       "raw",
                       "-f",
                       "S16_LE",
                       "-c",
                       std::to_string(gains.size()),
                       "-r",
                       std::to_string(rate)};
        argv.insert(argv.end(), seconds, file);
        return argv;
    }

    // Returns one letter for every 10 ms that the sink received: '.' for silence, 'T' for the tone
    // and '?' for anything else. We parse the packets ourselves because tshark takes a minute to
    // start in the guest.
    std::string heard() const {
        std::ifstream file(session_->sink.recording());
        std::string letters;
        std::string pes;
        for (std::string packet(188, 0); file.read(packet.data(), 188);) {
            if ((packet[1] & 0x1f) != 0x11 || packet[2] != 0)
                continue;
            if ((packet[1] & 0x40) != 0 && pes.size() > 1920)
                letters += classify(pes.substr(pes.size() - 1920));
            if ((packet[1] & 0x40) != 0)
                pes.clear();
            pes += packet.substr((packet[3] & 0x20) != 0 ? 5 + uint8_t(packet[4]) : 4);
        }
        return letters;
    }

    // A slow guest may lose sound at any point, so this only requires that `letters` come after the
    // previous match.
    void await_heard(const std::string& letters) {
        const auto deadline = std::chrono::steady_clock::now() + kPatience;
        for (;;) {
            const std::string all = heard();
            if (const size_t at = all.find(letters, matched_); at != std::string::npos) {
                matched_ = at + letters.size();
                return;
            }
            if (std::chrono::steady_clock::now() > deadline)
                throw std::runtime_error(
                    fmt::format("no {} in {}{}", letters, all, session_->output()));
            session_->sink.await_pictures(15);
        }
    }

    const std::string silence_ = std::string(30, '.');
    Scratch scratch_;
    std::optional<LoopbackSession> session_;

private:
    static char classify(const std::string& big_endian) {
        if (big_endian.find_first_not_of('\0') == std::string::npos)
            return '.';
        double sine = 0;
        double cosine = 0;
        for (int i = 0; i < 480; ++i) {
            const auto left = int16_t(big_endian[4 * i] << 8 | uint8_t(big_endian[4 * i + 1]));
            sine += left * std::sin(2 * M_PI * i / 48);
            cosine += left * std::cos(2 * M_PI * i / 48);
        }
        return std::abs(std::hypot(sine, cosine) / 240 / kAmplitude - 1) < 0.02 ? 'T' : '?';
    }

    size_t matched_ = 0;
};

TEST_F(SoundCard, WhatIsPlayedToItArrivesBetweenSilences) {
    load_card();
    connect("auto");
    await_heard(silence_);
    EXPECT_EQ(heard().find_first_not_of('.'), std::string::npos);
    {
        const Program aplay(player("plughw:Castport", 44100, 100));
        await_heard("TT");
    }
    await_heard(silence_);
}

TEST_F(SoundCard, APlayerThatCameFirstKeepsItsFormat) {
    load_card();
    Arguments argv = player("hw:Castport", 44100, 200);
    argv.emplace_back("--verbose");
    Program aplay(argv);
    await(aplay, "Hardware PCM");
    connect("loopback");
    await_heard("TT");
}

// The centre is the third channel of a WAV file, and the fifth in ALSA's order.
TEST_F(SoundCard, TheCentreOfSurroundSoundIsHeardInEitherChannelOrder) {
    load_card();
    connect("loopback");
    for (const size_t centre : {2, 4}) {
        await_heard(silence_);
        std::vector<double> gains(6);
        gains[centre] = 1 / 0.35;
        const Program aplay(player("plughw:Castport", 48000, 100, gains));
        await_heard("TT");
    }
    await_heard(silence_);
    const Program aplay(player("hw:Castport", 48000, 100));
    await_heard("TT");
}

TEST_F(SoundCard, WithoutItNoOtherCardIsOpened) {
    shell("modprobe snd-aloop id=Other");
    const Fd opens(inotify_init1(IN_NONBLOCK));
    ASSERT_GE(inotify_add_watch(opens.get(), "/dev/snd", IN_OPEN), 0);
    std::array<char, 4096> events{};

    const Finished refused =
        run({"castport", "cast", "--listen", "127.0.0.1:0", "--audio", "loopback"});
    EXPECT_NE(refused.status, 0);
    EXPECT_NE(refused.err.find("there is no sound card Castport"), std::string::npos);
    connect("auto");
    await(session_->cast, "silent: there is no sound card Castport");
    await_heard(silence_);
    EXPECT_LT(read(opens.get(), events.data(), events.size()), 0);

    // The other card is opened if the user names it.
    session_.reset();
    const Cast named({"--source", "test", "--audio", "alsa:hw:Other,1"});
    EXPECT_GT(read(opens.get(), events.data(), events.size()), 0);
}

class Certification : public SoundCard {};

TEST_F(Certification, ContainerId) {
    shell("mkdir -p /run/udev/rules.d; cp " + kData + "/*.rules /run/udev/rules.d; " +
          "(grep -v ^castport-host: /etc/group; echo castport-host:x:4242:) >/run/group; "
          "mount --bind /run/group /etc/group; modprobe virtio_gpu; "
          "modprobe snd-aloop enable=1,1 index=0,1 id=Other,Castport");
    shell(
        "/lib/systemd/systemd-udevd --daemon >/dev/null 2>&1; "
        "udevadm trigger --settle -s sound -s drm; udevadm control --exit");
    const auto property = [](const std::string& device, const std::string& name) {
        return shell("udevadm info -q property --value --property " + name + " " + device);
    };
    const std::string monitor = "/sys/bus/platform/drivers/castport/*/drm/card*/card*-Virtual-*";
    EXPECT_EQ(property(monitor, "CASTPORT_CONTAINER"), "castport\n");
    EXPECT_EQ(property("/sys/class/sound/card1", "CASTPORT_CONTAINER"), "castport\n");
    EXPECT_EQ(property("/sys/class/sound/card1", "SOUND_FORM_FACTOR"), "tv\n");
    EXPECT_EQ(property("/sys/class/sound/card1", "PULSE_IGNORE"), "1\n");
    EXPECT_EQ(property("/sys/class/sound/card0", "PULSE_IGNORE"), "");
    EXPECT_EQ(property("/sys/class/sound/card0", "SOUND_FORM_FACTOR"), "internal\n");
    EXPECT_EQ(property("/sys/class/sound/card0", "CASTPORT_CONTAINER"), "");
    EXPECT_EQ(property("/sys/bus/pci/devices/*/drm/card?", "CASTPORT_CONTAINER"), "");

    // The same rules give the sessions' group access to this card's capture device, and to no other
    // device.
    EXPECT_EQ(shell("setpriv --reuid 4242 --regid 4242 --clear-groups "
                    "find /dev/snd -type c -readable -writable | sort; umount /etc/group"),
              "/dev/snd/controlC1\n/dev/snd/pcmC1D1c\n");
}

}  // namespace
}  // namespace castport::test
