/* SPDX-License-Identifier: MIT */
/*
 * The interface between castport-host and a user-mode driver: a shared object that exports
 * castport_query_driver(). Build against it with `pkg-config --cflags castport-driver`.
 *
 * Functions that return int give 0 or a negative errno. Tables only ever grow at their end, and
 * their `size` says how much of one is there.
 */
#ifndef CASTPORT_DRIVER_H
#define CASTPORT_DRIVER_H

#include <castport.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CASTPORT_DRIVER_VERSION 1
#define CASTPORT_DRIVER_QUERY_SYMBOL "castport_query_driver"

/* The host's side of a context; the first argument of every callback. */
struct castport_host;

/* The link when the session starts, in bit/s. 0 means unknown. */
struct castport_link_rates {
    uint64_t current_bit_rate; /* recommended for audio and video together */
    uint64_t local_max_bit_rate;
    uint64_t remote_max_bit_rate;
};

/* The link once a second. Rates are in bit/s; counts are Wi-Fi frames since the last time. */
struct castport_data_rate {
    uint64_t encoder_bit_rate; /* recommended for audio and video together; 0 means unknown */
    uint64_t max_tx_bit_rate;
    uint64_t transmitted_frames;
    uint64_t failed_frames;
    uint64_t retried_frames;
    uint64_t multiple_retry_frames;
};

#define CASTPORT_SAMPLE_SOCKET 0 /* from the backlog of the driver's own socket */
#define CASTPORT_SAMPLE_SINK 1   /* from an RTCP receiver report */

/* The driver had much less to send than it was allowed, so the link may carry more. */
#define CASTPORT_SAMPLE_SENDER_LIMITED (1U << 0)

/* How the stream has fared since the last sample of the same origin. Rates are in bit/s, with
 * headers. */
struct castport_link_sample {
    uint32_t origin;   /* CASTPORT_SAMPLE_* */
    uint32_t delay_us; /* the standing queue at the end of that time */
    uint32_t loss_ppm;
    union {
        uint32_t flags; /* CASTPORT_SAMPLE_SENDER_LIMITED */
        uint32_t pad;   /* this field's name in Castport 0.1 */
    };
    uint64_t sent_bit_rate;
    uint64_t delivered_bit_rate;
};

/* The kinds of input, and the fields that each uses. */
#define CASTPORT_INPUT_PLUG 0U         /* id: CASTPORT_INPUT_HAS_*, the devices to make */
#define CASTPORT_INPUT_UNPLUG 1U       /* removes them all, HID devices too */
#define CASTPORT_INPUT_POINTER_DOWN 2U /* id: the finger; x, y: 0 to CASTPORT_INPUT_FAR_EDGE */
#define CASTPORT_INPUT_POINTER_UP 3U   /* likewise */
#define CASTPORT_INPUT_POINTER_MOVE 4U /* likewise */
#define CASTPORT_INPUT_KEY_DOWN 5U     /* id: an ASCII code */
#define CASTPORT_INPUT_KEY_UP 6U       /* likewise */
#define CASTPORT_INPUT_SCROLL 7U       /* x, y: right and down; CASTPORT_INPUT_NOTCH is one notch */
#define CASTPORT_INPUT_HID_DESCRIPTOR 8U /* id: any number for the device; data */
#define CASTPORT_INPUT_HID_REPORT 9U     /* likewise */

#define CASTPORT_INPUT_HAS_KEYBOARD (1U << 0)
#define CASTPORT_INPUT_HAS_MOUSE (1U << 1)
#define CASTPORT_INPUT_HAS_TOUCH (1U << 2)
#define CASTPORT_INPUT_FAR_EDGE 65535
#define CASTPORT_INPUT_NOTCH 120
#define CASTPORT_INPUT_MAX_SIZE 4096

/* What the user did on the sink. */
struct castport_input {
    uint32_t type; /* CASTPORT_INPUT_* */
    uint32_t id;
    int32_t x;
    int32_t y;
    uint32_t size; /* of `data` */
    uint32_t pad;
    const void* data;
};

