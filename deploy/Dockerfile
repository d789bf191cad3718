# An image for kuberay.yaml. Its steps have been tested in a fresh environment; the image has not.
# From the repository's root, with your run.toml and its problem in job/:
#
#   docker build --file deploy/Dockerfile --tag IMAGE .
FROM python:3.14-slim

# KubeRay starts Ray through bash, probes it with wget, and submits jobs through its dashboard.
RUN apt-get update && apt-get install --yes --no-install-recommends bash wget \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md /source/
COPY moea /source/moea
COPY cluster /source/cluster
COPY islands /source/islands
# Add your problem's packages here. Keep Ray's version the same as rayVersion in kuberay.yaml.
RUN pip install --no-cache-dir /source "ray[default]==2.61.0"
# Pods with the building machine's type of CPU then start without compiling.
RUN islands compile

COPY job /job
