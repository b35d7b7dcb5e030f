/* SPDX-License-Identifier: MIT */
/*
 * An optional part of the driver interface. A driver that exports castport_run_check() tells
 * `castport doctor` whether this machine has what the driver needs to encode picture and sound.
 */
#ifndef CASTPORT_DRIVER_CHECK_H
#define CASTPORT_DRIVER_CHECK_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CASTPORT_DRIVER_CHECK_SYMBOL "castport_run_check"

/* The checks that the doctor asks for. */
#define CASTPORT_CHECK_ENCODER "encoder" /* Is there an H.264 encoder? */
#define CASTPORT_CHECK_AAC "aac"         /* Is there an AAC encoder? */
#define CASTPORT_CHECK_ENCODE "encode"   /* Is the encoder correct and fast? May take seconds. */

#define CASTPORT_FINDING_OK 0U
#define CASTPORT_FINDING_WARNING 1U /* Some sinks or features may not work. */
#define CASTPORT_FINDING_FAILURE 2U /* A session cannot be relied on. */

/* The texts are single lines for the user. The doctor copies them. */
struct castport_finding {
    uint32_t status; /* CASTPORT_FINDING_* */
    const char* detail;
    const char* remedy; /* May be NULL if the status is CASTPORT_FINDING_OK. */
};

/* The callbacks are valid on the calling thread, until castport_run_check() returns. */
struct castport_check_callbacks {
    uint32_t size; /* The table only ever grows at its end. */

    /* Returns the configured value of a setting, such as "encoder", or NULL if it is not set. */
    const char* (*get_setting)(void* context, const char* name);

    /* Call this at least once. The doctor shows the first of the most severe findings. */
    void (*report_finding)(void* context, const struct castport_finding* finding);
};

/*
 * Runs one CASTPORT_CHECK_* in the doctor's process, where there is no session and no port. The
 * check must not change the machine. `context` is passed to the callbacks.
 *
 * Returns 0 if the check ran, whatever it found. Returns -EOPNOTSUPP if the driver has no such
 * check, and another negative errno if the check could not run.
 */
__attribute__((visibility("default"))) int castport_run_check(
    const char* name, const struct castport_check_callbacks* callbacks, void* context);

#ifdef __cplusplus
}
#endif

#endif /* CASTPORT_DRIVER_CHECK_H */
