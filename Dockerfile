FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/halfwave && /opt/halfwave/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/halfwave /opt/halfwave
RUN useradd --uid 10001 --create-home halfwave && install -d -o halfwave -g halfwave -m 700 /data
ENV PATH=/opt/halfwave/bin:$PATH
ENV HALFWAVE_DATA_DIR=/data
USER halfwave
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["halfwave"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
