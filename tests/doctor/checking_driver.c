/* SPDX-License-Identifier: MIT */
/* Adds checks to the example driver, as the author of another driver would. */
#include <castport/driver_check.h>
#include <errno.h>
#include <stddef.h>
#include <string.h>

int castport_run_check(const char* name, const struct castport_check_callbacks* callbacks,
                       void* context) {
    if (strcmp(name, CASTPORT_CHECK_ENCODE) == 0)
        return -EBUSY;
    if (strcmp(name, CASTPORT_CHECK_ENCODER) != 0)
        return -EOPNOTSUPP;

    const struct castport_finding findings[] = {
        {CASTPORT_FINDING_OK, "the chip is there", NULL},
        {CASTPORT_FINDING_WARNING, callbacks->get_setting(context, "encoder"), "update it"},
        {CASTPORT_FINDING_OK, "the firmware is there", NULL},
    };
    for (size_t i = 0; i < sizeof findings / sizeof findings[0]; ++i)
        callbacks->report_finding(context, &findings[i]);
    return 0;
}
