FROM python:3.12.11-slim-bookworm

COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt "/source[postgres]" \
    && rm -r /source \
    && useradd --uid 1000 --create-home markrecap \
    && install -d -o markrecap -g markrecap /programme /report /prefect

ENV PREFECT_HOME=/prefect \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1

USER markrecap
WORKDIR /programme
CMD ["markrecap", "--help"]
