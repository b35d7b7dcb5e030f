/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The real device behind the kernel's backend, for the cases that look at it through DRM. */
#ifndef CASTPORT_SELFTESTS_DEVICE_H
#define CASTPORT_SELFTESTS_DEVICE_H

#include "castport_test_encoder.h"
#include "kms.h"
#include "planes.h"

#define CONTROL_NODE	"/dev/castport0"
#define ENCODER		"castport_test_encoder"

/* A case that hangs for this long ends the program. A long case calls alarm() again. */
#define CASE_LIMIT_S	120

/* The card stays open, as DRM master, for as long as the case's device exists. */
extern struct kms card;

/* Returns what these tests need but lack, or NULL. */
const char *device_missing(void);

/* These buffers last as long as the device. */
struct kms_buffer *dumb_buffer(uint32_t width, uint32_t height);
struct kms_buffer *buffer_in_format(uint32_t width, uint32_t height, uint32_t format);
struct kms_buffer *imported_buffer(uint32_t width, uint32_t height);

/* Adds the whole state of a plane to a request. The layer's own buffer is not used. */
void set_layer(struct kms_request *request, const struct layer *layer, uint32_t fb);
/* The id of a CASTPORT_PLANE_*. */
uint32_t plane_id(uint32_t type);

/* The connector's mode of that size and rate. */
drmModeModeInfo drm_mode(struct castport_mode mode);
struct kms_property property(uint32_t object, const char *name);
/* Reads a file in the connector's sysfs folder, which does not probe it. */
const char *connector_attribute(const char *name);
/* The minor number of the card. */
unsigned int card_index(void);

/* Sends a request to the test encoder. Returns the reply's size, or a negative errno. */
int ask_encoder(const struct castport_test_request *request, void *answer, uint32_t capacity);
struct castport_test_state encoder_state(void);
int encoder_parameter(const char *name);

#endif
