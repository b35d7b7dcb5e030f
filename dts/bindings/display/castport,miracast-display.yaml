# SPDX-License-Identifier: GPL-2.0-only OR MIT
%YAML 1.2
---
$id: http://devicetree.org/schemas/display/castport,miracast-display.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Castport Miracast display

maintainers:
  - Castport developers <maintainers@castport.invalid>

description:
  A display output whose picture is encoded and sent to a Miracast sink. It has
  no registers, clocks or interrupts. The node says that the board offers such
  an output, and what the board's video encoder can keep up with.

properties:
  compatible:
    const: castport,miracast-display

  castport,targets:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      Number of Miracast targets. With 0 the board has no such output.
    enum: [0, 1]
    default: 1

  castport,max-width:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Width of the largest mode, in pixels.
    minimum: 1
    maximum: 16384
    default: 4096

  castport,max-height:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Height of the largest mode, in pixels.
    minimum: 1
    maximum: 16384
    default: 2160

  castport,max-refresh-hz:
    description: Frame rate of the fastest mode.
    minimum: 24
    maximum: 1000
    default: 60

  castport,chunk-queue-depth:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      Maximum number of encoded chunks that wait to be sent. If the queue
      overflows, all its chunks are lost and the stream restarts at a key frame.
    minimum: 1
    maximum: 65536
    default: 256

  castport,driver-name:
    $ref: /schemas/types.yaml#/definitions/string
    description:
      Name, not path, of the user-mode driver that supports the board's encoder.
    pattern: '^[^/]{1,63}$'

required:
  - compatible

additionalProperties: false

examples:
  - |
    miracast {
        compatible = "castport,miracast-display";
        castport,max-width = <1920>;
        castport,max-height = <1080>;
        castport,max-refresh-hz = <60>;
        castport,chunk-queue-depth = <128>;
        castport,driver-name = "example";
    };
