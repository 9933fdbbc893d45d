# From the repository's root: docker build -f deploy/Dockerfile -t cardgraph .

FROM node:24-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY LICENSE tsconfig.json ./
COPY topics topics
COPY src src
# Packing compiles, and takes just the files of the package.
RUN npm pack

WORKDIR /opt/cardgraph
# The native modules ship their binaries, so none needs its install script or a compiler.
RUN tar -xzf /build/cardgraph-*.tgz --strip-components=1 \
  && chmod +x dist/cli/main.js \
  && cp /build/package-lock.json . \
  && npm ci --omit=dev --ignore-scripts

FROM node:24-bookworm-slim
COPY --from=build /opt/cardgraph /opt/cardgraph
RUN ln -s /opt/cardgraph/dist/cli/main.js /usr/local/bin/cardgraph \
  && install -d -o 1000 -g 1000 /var/lib/cardgraph
# The base image's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /var/lib/cardgraph
ENV CARDGRAPH_STORE=/var/lib/cardgraph/store
EXPOSE 8080
ENTRYPOINT ["cardgraph"]
CMD ["serve"]
