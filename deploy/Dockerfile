# From the repository's root: docker build -f deploy/Dockerfile -t saiki:0.2.0 .
FROM python:3.11-slim-bookworm AS base

FROM base AS build
WORKDIR /src
COPY requirements.txt deploy/requirements-build.txt ./
RUN pip install --no-cache-dir --require-hashes -r requirements-build.txt \
    && python -m venv --without-pip /opt/saiki \
    && pip --python /opt/saiki/bin/python install --no-cache-dir --require-hashes -r requirements.txt
COPY pyproject.toml README.md LICENSE NOTICE ./
COPY schemas schemas
COPY streams streams
RUN python -m hatchling build --target wheel \
    && pip --python /opt/saiki/bin/python install --no-cache-dir --no-deps --no-index dist/*.whl

FROM base
COPY --from=build /opt/saiki /opt/saiki
# A named volume that is mounted here takes this owner, so the watcher can write to it.
RUN install -d -o 10001 -g 10001 /var/lib/saiki
# The default, loopback, could not be reached from outside the container.
ENV PATH=/opt/saiki/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SAIKI_LISTEN=0.0.0.0
USER 10001:10001
EXPOSE 8080 9464
ENTRYPOINT ["saiki"]
CMD ["--help"]