#define CASTPORT_SESSION_MONITOR_CONNECTED (1U << 0)
#define CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH (1U << 1)

struct castport_session_info {
    uint32_t flags; /* CASTPORT_SESSION_* */
};

/* The fields of a castport_stream_report that are filled in. */
#define CASTPORT_REPORT_SINK_NAME (1U << 0)
#define CASTPORT_REPORT_ENCODER (1U << 1)
#define CASTPORT_REPORT_MODE (1U << 2)
#define CASTPORT_REPORT_PLAYBACK (1U << 3)
#define CASTPORT_REPORT_BIT_RATE (1U << 4)
#define CASTPORT_REPORT_LOSS (1U << 5)
#define CASTPORT_REPORT_LATENCY (1U << 6)
#define CASTPORT_REPORT_BLANK (1U << 7)
#define CASTPORT_REPORT_SOUND_DEVICE (1U << 8)
#define CASTPORT_REPORT_FRAME_GRID (1U << 9)

/* For `loss_ppm` and `latency_us`: the figure that was reported before is out of date. */
#define CASTPORT_REPORT_UNKNOWN UINT32_MAX

#define CASTPORT_PLAYBACK_PLAYING 1U
#define CASTPORT_PLAYBACK_PAUSED 2U
#define CASTPORT_PLAYBACK_STANDBY 3U

/*
 * Facts about the stream. A field that `fields` does not name keeps the value that was reported
 * before. Later versions add fields at the end, each with a new flag.
 */
struct castport_stream_report {
    uint32_t fields;   /* CASTPORT_REPORT_* */
    uint32_t playback; /* CASTPORT_PLAYBACK_* */
    const char* sink_name;
    const char* encoder;
    struct castport_mode mode; /* the mode that the sink is receiving */
    uint32_t video_kbps;
    uint32_t loss_ppm;        /* as the sink reports it */
    uint32_t latency_us;      /* from a frame's commit until its last packet is sent */
    uint32_t blank;           /* 1 if nothing is drawing on the monitor, else 0 */
    const char* sound_device; /* the ALSA device whose playback reaches the sink, or "" */
    /*
     * A time on CLOCK_MONOTONIC, for a driver that rounds its timestamps to whole frame periods
     * from that time. The host's own sources then commit on that grid.
     */
    uint64_t frame_grid_ns;
};

/* The film that the host plays with `--source file:`. */
struct castport_film {
    uint32_t rate_mhz; /* pictures in 1000 seconds, as played; 0 if the rate varies */
    uint32_t channels; /* 2 or 6, or 0 for a film without sound */
};

/* Valid on any thread, from the call of create until destroy returns. */
struct castport_callbacks {
    uint32_t size;

    /*
     * Ends the session; the first report gives the cause. `status` is a CASTPORT_STATUS_*,
     * `diagnostic` is only logged, and `message` is one line for the user, or NULL. Call it too
     * before failing create or start, to say why.
     */
    void (*report_session_status)(struct castport_host* host, uint32_t status, int32_t diagnostic,
                                  const char* message);

    /*
     * Makes a CASTPORT_IOCTL_* call on the port. SET_STATE, READ_LOG, NEXT_MESSAGE and REPLY are
     * the host's, and give -EPERM. After a DEPART the host ends the session.
     */
    int (*io_control)(struct castport_host* host, unsigned long request, void* argument);

    /* Logs, with no other effect. */
    void (*report_statistic)(struct castport_host* host, const struct castport_statistic* data);

    /* Reads the chunk queue: see struct castport_next_chunks. */
    int (*get_next_chunks)(struct castport_host* host, struct castport_next_chunks* request);

    /*
     * Asks for a call of `notify` once a second between start and stop, or with NULL for no more. A
     * call with `rate` NULL is the last; it follows stop at the latest. Gives -EOPNOTSUPP except
     * from start or stop, on their thread, and -EINVAL for registering or unregistering twice.
     */
    int (*register_data_rate)(struct castport_host* host, void* context,
                              void (*notify)(void* context, const struct castport_data_rate* rate));

