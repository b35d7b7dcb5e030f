/* SPDX-License-Identifier: MIT */
/*
 * What driver.c and client.c both do with a port. Each step ends the process if the port does not
 * behave as the released header says, and prints a line on `out` for the test to wait for.
 */
#ifndef PORT_H
#define PORT_H

#include <castport.h>
#include <stdio.h>
#include <unistd.h>

#define CHECK(condition)                                                              \
    do {                                                                              \
        if (!(condition)) {                                                           \
            fprintf(stderr, "%s:%d: not true: %s\n", __FILE__, __LINE__, #condition); \
            _exit(1);                                                                 \
        }                                                                             \
    } while (0)

struct port {
    /* These give 0 or a negative errno. */
    int (*control)(unsigned long request, void* argument);
    int (*next_chunks)(struct castport_next_chunks* request);
    int (*report)(struct castport_statistic* statistic);
    int out;
};

/* Plugs in an HDMI monitor with 640x480@60, the target, and 800x600@30. */
void plug_in(const struct port* port);
/* Reads the first frame that is not blank, and returns its number. */
__u64 read_frame(const struct port* port);
/* Takes that frame through the chunk queue, and reports on it. */
void send_frame(const struct port* port, __u64 number);
/* Prints a message from the kernel, and does what it asks. */
void obey(const struct port* port, const struct castport_message* message);

#endif
