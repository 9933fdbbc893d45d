# Kafka Connect with Debezium, from the same jars that the tests run. Its build context is deploy/.

FROM maven:3.9-eclipse-temurin-17 AS jars
WORKDIR /build
COPY local-debezium/pom.xml .
RUN mvn --quiet --batch-mode --activate-profiles=connect dependency:copy-dependencies \
    -DincludeScope=runtime -DoutputDirectory=/opt/connect/libs \
  && mvn --quiet --batch-mode --activate-profiles=debezium dependency:copy-dependencies \
    -DincludeScope=runtime -DoutputDirectory=/opt/connect/plugins/debezium

FROM eclipse-temurin:17-jre
COPY --from=jars /opt/connect /opt/connect
COPY --chown=1000:1000 debezium/connect.properties debezium/bank.properties /opt/connect/
RUN install -d -o 1000 -g 1000 /var/lib/connect
USER 1000:1000
WORKDIR /opt/connect
CMD ["java", "-Xmx512m", "-cp", "libs/*", "org.apache.kafka.connect.cli.ConnectStandalone", "connect.properties", "bank.properties"]
