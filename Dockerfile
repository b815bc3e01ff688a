FROM python:3.13-slim AS build
COPY pyproject.toml README.md LICENSE /source/
COPY csms /source/csms
COPY scheduler /source/scheduler
RUN python -m venv /opt/leeway && /opt/leeway/bin/pip install --no-cache-dir "/source[cluster,modbus]"

FROM python:3.13-slim
RUN useradd --system --uid 10001 leeway && install -d -o leeway -m 700 /data
COPY --from=build /opt/leeway /opt/leeway
ENV PATH="/opt/leeway/bin:$PATH"
USER 10001
VOLUME /data
EXPOSE 8080 9000
HEALTHCHECK --interval=10s --start-period=40s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz', timeout=5)"]
CMD ["csms", "serve", "--config", "/etc/leeway/site.toml", "--data", "/data", "--host", "0.0.0.0", "--port", "8080", "--ocpp-port", "9000"]
