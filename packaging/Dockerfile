# From the top of the checkout: docker build -f packaging/Dockerfile -t leakscope .
FROM golang:1.26-bookworm AS build
# npm fetches the ClickHouse engine.
RUN apt-get update && apt-get install -y --no-install-recommends npm
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN packaging/stage /stage

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates rsync \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /var/lib/leakscope --no-create-home leakscope \
    && install -d -m 750 -o leakscope -g leakscope /var/lib/leakscope
COPY --from=build /stage /opt/leakscope

# The store, the spool and the caches are all in the one volume.
ENV PATH=/opt/leakscope/bin:$PATH XDG_DATA_HOME=/var/lib XDG_STATE_HOME=/var/lib
VOLUME /var/lib/leakscope
WORKDIR /var/lib/leakscope
USER 10001:10001
EXPOSE 11019 11020
ENTRYPOINT ["leakscope"]
CMD ["--help"]
