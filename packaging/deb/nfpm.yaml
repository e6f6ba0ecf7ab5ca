# Read by packaging/build, which sets the variables.
name: leakscope
version: ${VERSION}
arch: ${ARCH}
section: net
priority: optional
maintainer: The leakscope project
license: Apache-2.0
description: |-
  BGP route-leak and hijack analytics
  leakscope reads routes from MRT archives and BMP feeds, validates each against
  ROAs, ASPAs and Signed Prefix Lists, stores the verdicts in ClickHouse and
  ranks the leaks and hijacks among them. The ClickHouse engine is included.
# procps has kill, with which the service is reloaded.
depends: [libc6, passwd, procps]
recommends: [ca-certificates, rsync]

contents:
  - {src: "${TREE}/bin/leakscope", dst: /usr/bin/leakscope, expand: true}
  - {src: "${TREE}/lib/leakscope/libchdb.so", dst: /usr/lib/leakscope/libchdb.so, expand: true}
  - {src: "${TREE}/lib/systemd/system/leakscope.service", dst: /usr/lib/systemd/system/leakscope.service, expand: true}
  - {src: "${TREE}/share", dst: /usr/share, type: tree, expand: true}
  - {src: "${TREE}/share/leakscope/leakscope.yaml", dst: /etc/leakscope/leakscope.yaml, type: config, expand: true}
  # Debian's zsh does not look in site-functions under /usr/share.
  - {src: ../site-functions/_leakscope, dst: /usr/share/zsh/vendor-completions/_leakscope, type: symlink}

scripts:
  postinstall: packaging/deb/postinst
  preremove: packaging/deb/prerm
  postremove: packaging/deb/postrm

deb:
  compression: zstd:3
