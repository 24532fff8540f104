# For macOS and Windows, with Podman or Docker. UNTESTED: this file has never been built.
# docs/lab.md has the commands. The builder needs an x86-64 host, which Apple's processors emulate.
FROM --platform=linux/amd64 debian:12

COPY . /opt/vehicle-builder
# This compiles the program, and installs the tools for the built-in catamarans.
RUN /opt/vehicle-builder/vehicle-builder -C /opt/vehicle-builder doctor

ENV VEHICLE_BUILDER_CACHE=/cache XDG_CONFIG_HOME=/config
VOLUME /cache /config
WORKDIR /project
ENTRYPOINT ["/opt/vehicle-builder/vehicle-builder"]
