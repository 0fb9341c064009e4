# docker build -t proxilp . && docker run -p 127.0.0.1:8080:8080 proxilp
ARG BASE=debian:12-slim

FROM $BASE AS build
WORKDIR /src
COPY deploy/setup.sh deploy/
RUN deploy/setup.sh build
COPY . .
RUN cmake -B build -G Ninja -DPROXILP_TESTS=OFF && cmake --build build && strip build/proxilp

FROM $BASE
# ldd does not show libpq5, which is loaded when it is needed.
RUN apt-get update -qq \
    && apt-get install -y -qq --no-install-recommends \
        libamd2 libglpk40 libgmp10 libgnutls30 libjansson4 libmicrohttpd12 libpq5 libsqlite3-0 libuv1 zlib1g \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* \
    && useradd --uid 10001 --user-group --no-create-home --home-dir /data --shell /usr/sbin/nologin proxilp \
    && install -d -o proxilp -g proxilp /data
COPY --from=build /src/build/proxilp /usr/local/bin/proxilp
COPY deploy/healthcheck.sh /usr/local/bin/proxilp-healthcheck
COPY LICENSE /usr/share/doc/proxilp/LICENSE
LABEL org.opencontainers.image.title="proxilp" org.opencontainers.image.licenses="GPL-3.0-or-later"

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
ENV PROXILP_LISTEN=0.0.0.0:8080 PROXILP_DATA=/data
WORKDIR /data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["proxilp-healthcheck"]
ENTRYPOINT ["proxilp"]
CMD ["serve"]
