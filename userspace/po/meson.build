# SPDX-License-Identifier: MIT
gettext_args = [
  '-DGETTEXT_PACKAGE="castport"',
  '-DLOCALEDIR="@0@"'.format(get_option('prefix') / get_option('localedir')),
]
if with_agent or with_picker
  import('i18n').gettext('castport', preset: 'glib', args: '--add-comments=Translators')
endif
