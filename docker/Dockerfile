# From the checkout's root: docker build -f docker/Dockerfile -t dolfin-dem .
FROM debian:13-slim

ENV PATH=/opt/venv/bin:$PATH
ENV XDG_CACHE_HOME=/var/cache/dem
ENV NUMBA_CACHE_DIR=/var/cache/dem/numba
ENV MPLCONFIGDIR=/var/cache/dem/matplotlib

COPY . /opt/dolfin-dem
RUN sh /opt/dolfin-dem/docker/install.sh

USER dem
WORKDIR /data
CMD ["mpirun", "-n", "8", "python", "/opt/dolfin-dem/demos/real_terrain.py"]
