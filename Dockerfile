FROM python:3.11-slim-bookworm AS build
# For instance postgres,s3,sftp.
ARG EXTRAS=postgres
COPY . /source
RUN python -m venv /opt/rimewatch \
    && /opt/rimewatch/bin/pip install --no-cache-dir --compile \
        --constraint /source/constraints.txt "/source[${EXTRAS}]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --create-home rimewatch \
    && install --directory --owner rimewatch --group rimewatch /sites /state
COPY --from=build /opt/rimewatch /opt/rimewatch
ENV PATH="/opt/rimewatch/bin:${PATH}" \
    PYTHONUNBUFFERED=1 \
    RIMEWATCH_PORT=4200 \
    RIMEWATCH_UI_PORT=4201 \
    XDG_STATE_HOME=/state
USER 10001:10001
WORKDIR /sites
VOLUME ["/sites", "/state"]
EXPOSE 4200 4201
HEALTHCHECK --interval=30s --timeout=20s --start-period=120s \
    CMD ["python", "-I", "-m", "deployments._service.probe"]
# With no shell in between, SIGTERM reaches the command, which stops its own server and runs.
ENTRYPOINT ["rimewatch"]
CMD ["serve", "/sites", "--host", "0.0.0.0"]
