# From the root of the repository: docker build -f docker/Dockerfile -t spicefit .
ARG BASE=debian:13-slim

FROM ${BASE} AS system
# binutils is OpenVAF's linker, which learned models need at run time. tini reaps the workers of a
# cancelled job, which would otherwise stay as zombies under process 1.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        binutils ca-certificates libngspice0 ngspice python3 python3-venv tini \
    && apt-get clean && rm -rf /var/lib/apt/lists/*
# With a generic target the compiled models run on any CPU of this architecture, and stay valid in the cache.
ENV PATH=/opt/spicefit/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    LANG=C.UTF-8 \
    SPICEFIT_CACHE=/var/cache/spicefit \
    SPICEFIT_TARGET_CPU=generic \
    MPLCONFIGDIR=/var/cache/spicefit/matplotlib

FROM system AS build
# Behind a proxy that signs with its own authority, add --secret id=ca,src=BUNDLE. For a mirror of the
# package index, add --build-arg PIP_INDEX_URL=ADDRESS. Neither reaches the image.
ARG PIP_INDEX_URL
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_PROGRESS_BAR=off
WORKDIR /source

# The dependencies first, so that a change of the code does not download them again.
COPY pyproject.toml requirements.lock ./
RUN --mount=type=secret,id=ca \
    if [ -s /run/secrets/ca ]; then export PIP_CERT=/run/secrets/ca; fi \
    && python3 -m venv /opt/spicefit \
    && python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
print(*project["dependencies"], *project["optional-dependencies"]["cluster"], sep="\n")' > /tmp/needed.txt \
    && pip install --quiet --constraint requirements.lock --requirement /tmp/needed.txt

COPY . .
# Any user may add to the cache, for `docker run --user`. No one may change the models that are in it.
RUN --mount=type=secret,id=ca \
    if [ -s /run/secrets/ca ]; then export PIP_CERT=/run/secrets/ca; fi \
    && pip install --quiet --no-deps --build-constraint requirements.lock . \
    && cd / \
    && spicefit doctor --fetch \
    && python -c 'import matplotlib.font_manager; from orchestrator.models import catalogue; \
[catalogue.entry(name).card() for name in catalogue.names()]' \
    && chmod -R a+rX /var/cache/spicefit \
    && chmod 1777 /var/cache/spicefit /var/cache/spicefit/*/

FROM system
LABEL org.opencontainers.image.title=spicefit \
      org.opencontainers.image.description="Fits SPICE models to device measurements, with ngspice in the loop"
COPY --from=build /opt/spicefit /opt/spicefit
COPY --from=build /var/cache/spicefit /var/cache/spicefit
RUN useradd --uid 1000 --create-home spicefit \
    && install -d -o spicefit -g spicefit /store /work \
    && chmod 1777 /var/cache/spicefit /var/cache/spicefit/*/
USER 1000:1000
WORKDIR /work
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=10s --start-period=20s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["tini", "--", "spicefit"]
# The service refuses to start on this address without SPICEFIT_TOKEN.
CMD ["serve", "--host", "0.0.0.0", "--port", "8000", "--store", "/store"]
