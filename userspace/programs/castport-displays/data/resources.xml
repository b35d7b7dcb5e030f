<?xml version="1.0" encoding="UTF-8"?>
<!-- SPDX-License-Identifier: MIT -->
<gresources>
  <gresource prefix="/org/castport/Displays">
    <file>style.css</file>
    <file>window.ui</file>
  </gresource>
</gresources>
