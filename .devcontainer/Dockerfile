# The context is tools/, whose setup script has the list of packages.
FROM debian:12

# Debian builds GRUB's PC modules for x86 hosts alone. They are only copied into an image, so on
# any other host (an Apple silicon Mac, say) the amd64 package serves.
RUN set -e; export DEBIAN_FRONTEND=noninteractive; grub=grub-pc-bin; \
    case $(dpkg --print-architecture) in \
        amd64 | i386) ;; \
        *) dpkg --add-architecture amd64; grub=grub-pc-bin:amd64 ;; \
    esac; \
    apt-get update; \
    apt-get install -y --no-install-recommends grub-common $grub ca-certificates git less sudo; \
    useradd --create-home --shell /bin/bash student; \
    echo 'student ALL=(root) NOPASSWD: ALL' >/etc/sudoers.d/student

COPY setup /tmp/setup
RUN sh /tmp/setup test && rm /tmp/setup
ENV LANG=C.UTF-8