    /*
     * What the user chose for `name` ("mode", "bitrate", "encoder", "audio", ...), or NULL. From
     * start on, "sink" is the name under which the sink was found, if it was, and the values that
     * are remembered for that sink apply.
     */
    const char* (*get_setting)(struct castport_host* host, const char* name);

    /* Tells the user a fact about the session in words ("edid", "audio", ...). */
    void (*set_detail)(struct castport_host* host, const char* name, const char* value);

    /* Optional. Gives the host measurements from the driver's sockets, which improve the
     * recommended rate. */
    void (*report_link)(struct castport_host* host, const struct castport_link_sample* sample);

    /* Has no effect unless the setting "input" is "true". */
    void (*report_input)(struct castport_host* host, const struct castport_input* input);

    /* Adds to the transcript, if the user has asked for one. Leave keys out. */
    void (*transcribe)(struct castport_host* host, const char* text);

    /*
     * Reports the facts that programs read as numbers, over D-Bus and in JSON. The host also shows
     * each as a detail. Castport 0.1 lacks this callback, so check `size` before calling it.
     */
    void (*report_stream)(struct castport_host* host, const struct castport_stream_report* report);

    /* Gives -ENOENT unless the source is a film. Missing from Castport 0.1, as is the next. */
    int (*get_film)(struct castport_host* host, struct castport_film* film);

    /*
     * Copies the film's sound that goes with the pictures committed from `time_ns` on, by
     * CLOCK_MONOTONIC. That time may be up to 150 ms ahead. `samples` receives `frames` frames of
     * interleaved 16-bit sound at 48 kHz, with silence where the film has none. Six channels are
     * front left and right, centre, LFE, and surround left and right. It does not wait. Gives
     * -ENOENT unless the source is a film with sound.
     */
    int (*read_film_sound)(struct castport_host* host, uint64_t time_ns, int16_t* samples,
                           uint32_t frames);
};

/*
 * The host calls create, start, stop and destroy once each, in that order and never two at once.
 * Start and stop are left out if no sink comes, and nothing is called after a failed create.
 */
struct castport_driver {
    uint32_t size;

    /* Acquires everything that a session needs. The link is not up yet. */
    int (*create)(struct castport_host* host, const struct castport_callbacks* callbacks,
                  void** context);

    /* Releases everything that create acquired, threads included. The process is killed if this
     * takes over 3 s. */
    void (*destroy)(void* context);

    /*
     * Talks to the sink until it knows what the sink can do. Gives -ENOBUFS if the link cannot
     * carry 1024x768. The driver plugs the monitor in later, from another thread. The host owns
     * `rtsp_socket`, and shuts it down for reading to cut a start short. Stop follows even if start
     * fails.
     */
    int (*start)(void* context, int rtsp_socket, const struct castport_link_rates* link,
                 struct castport_session_info* info);

    /*
     * Tells the sink, ends all traffic and closes the driver's own sockets. It does not close
     * `rtsp_socket` or ask for departure. The process is killed if this takes over 3 s.
     */
    void (*stop)(void* context);

    /*
     * Handles a message from the kernel, between start and stop only. `reply` comes zeroed; set its
     * `size`, to at most the message's `reply_room`, and `data`. The result goes to the sender.
     */
    int (*handle_message)(void* context, const struct castport_message* message,
                          struct castport_message* reply);

    /*
     * Optional, and missing from Castport 0.1. Changes a setting between start and stop, on their
     * thread. `value` is NULL for the setting's default. Gives -EOPNOTSUPP if the driver cannot
     * change that setting, and -ERANGE if the sink does not support the value.
     */
    int (*change_setting)(void* context, const char* name, const char* value);
};

/*
 * Fills in `driver`, which has room for `size` bytes. Gives -EPROTONOSUPPORT if the driver does not
 * have this `version` of the interface.
 */
__attribute__((visibility("default"))) int castport_query_driver(uint32_t version, uint32_t size,
                                                                 struct castport_driver* driver);

#ifdef __cplusplus
}
#endif

#endif /* CASTPORT_DRIVER_H */
